"""How much of each parent's triggering falls inside the region and the period."""

from copy import copy
from functools import reduce

import numpy as np

from flexetas.engine import region_mass, seen_mass
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.grids.lattice import Lattice
from flexetas.grids.plane import Plane
from flexetas.process.detection import Detection


class Exposure:
    """Integrals of g over the region, or the whole plane if that is None, and [0, duration)."""

    def __init__(
        self, sources: Array, plane: Plane | None, lattice: Lattice, duration: float
    ) -> None:
        self.sources, self.lattice = sources, lattice
        self.periods = np.array([(0.0, duration)])
        self.lag_weights: Array | None = None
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

    def during(
        self, periods: list[tuple[float, float]], detection: Detection | None = None
    ) -> "Exposure":
        """The same integrals over other periods (start, end) in days, of what `detection` sees."""
        other = copy(self)
        other.periods = np.array(periods)
        other.lag_weights = None
        if detection is not None:
            steps = *detection.falls(periods), self.lattice.axes, self.lattice.shape[1]
            other.lag_weights = seen_mass.lag_weights(self.sources, *steps)
        return other

    def cumulative(self, table: Array) -> Array:
        """The table's integral up to each distance and lag."""
        within = self.lattice.distance.cumulative(table.T).T
        return np.ascontiguousarray(self.lattice.lag.cumulative(within))

    def by_parent(self, cumulative: Array, scaling: float) -> tuple[Array, Array]:
        """Each parent's visible mass of g, and its derivative in the log of the parent's scale."""

        def task(part: slice) -> Array:
            if self.lag_weights is not None:
                parents = self.sources[part], self.reach[part], self.lag_weights[part]
                return np.array(
                    seen_mass.seen_mass(*parents, cumulative, scaling, self.lattice.axes)
                )
            model = self.reach[part], cumulative, scaling, self.lattice.axes
            return np.array(region_mass.visible_mass(self.sources[part], *model, self.periods))

        masses, slopes = np.concatenate(list(in_parallel(task, self.parts)), axis=1)
        return masses, slopes

    def by_node(self, weights: Array, scaling: float) -> Array:
        """The table V for which Σ V · cumulative is the expected number of visible offspring."""

        def task(part: slice) -> Array:
            model = self.reach[part], weights[part], self.lattice.shape, scaling, self.lattice.axes
            if self.lag_weights is not None:
                parents = self.sources[part], self.reach[part], self.lag_weights[part]
                return seen_mass.seen_weight(*parents, *model[1:])
            return region_mass.visible_weight(self.sources[part], *model, self.periods)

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
