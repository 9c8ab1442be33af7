"""The triggering density g, and the paper's kernel estimate of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from flexetas.engine.lookup import TIME
from flexetas.engine.pair_lists import log_moments
from flexetas.engine.rates import rate_at_points, rate_in_region
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics import TINY, grouped_rates
from flexetas.numerics.fields import Field
from flexetas.numerics.lattice import Axis, Lattice
from flexetas.numerics.pairs import Triggers

# σ comes from about this many evenly spread pairs, unless all are asked for.
PAIRS_FOR_DEVIATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Triggering:
    """g(Δs, Δt) per unit of plane area and per day, as density[distance, lag].

    Its `total` is 1 for a formula, and about 0.9 for the paper's estimate.
    The table is for a parent at the magnitude threshold. One that exceeds the threshold by m
    spreads its offspring s = exp(scaling · m) times as far: g(Δs / s, Δt) / s².
    """

    distances: Array
    lags: Array
    density: Array
    scaling: float = 0.0

    @classmethod
    def on(cls, lattice: Lattice, density: Array, scaling: float = 0.0) -> "Triggering":
        return cls(lattice.distance.nodes, lattice.lag.nodes, density, float(scaling))

    @cached_property
    def lattice(self) -> Lattice:
        return Lattice(Axis(self.distances, 2), Axis(self.lags, 1))

    @cached_property
    def mass(self) -> Array:
        """[distance, lag]: the part of g's integral that each node stands for."""
        return self.density * np.outer(self.lattice.distance.weights, self.lattice.lag.weights)

    @cached_property
    def total(self) -> float:
        """The integral of g over the plane, and over the table's lags, which end at 100 years."""
        return float(self.mass.sum())

    @cached_property
    def within(self) -> Array:
        """g integrated over the disc of each distance, at each lag."""
        return np.ascontiguousarray(self.lattice.distance.cumulative(self.density.T).T)

    @cached_property
    def by_lag(self) -> tuple[Array, Array]:
        """g as [lag, distance], and its integral up to each lag."""
        until = self.lattice.lag.cumulative(self.density)
        return np.ascontiguousarray(self.density.T), np.ascontiguousarray(until.T)

    def share_within(self, days: ArrayLike) -> Array:
        """The integral of g over the plane, and over lags up to this many days."""
        return np.interp(np.asarray(days), self.lags, self.lattice.lag.cumulative(self.within[-1]))

    def rate_at(self, points: Array, sources: Array, weights: Array) -> Array:
        """Σ_j weights_j g at rows (x, y, t), over the earlier parents."""
        if len(points) * len(sources) > grouped_rates.EXACT_PAIRS:
            terms = Triggers(weights, self.density, self.scaling)
            return grouped_rates.grouped_at(points, sources, terms, self.lattice)
        model = sources, weights, self.density, self.scaling, self.lattice.axes
        pieces = in_parallel(
            lambda part: rate_at_points(points[part], *model), slices(len(points), 500)
        )
        return np.concatenate([np.empty(0), *pieces])

    def rate_in_region(self, times: Array, sources: Array, weights: Array, reach: Array) -> Array:
        """Two rows: that sum over the region at the sorted times, and its integral up to them."""

        def exact(times: Array) -> Array:
            return rate_in_region(
                times,
                sources,
                weights,
                reach,
                self.within,
                self.lags,
                self.scaling,
                self.lattice.axes,
            )

        last = sources[:, TIME].max(initial=times[0])
        return grouped_rates.interpolated_after(last, times, exact)

    def __call__(self, distance: ArrayLike, lag: ArrayLike) -> Array:
        distance, lag = np.broadcast_arrays(distance, lag)
        table = Field(np.log([*self.lags[[0, -1]], *self.distances[[0, -1]]]), self.density)
        values = table(np.log(np.maximum(lag, TINY)), np.log(np.maximum(distance, TINY)))
        return np.where(lag <= 0, 0.0, values)


def log_deviations(sources: Array, unit: float, exact: bool) -> Array:
    """σ_s and σ_t: the standard deviations of ln(1 + Δs / unit) and ln(1 + Δt) over pairs."""
    stride = 1 if exact else 1 + len(sources) ** 2 // (2 * PAIRS_FOR_DEVIATIONS)
    in_units = sources.copy()
    in_units[:, :2] /= unit
    return log_moments(in_units, stride)


class LogKernelDensity:
    """Step 4: g from the probabilities p_ij, which are binned at the nodes of a lattice.

        g0*(u, v) = Σ p_ij G_h(u − u_ij) G_h(v − v_ij) / (Φ(u / h) Φ(v / h) Σ p_ij)
        g         = g0* / (σ_s σ_t (1 + Δs)(1 + Δt)) / (2π Δs)

    Here u = ln(1 + Δs) / σ_s and v = ln(1 + Δt) / σ_t, and Φ is the share of a kernel that lies on
    the positive side. Dividing by Φ makes up for only part of what the kernels of the closest pairs
    lose over that edge. So g integrates to about 0.9, and the paper leaves it so.

    `deviations` are (σ_s, σ_t), `bandwidth` is h, and `degree` is the length on the plane of one
    degree, which is the paper's unit of Δs.
    """

    def __init__(
        self, lattice: Lattice, deviations: Array, bandwidth: float, degree: float
    ) -> None:
        sigma_s, sigma_t = deviations
        distances = lattice.distance.nodes / degree
        ring = 2 * np.pi * distances * degree**2
        self.in_space = _smoother(distances, sigma_s, bandwidth) / ring[:, None]
        self.in_time = _smoother(lattice.lag.nodes, sigma_t, bandwidth)

    def __call__(self, counts: Array, separable: bool) -> Array:
        """g[distance, lag] from counts[distance, lag] = Σ p_ij over the pairs at each node."""
        # The trace keeps g defined for a catalog in which nothing is triggered.
        shares = (counts + 1e-30) / (counts + 1e-30).sum()
        if separable:
            return np.outer(self.in_space @ shares.sum(axis=1), self.in_time @ shares.sum(axis=0))
        return self.in_space @ shares @ self.in_time.T


def _smoother(nodes: Array, sigma: float, bandwidth: float) -> Array:
    """[i, j]: the density per unit of Δ at node i that comes from a probability of 1 at node j."""
    u = np.log1p(nodes) / sigma
    gaps = np.subtract.outer(u, u) / bandwidth
    # The far tail is held above 0, so that no pair is impossible.
    kernels = np.exp(-0.5 * np.minimum(gaps**2, 200)) / (np.sqrt(2 * np.pi) * bandwidth)
    kernels[-2:] = 0  # Every table of g ends in zeros, which stand for all that lies beyond.
    positive_side = ndtr(u / bandwidth)
    return kernels / (positive_side * sigma * (1 + nodes))[:, None]
