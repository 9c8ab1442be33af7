"""The nodes in log distance and log lag on which every triggering density is tabulated."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.ndimage import maximum_filter

from flexetas.engine.lookup import Axes
from flexetas.engine.threads import Array
from flexetas.numerics import TINY

# Linear interpolation at these steps follows the usual power laws to 0.3% and 0.2%.
LOG_DISTANCE_STEP = 0.05
LOG_LAG_STEP = 0.1
# Triggering ends after 100 years, so a decay as slow as 1 / Δt still has a finite total.
HORIZON = 36525.0


@dataclass(frozen=True, eq=False)
class Axis:
    """Geometrically spaced nodes. Integrals are in Δt (dimension 1) or over discs (dimension 2).

    They are exact for a function that is linear in the logarithm between nodes, flat below the
    first, and 0 at the last two.
    """

    nodes: Array
    dimension: int

    @classmethod
    def spanning(cls, first: float, last: float, step: float, dimension: int) -> "Axis":
        count = int(np.log(last / first) / step) + 3
        return cls(first * np.exp(step * np.arange(count)), dimension)

    @cached_property
    def step(self) -> float:
        return float(np.log(self.nodes[-1] / self.nodes[0]) / (len(self.nodes) - 1))

    @cached_property
    def _halves(self) -> tuple[Array, Array]:
        """The measure that each node stands for, below it and above it."""
        measure = self.nodes if self.dimension == 1 else np.pi * self.nodes**2
        mean = np.diff(measure) / (self.step * self.dimension)
        return np.r_[measure[0], measure[1:] - mean], np.r_[mean - measure[:-1], 0.0]

    @cached_property
    def weights(self) -> Array:
        """∫ f = Σ weights · f(nodes)."""
        return self._halves[0] + self._halves[1]

    def cumulative(self, values: Array) -> Array:
        """The integral from 0 to each node, along the last dimension of `values`."""
        return np.cumsum(values * self.weights, axis=-1) - values * self._halves[1]

    def exposure(self, weights: Array) -> Array:
        """The E for which Σ weights · cumulative(f) = Σ E · f, along the last dimension."""
        beyond = np.cumsum(weights[..., ::-1], axis=-1)[..., ::-1]
        return beyond * self.weights - weights * self._halves[1]

    def closed(self, values: Array) -> Array:
        """The values with 0 at the last two nodes, along the last dimension."""
        return values * (np.arange(len(self.nodes)) < len(self.nodes) - 2)

    def normalised(self, values: Array) -> Array:
        """The closed values, scaled to integrate to 1 along the last dimension."""
        values = self.closed(values)
        return values / (values @ self.weights)[..., None]


@dataclass(frozen=True, eq=False)
class Lattice:
    """The two axes of a table[distance, lag]."""

    distance: Axis
    lag: Axis

    @classmethod
    def spanning(cls, nearest: float, farthest: float, soonest: float) -> "Lattice":
        return cls(
            Axis.spanning(nearest, farthest, LOG_DISTANCE_STEP, 2),
            Axis.spanning(soonest, HORIZON, LOG_LAG_STEP, 1),
        )

    @classmethod
    def wide(cls, km: float) -> "Lattice":
        """From 2 m to around the Earth and from 0.01 s, in a plane where one km is `km`."""
        return cls.spanning(0.002 * km, 20000 * km, 1e-7)

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.distance.nodes), len(self.lag.nodes)

    @cached_property
    def axes(self) -> Axes:
        """The axes as the engine reads them."""
        first_distance, first_lag = np.log([self.distance.nodes[0], self.lag.nodes[0]]).tolist()
        return first_distance, 1 / self.distance.step, first_lag, 1 / self.lag.step

    def curvature(self, table: Array) -> Array:
        """The guide to a table that `engine.pair_lists` needs to judge and place groups."""
        bends, ratios = [], []
        for axis, gap, step, least in ((0, 3, self.distance.step, 4), (1, 2, self.lag.step, 1)):
            nodes = np.arange(table.shape[axis])
            below, above = (table.take(nodes + side, axis, mode="clip") for side in (-gap, gap))
            slope = (above - below) / (2 * gap * step)
            bend = (above - 2 * table + below) / (gap * step) ** 2 - slope
            # A group's members lie around its centre, and the table will still change a little.
            bends.append(maximum_filter(np.abs(bend) + least * table, (4 * 3 + 1, 4 * 2 + 1)))
            ratios.append(np.clip(bend * slope / (slope**2 + (0.1 * table) ** 2 + TINY), -8, 2))
        return np.stack(bends + ratios, axis=-1)
