"""Drawing events: from the background, and as the offspring of parents."""

from copy import copy
from typing import NamedTuple

import numpy as np

from flexetas.core.process import Process
from flexetas.core.triggering import Triggering
from flexetas.engine.lookup import EXCESS, TIME, W11, W12, W22, X, Y
from flexetas.engine.threads import Array
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve


class Brood(NamedTuple):
    """Known parents that share a g, as rows of `sources` with their `weights`."""

    g: Triggering
    sources: Array
    weights: Array


class Outlook(NamedTuple):
    """The state as of a time, from which futures are drawn: the background's level and the parents.

    What is uncertain differs from one future to the next. Each has a factor of mean 1 on its
    background, and one on its known parents. The spreads are the standard deviations of their
    logarithms, the latter's by the days ahead. In the paper both are 0.
    """

    level: Curve
    broods: tuple[Brood, ...]
    background_spread: float = 0.0
    spread: Curve = Curve.constant(0)


def draw_background(
    model: Process, days: float, generator: np.random.Generator
) -> tuple[Array, Array, Array]:
    """(x, y, the share of the time gone by) of so many days' background; some are outside."""
    mu = model.background.rate
    values, extent = mu.values, mu.extent
    if mu.is_constant:
        west, south, east, north = model.plane.shape.bounds
        extent = np.array([west, east, south, north])
    width = (extent[1] - extent[0]) / (values.shape[1] - 1)
    height = (extent[3] - extent[2]) / (values.shape[0] - 1)
    # Points are drawn at each cell's highest rate, and thinned to the rate at their place.
    peaks = np.maximum.reduce([values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]])
    counts = generator.poisson(peaks.ravel() * width * height * days)
    rows, columns = np.unravel_index(np.repeat(np.arange(peaks.size), counts), peaks.shape)
    across, up, level, when = generator.random((4, len(rows)))
    x, y = extent[0] + (columns + across) * width, extent[2] + (rows + up) * height
    kept = level * peaks[rows, columns] < mu(x, y)
    return x[kept], y[kept], when[kept]


class Offspring:
    """Draws children from a table of g, during days [start, end).

    A lag comes from inverting g's integral over the lags, and then a distance from inverting its
    integral over the distances at that lag. The direction is even, before the ellipse is applied.
    """

    def __init__(self, g: Triggering, start: float = 0.0, end: float = np.inf) -> None:
        self.g, self.start, self.end = g, start, end
        self.lags, self.radii = np.r_[0, g.lags], np.r_[0, g.distances]
        # Row n holds the offspring between lags n and n + 1, cumulated over distance.
        rows = np.diff(g.lattice.lag.cumulative(g.within).T, axis=0, prepend=0).clip(0)
        rows = np.maximum.accumulate(rows, axis=1)
        self.until = np.r_[0, np.cumsum(rows[:, -1])]
        # Row n's shares run from n to n + 1, so that one search serves every lag.
        shares = np.pad(rows / (rows[:, -1:] + TINY), ((0, 0), (1, 0)))
        self.ladder = (shares + np.arange(len(rows))[:, None]).ravel()

    def during(self, start: float, end: float) -> "Offspring":
        """The same table for other days."""
        other = copy(self)
        other.start, other.end = start, end
        return other

    def due(self, sources: Array) -> Array:
        """The integral of each parent's g over the plane and the period."""
        return self._spent(sources, self.end) - self._spent(sources, self.start)

    def draw(self, parents: Array, generator: np.random.Generator) -> tuple[Array, Array, Array]:
        """(x, y, t) of one child for each row of parents."""
        when, how_far, turn = generator.random((3, len(parents)))
        spent = self._spent(parents, self.start) + when * self.due(parents)
        lag = np.interp(spent, self.until, self.lags)

        level = np.clip(np.searchsorted(self.lags, lag) - 1, 0, len(self.lags) - 2) + how_far
        rung = np.clip(np.searchsorted(self.ladder, level, "right"), 1, len(self.ladder) - 1)
        below, above = self.ladder[rung - 1], self.ladder[rung]
        past = np.clip((level - below) / (above - below + TINY), 0, 1)
        inner, outer = self.radii[(rung - 1) % len(self.radii)], self.radii[rung % len(self.radii)]
        radius = np.sqrt(inner**2 + past * (outer**2 - inner**2))
        radius *= np.exp(self.g.scaling * parents[:, EXCESS])

        a, b = radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn)
        # The inverse of W, whose determinant is 1, turns the circle into the parent's ellipse.
        dx = parents[:, W22] * a - parents[:, W12] * b
        dy = parents[:, W11] * b - parents[:, W12] * a
        time = np.maximum(parents[:, TIME] + lag, self.start)
        return parents[:, X] + dx, parents[:, Y] + dy, time

    def _spent(self, sources: Array, time: float) -> Array:
        return np.interp(time - sources[:, TIME], self.lags, self.until)
