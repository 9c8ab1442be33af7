"""A triggering density made of many scales: g = Σ π_ab S_a(Δs) T_b(Δt)."""

import numpy as np
from scipy.linalg import block_diag

from flexetas.engine.threads import Array
from flexetas.fitters.newton import bending_penalty, improve
from flexetas.grids.lattice import Lattice

DISTANCE_SCALES, LAG_SCALES = 12, 20
# Prior deviations of ln π: of its second differences along each scale, and of the interaction.
BENDING, INTERACTION = 0.5, 1.0
LONGEST = 1 / 6
WIDEST = 1 / 4


class ScaleMixture:
    """Gaussians S_a and gamma densities T_b whose scales run geometrically over the data's range.

    ln π_ab is a smooth curve in a, plus one in b, plus, if `interacting`, a smooth surface.
    Straight curves, which cost no penalty, give the power laws of parametric ETAS. Every Gaussian
    is widened by `blur`, the error of rounded coordinates.
    """

    def __init__(self, lattice: Lattice, diameter: float, duration: float, blur: float = 0) -> None:
        self.lattice, self.blur = lattice, blur
        self.widths = np.geomspace(diameter / 8000, diameter * WIDEST, DISTANCE_SCALES)
        times = np.geomspace(min(3e-5, duration / 1e5), duration * LONGEST, LAG_SCALES)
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
        curves = [bending_penalty(count, BENDING) for count in (DISTANCE_SCALES, LAG_SCALES)]
        self.penalty = block_diag(*curves, np.eye(bumps.shape[1]) / INTERACTION**2)
        # Where the data say nothing, a weak pull keeps the weights from drifting.
        self.penalty += 1e-3 * np.eye(len(self.penalty))

    def start(self) -> Array:
        """Coefficients for a broad hump in distance and a lag density near 1 / Δt."""
        coefficients = np.zeros(len(self.penalty))
        coefficients[:DISTANCE_SCALES] = -0.5 * np.abs(np.arange(DISTANCE_SCALES) - 5)
        coefficients[DISTANCE_SCALES : DISTANCE_SCALES + 5] = np.arange(-2.5, 0, 0.5)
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
            ratios = counts / (in_space.T @ (weights @ self.in_time) + 1e-300)
            shares = weights * (in_space @ ratios @ self.in_time.T)
            coefficients[free] = improve(
                coefficients[free], *model, shares.ravel(), exposure.ravel(), prior
            )
        return self._normalised(coefficients)


def _bumps(count: int, bumps: int) -> Array:
    """Overlapping Gaussian bumps along `count` scales, one in each column."""
    gaps = np.subtract.outer(np.linspace(0, bumps - 1, count), np.arange(bumps))
    return np.exp(-0.5 * (gaps / 0.8) ** 2)
