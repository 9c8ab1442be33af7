"""Drawing events: from a field of rates, and as the offspring of parents."""

import numpy as np

from flexetas.engine.lookup import EXCESS, TIME, W11, W12, W22, X, Y
from flexetas.engine.threads import Array
from flexetas.grids.fields import Field
from flexetas.process.process import Process


class Branching:
    """Draws the events of a model over days [0, duration)."""

    def __init__(self, model: Process, duration: float, generator: np.random.Generator) -> None:
        self.model, self.duration, self.generator = model, duration, generator
        g = model.triggering
        self.lags = np.r_[0, g.lags]
        # Row n holds the offspring between lags n and n + 1, cumulated over distance.
        rows = np.diff(g.lattice.lag.cumulative(g.within).T, axis=0, prepend=0).clip(0)
        rows = np.maximum.accumulate(rows, axis=1)
        self.until = np.r_[0, np.cumsum(rows[:, -1])]
        self.radii = np.r_[0, g.distances]
        shares = np.pad(rows / (rows[:, -1:] + 1e-300), ((0, 0), (1, 0)))
        self.ladder = (shares + np.arange(len(rows))[:, None]).ravel()

    def background(self, runs: int) -> tuple[Array, Array, Array, Array]:
        """(run, x, y, t) of the background events; some lie outside the region."""
        x, y, time = self.scatter(self.model.background.rate, self.duration * runs)
        return self.generator.integers(runs, size=len(x)), x, y, time

    def scatter(self, field: Field, times_over: float) -> tuple[Array, Array, Array]:
        """(x, y, t) of a Poisson process of density field × `times_over`, at uniform times."""
        values, extent, generator = field.values, field.extent, self.generator
        if field.is_constant:
            extent = np.array(self.model.plane.shape.bounds)[[0, 2, 1, 3]]
        width, height = np.diff(extent)[::2] / (np.array(values.shape[::-1]) - 1)
        # Points are drawn at each cell's highest rate, and thinned to the rate at their place.
        peaks = np.maximum.reduce(
            [values[1:, 1:], values[1:, :-1], values[:-1, 1:], values[:-1, :-1]]
        )
        cells = np.repeat(
            np.arange(peaks.size),
            generator.poisson(peaks.ravel() * width * height * times_over),
        )
        rows, columns = np.unravel_index(cells, peaks.shape)
        across, up, level, when = generator.random((4, len(cells)))
        x, y = extent[0] + (columns + across) * width, extent[2] + (rows + up) * height
        kept = level * peaks[rows, columns] < field(x, y)
        return x[kept], y[kept], when[kept] * self.duration

    def window(self, sources: Array) -> Array:
        """Two rows: the mass of g that each parent has spent at the start, and at the end."""
        return np.interp(
            [-sources[:, TIME], self.duration - sources[:, TIME]], self.lags, self.until
        )

    def offspring(self, parents: Array) -> tuple[Array, Array, Array]:
        """(x, y, t) of one child for each row of parents."""
        when, how_far, turn = self.generator.random((3, len(parents)))
        spent, due = self.window(parents)
        lag = np.interp(spent + when * (due - spent), self.until, self.lags)
        level = np.clip(np.searchsorted(self.lags, lag) - 1, 0, len(self.lags) - 2) + how_far
        step = np.clip(np.searchsorted(self.ladder, level, "right"), 1, len(self.ladder) - 1)
        part = (level - self.ladder[step - 1]) / (
            self.ladder[step] - self.ladder[step - 1] + 1e-300
        )
        inner, outer = self.radii[(step - 1) % len(self.radii)], self.radii[step % len(self.radii)]
        radius = np.sqrt(inner**2 + np.clip(part, 0, 1) * (outer**2 - inner**2))
        radius *= np.exp(self.model.triggering.scaling * parents[:, EXCESS])
        a, b = radius * np.cos(2 * np.pi * turn), radius * np.sin(2 * np.pi * turn)
        # The inverse of W, whose determinant is 1.
        dx, dy = (
            parents[:, W22] * a - parents[:, W12] * b,
            parents[:, W11] * b - parents[:, W12] * a,
        )
        return parents[:, X] + dx, parents[:, Y] + dy, np.maximum(parents[:, TIME] + lag, 0)
