"""How much of each parent's triggering falls inside the region and the period."""

from copy import copy
from functools import reduce
from itertools import pairwise

import numpy as np

from flexetas.engine import region_mass, seen_mass
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.plane import Plane
from flexetas.numerics.steps import Steps

# A changing share is averaged between lags this many nodes apart, which errs by under 0.2% of g.
LAG_STRIDE = 4


class Exposure:
    """Integrals of g over the region, or the whole plane if that is None, and [0, duration)."""

    def __init__(
        self, sources: Array, plane: Plane | None, lattice: Lattice, duration: float
    ) -> None:
        self.sources, self.lattice = sources, lattice
        self.period = np.array([0.0, duration])
        self._by_lag: Array | None = None
        self.parts = slices(len(sources), max(len(sources) // 16, 10000))
        radii = lattice.shape[0] // region_mass.STRIDE + 3
        if plane is None:
            self.reach = np.zeros((len(sources), radii), np.float32)
            self.reach[:, -1] = 1
        else:
            outline = plane.outline

            def task(part: slice) -> Array:
                return region_mass.polygon_reach(sources[part], outline, lattice.axes, radii)

            self.reach = np.concatenate(list(in_parallel(task, slices(len(sources), 2000))))

    def during(self, start: float, end: float, by_lag: Array | None = None) -> "Exposure":
        """The same integrals over days [start, end), or with the `lag_weights` of such a period."""
        other = copy(self)
        other.period, other._by_lag = np.array([start, end], float), by_lag
        return other

    def lag_weights(self, start: float, end: float, seen: Steps) -> Array:
        """What `seen_mass` needs to count the share `seen` of the offspring in [start, end)."""
        lags = np.r_[0, self.lattice.lag.nodes[self._some_lags]]
        until, births = seen.integral(start, end), self.sources[:, TIME]
        weights = np.zeros((len(births), len(lags) - 1), np.float32)
        before = until(births)
        for n, (shorter, longer) in enumerate(pairwise(lags)):
            after = until(births + longer)
            weights[:, n] = (after - before) / (longer - shorter)
            before = after
        weights[:, :-1] -= weights[:, 1:]
        return weights

    @property
    def _some_lags(self) -> slice:
        """Every LAG_STRIDE-th lag, counted back from the last."""
        return slice((self.lattice.shape[1] - 1) % LAG_STRIDE, None, LAG_STRIDE)

    def cumulative(self, table: Array) -> Array:
        """The table's integral up to each distance and lag."""
        within = self.lattice.distance.cumulative(table.T).T
        return np.ascontiguousarray(self.lattice.lag.cumulative(within))

    def by_parent(self, cumulative: Array, scaling: float) -> tuple[Array, Array]:
        """Each parent's visible mass of g, and its derivative in the log of the parent's scale."""

        axes = self.lattice.axes
        at_some_lags = np.ascontiguousarray(cumulative[:, self._some_lags])

        def task(part: slice) -> Array:
            sources, reach = self.sources[part], self.reach[part]
            if self._by_lag is None:
                found = region_mass.visible_mass(
                    sources, reach, cumulative, scaling, axes, self.period
                )
            else:
                found = seen_mass.seen_mass(
                    sources, reach, self._by_lag[part], at_some_lags, scaling, axes
                )
            return np.array(found)

        masses, slopes = np.concatenate(list(in_parallel(task, self.parts)), axis=1)
        return masses, slopes

    def by_node(self, weights: Array, scaling: float) -> Array:
        """The table V for which Σ V · cumulative is the expected number of visible offspring."""

        shape, axes = self.lattice.shape, self.lattice.axes

        def task(part: slice) -> Array:
            sources, reach = self.sources[part], self.reach[part]
            if self._by_lag is None:
                return region_mass.visible_weight(
                    sources, reach, weights[part], shape, scaling, axes, self.period
                )
            table = np.zeros(shape)
            table[:, self._some_lags] = seen_mass.seen_weight(
                sources, reach, self._by_lag[part], weights[part], shape[0], scaling, axes
            )
            return table

        return reduce(np.add, in_parallel(task, self.parts))

    def by_lag(self, by_node: Array, in_space: Array) -> Array:
        """E such that Σ E · g2 is the expected number, for g = in_space × g2."""
        return np.maximum(
            self.lattice.lag.exposure(self.lattice.distance.cumulative(in_space) @ by_node), 0
        )

    def by_distance(self, by_node: Array, in_time: Array) -> Array:
        """E such that Σ E · g1 is the expected number, for g = g1 × in_time."""
        return np.maximum(
            self.lattice.distance.exposure(by_node @ self.lattice.lag.cumulative(in_time)), 0
        )

    def separable(self, in_space: Array, in_time: Array) -> Array:
        """The cumulative table of g = in_space × in_time."""
        return np.outer(
            self.lattice.distance.cumulative(in_space), self.lattice.lag.cumulative(in_time)
        )
