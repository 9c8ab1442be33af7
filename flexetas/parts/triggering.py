"""The triggering density g, and the paper's kernel estimate of it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr

from flexetas.engine.pair_lists import log_moments
from flexetas.engine.rates import rate_at_points, rate_in_region
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.grids.fields import Field
from flexetas.grids.lattice import Axis, Lattice

# σ comes from about this many evenly spread pairs, unless all are asked for.
PAIRS_FOR_DEVIATIONS = 1_000_000


@dataclass(frozen=True, eq=False)
class Triggering:
    """g(Δs, Δt) per unit of plane area and per day, as density[distance, lag]. It integrates to 1.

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

    @property
    def mass(self) -> Array:
        """The probability that each node stands for."""
        return self.density * np.outer(self.lattice.distance.weights, self.lattice.lag.weights)

    @cached_property
    def within(self) -> Array:
        """g integrated over the disc of each distance, at each lag."""
        return np.ascontiguousarray(self.lattice.distance.cumulative(self.density.T).T)

    def share_within(self, days: ArrayLike) -> Array:
        """The share of offspring that come within this many days."""
        return np.interp(np.asarray(days), self.lags, self.lattice.lag.cumulative(self.within[-1]))

    def rate_at(self, points: Array, sources: Array, weights: Array) -> Array:
        """Σ_j weights_j g at rows (x, y, t), over the earlier parents."""
        model = sources, weights, self.density, self.scaling, self.lattice.axes
        pieces = in_parallel(
            lambda part: rate_at_points(points[part], *model), slices(len(points), 500)
        )
        return np.concatenate(list(pieces))

    def rate_in_region(self, times: Array, sources: Array, weights: Array, reach: Array) -> Array:
        """Two rows: that sum over the region at the sorted times, and its integral up to them."""
        table = self.within, self.lags, self.scaling, self.lattice.axes
        return rate_in_region(times, sources, weights, reach, *table)

    def __call__(self, distance: ArrayLike, lag: ArrayLike) -> Array:
        distance, lag = np.broadcast_arrays(distance, lag)
        table = Field(np.log([*self.lags[[0, -1]], *self.distances[[0, -1]]]), self.density)
        values = table(np.log(np.maximum(lag, 1e-300)), np.log(np.maximum(distance, 1e-300)))
        return np.where(lag <= 0, 0.0, values)


def log_deviations(sources: Array, unit: float, exact: bool) -> Array:
    """σ_s and σ_t: the standard deviations of ln(1 + Δs / unit) and ln(1 + Δt) over pairs."""
    stride = 1 if exact else 1 + len(sources) ** 2 // (2 * PAIRS_FOR_DEVIATIONS)
    return log_moments(sources / np.r_[unit, unit, np.ones(5)], stride)


class LogKernelDensity:
    """The paper's estimate of g from the triggering probabilities binned on a lattice.

    g0* is their Gaussian density in u = ln(1 + Δs) / σ_s and v = ln(1 + Δt) / σ_t, divided by the
    kernel's mass in the positive quadrant. Then g ∝ g0* / ((1 + Δs)(1 + Δt) Δs). `unit` is the
    distance that the paper calls 1: a degree.
    """

    def __init__(self, lattice: Lattice, deviations: Array, bandwidth: float, unit: float) -> None:
        self.lattice = lattice
        distances = lattice.distance.nodes / unit
        self.in_space = _smoother(distances, bandwidth * deviations[0]) / distances[:, None]
        self.in_time = _smoother(lattice.lag.nodes, bandwidth * deviations[1])

    def __call__(self, counts: Array, separable: bool) -> Array:
        distance, lag = self.lattice.distance, self.lattice.lag
        counts = counts + 1e-30
        if separable:
            in_space = distance.normalised(self.in_space @ counts.sum(axis=1))
            return np.outer(in_space, lag.normalised(self.in_time @ counts.sum(axis=0)))
        joint = self.in_space @ counts @ self.in_time.T
        return joint / (distance.weights @ joint @ lag.weights)


def _smoother(nodes: Array, bandwidth: float) -> Array:
    """The matrix from counts at the nodes to their density there, smoothed in ln(1 + node)."""
    logs = np.log1p(nodes) / bandwidth
    kernels = np.exp(-0.5 * np.minimum(np.subtract.outer(logs, logs) ** 2, 200))
    kernels[-2:] = 0
    return kernels / (ndtr(logs) * (1 + nodes))[:, None]
