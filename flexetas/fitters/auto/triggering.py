"""A triggering density made of many scales: g = Σ π_ab S_a(Δs) T_b(Δt)."""

from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from flexetas.engine.threads import Array
from flexetas.fitters.newton import bending_penalty, improve
from flexetas.numerics import TINY
from flexetas.numerics.lattice import Lattice


class Tail(NamedTuple):
    """The prior of the weights of a mixture's largest scales."""

    start: float
    slope: float
    deviation: float
    wobble: float

    def logs(self, scales: Array) -> Array:
        """The prior mean of ln π, which is 0 up to the start."""
        return self.slope * np.log(np.maximum(scales / self.start, 1))

    def penalty(self, scales: Array) -> Array:
        """The prior's precision."""
        slopes = np.diff(np.eye(len(scales)), axis=0)[scales[:-1] >= self.start]
        slopes /= np.log(scales[1] / scales[0])
        covariance = self.deviation**2 + self.wobble**2 * np.eye(len(slopes))
        return slopes.T @ np.linalg.solve(covariance, slopes)


DISTANCE_SCALES, LAG_SCALES = 12, 20
# Prior deviations of ln π: of its second differences along each scale, and of the interaction.
BENDING, INTERACTION = 0.5, 1.0
# The widest scale, as a share of the region's diameter. The longest is a share of the period, or
# LONG_DAYS if that is more, since a short catalog's forecasts reach past its own length.
WIDEST, LONGEST, LONG_DAYS = 1 / 4, 1 / 6, 600.0
# Late and far offspring look like background, so the tails lean on generic power laws. Each has
# the scale from which it holds, the slope of ln π against ln scale, the deviation of that slope
# from one region to another, and its deviation from one scale to the next.
LATE_TAIL = Tail(start=1.0, slope=-0.1, deviation=0.12, wobble=0.15)  # From one day, p = 1.1.
FAR_TAIL = Tail(start=1 / 50, slope=-1.2, deviation=0.4, wobble=0.5)  # Of the diameter, q = 1.6.


class ScaleMixture:
    """Gaussians S_a and gamma densities T_b whose scales run geometrically over the data's range.

    ln π_ab is a smooth curve in a, plus one in b, plus, if `interacting`, a smooth surface.
    Straight curves, which cost no penalty, give the power laws of parametric ETAS. Every Gaussian
    is widened by `blur`, the error of rounded coordinates.
    """

    def __init__(self, lattice: Lattice, diameter: float, duration: float, blur: float = 0) -> None:
        self.lattice, self.blur = lattice, blur
        self.widths = np.geomspace(diameter / 8000, diameter * WIDEST, DISTANCE_SCALES)
        times = np.geomspace(
            min(3e-5, duration / 1e5), max(duration * LONGEST, LONG_DAYS), LAG_SCALES
        )
        scaled = np.minimum(lattice.lag.nodes / times[:, None], 200)
        shapes = scaled * np.exp(-scaled)
        shapes[0] = np.exp(-scaled[0])
        self.in_time = lattice.lag.normalised(shapes)
        self.until = lattice.lag.cumulative(self.in_time)

        bumps = np.kron(_bumps(DISTANCE_SCALES, 5), _bumps(LAG_SCALES, 6))
        self.design = np.hstack(
            [
                np.kron(np.eye(DISTANCE_SCALES), np.ones((LAG_SCALES, 1))),
                np.kron(np.ones((DISTANCE_SCALES, 1)), np.eye(LAG_SCALES)),
                bumps,
            ]
        )
        self.tails = np.r_[FAR_TAIL.logs(self.widths / diameter), LATE_TAIL.logs(times)]
        curves = (
            bending_penalty(DISTANCE_SCALES, BENDING) + FAR_TAIL.penalty(self.widths / diameter),
            bending_penalty(LAG_SCALES, BENDING) + LATE_TAIL.penalty(times),
        )
        self.penalty = block_diag(*curves, np.eye(bumps.shape[1]) / INTERACTION**2)
        # Where the data say nothing, a weak pull keeps the weights from drifting.
        self.penalty += 1e-3 * np.eye(len(self.penalty))

    def start(self) -> Array:
        """Coefficients for a broad hump in distance and a lag density near 1 / Δt."""
        coefficients = np.zeros(len(self.penalty))
        coefficients[: len(self.tails)] = self.tails
        # The five smallest scales of each kind fade in.
        coefficients[:5] += np.arange(-2.5, 0, 0.5)
        coefficients[DISTANCE_SCALES : DISTANCE_SCALES + 5] += np.arange(-2.5, 0, 0.5)
        return self._normalised(coefficients)[0]

    def _normalised(self, coefficients: Array) -> tuple[Array, float]:
        """(coefficients whose weights sum to 1, the log of the sum that they had)."""
        level = float(np.logaddexp.reduce(self.design @ coefficients))
        return coefficients - level * (np.arange(len(coefficients)) < DISTANCE_SCALES), level

    def _in_space(self, shrink: float) -> Array:
        widths = np.hypot(shrink * self.widths, self.blur)
        scaled = (self.lattice.distance.nodes / widths[:, None]) ** 2
        return self.lattice.distance.normalised(
            np.exp(-0.5 * np.minimum(scaled - scaled[:, :1], 200))
        )

    def _weights(self, coefficients: Array) -> Array:
        return np.exp(np.clip(self.design @ coefficients, -100, 50)).reshape(DISTANCE_SCALES, -1)

    def table(self, coefficients: Array, shrink: float) -> Array:
        """g on the lattice, with every distance scale multiplied by `shrink`."""
        weights = self._weights(self._normalised(coefficients)[0])
        return self._in_space(shrink).T @ (weights @ self.in_time)

    def cumulative(self, coefficients: Array, shrink: float) -> Array:
        """The table's integral up to each distance and lag."""
        weights = self._weights(self._normalised(coefficients)[0])
        return self.lattice.distance.cumulative(self._in_space(shrink)).T @ (weights @ self.until)

    def improve(
        self, coefficients: Array, shrink: float, counts: Array, by_node: Array, interacting: bool
    ) -> tuple[Array, float]:
        """A few EM steps for the weights: (new coefficients, the change in ln of their sum).

        `counts` are the binned p_ij, and Σ by_node · cumulative is the number expected.
        """
        in_space = self._in_space(shrink)
        exposure = np.maximum(
            self.lattice.distance.cumulative(in_space) @ by_node @ self.until.T, 0
        )
        free = slice(None if interacting else DISTANCE_SCALES + LAG_SCALES)
        model = self.design[:, free], self.penalty[free, free]
        prior, coefficients = self.start()[free], self._normalised(coefficients)[0]
        for _ in range(3):
            weights = self._weights(coefficients)
            ratios = counts / (in_space.T @ (weights @ self.in_time) + TINY)
            shares = weights * (in_space @ ratios @ self.in_time.T)
            coefficients[free] = improve(
                coefficients[free], *model, shares.ravel(), exposure.ravel(), prior
            )
        return self._normalised(coefficients)


def _bumps(count: int, bumps: int) -> Array:
    """Overlapping Gaussian bumps along `count` scales, one in each column.

    Each has mean 0, so that their products cannot stand in for the curves and escape their priors.
    """
    gaps = np.subtract.outer(np.linspace(0, bumps - 1, count), np.arange(bumps))
    heights = np.exp(-0.5 * (gaps / 0.8) ** 2)
    return heights - heights.mean(axis=0)
