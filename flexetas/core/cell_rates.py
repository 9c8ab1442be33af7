"""A model's rate in each forecast cell, from the background and from known parents."""

from copy import copy

import numpy as np

from flexetas.catalogs.cells import Cells
from flexetas.core.process import Process
from flexetas.core.triggering import Triggering
from flexetas.engine.cells import rate_in_cells
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics.fields import Field
from flexetas.numerics.lattice import HORIZON
from flexetas.numerics.pieces import inner_pieces, whole_cells
from flexetas.numerics.tiles import Tiles, cell_geometry
from flexetas.numerics.time_blocks import Changing, corners_of, sum_in_blocks

# Cells are not cut finer than the radius that holds this share of g.
CORE_MASS = 1e-3
# Grids of up to this many cells are summed cell by cell, and larger ones by tiles.
EXACT_CELLS = 50_000
# The region's edge is followed to this share of its width, for the sake of shocks beside it.
FINEST = 1 / 200


class CellRates:
    """Rates per cell and day. The paper's is λ at the midpoint as a window opens, times the area.

    `averaged` asks instead for the mean over the window, integrated over the cell's part of the
    region. Cells are computed as `pieces`, and `geometry` has a row for each.
    """

    def __init__(
        self, model: Process, cells: Cells, averaged: bool, finest: float = FINEST
    ) -> None:
        self.model, self.cells, self.averaged = model, cells, averaged
        self.g, plane = model.triggering, model.plane
        by_distance = self.g.density[:-2] @ self.g.lattice.lag.weights
        # A g with steps in distance has no smooth field that tiles could interpolate.
        smooth = not len(corners_of(self.g.distances[:-2], by_distance))
        tiled = smooth and np.count_nonzero(cells.coverage) > EXACT_CELLS
        finest = np.inf if tiled else finest  # Tiles need one piece to a cell.
        self.pieces = inner_pieces(cells, finest) if averaged else whole_cells(cells)
        _, longitude, latitude, width, height, filled = self.pieces
        self.geometry = cell_geometry(plane, longitude, latitude, width, height)
        if plane.units == "km":
            edges = np.radians(np.clip([latitude - height / 2, latitude + height / 2], -90, 90))
            height = np.degrees(np.sin(edges[1]) - np.sin(edges[0]))
        self.areas = filled * width * height * plane.degree**2
        self.background = self.means(model.background.rate)
        self.tiles = Tiles(plane, cells, self.geometry, model.anisotropy.longest) if tiled else None

    def days_averaged(self, window: float) -> float:
        """The days over which a window's rate is averaged. The paper's forecast has 0."""
        return window if self.averaged else 0.0

    def with_triggering(self, g: Triggering) -> "CellRates":
        """The same cells, for parents with another g."""
        other = copy(self)
        other.g = g
        return other

    def integrated(self, density: Array) -> Array:
        """[latitude, longitude]: the integral over each cell of a density in the pieces."""
        sums = np.bincount(self.pieces.cell, density * self.areas, self.cells.coverage.size)
        return sums.reshape(self.cells.shape)

    def means(self, field: Field) -> Array:
        """A field's mean over each piece; unless `averaged`, its value at the midpoint."""
        count, geometry = 1, self.geometry
        if self.averaged and not field.is_constant:
            spacing = (field.extent[3] - field.extent[2]) / (len(field.values) - 1)
            side = self.pieces.height.max() * self.model.plane.degree
            count = int(np.clip(2 * side / spacing, 2, 64))
        steps = (2 * np.arange(count) + 1) / count - 1
        total = np.zeros(len(geometry))
        for east in steps:
            line = (
                geometry[:, None, 0:2]
                + east * geometry[:, None, 2:4]
                + steps[:, None] * geometry[:, None, 4:6]
            )
            total += field(line[..., 0], line[..., 1]).sum(axis=1)
        return total / count**2

    def triggered(
        self, geometry: Array, times: Array, window: float, sources: Array, weights: Array
    ) -> Array:
        """density[time, cell] from these parents, in the cells of `geometry`.

        `weights` are one for each parent, or [parent, time].
        """
        weights = np.ones(len(times)) * (weights if weights.ndim == 2 else weights[:, None])
        g = self.g
        by_lag, until = g.by_lag
        mass_within = np.cumsum(g.mass.sum(axis=1))
        core = float(g.distances[np.searchsorted(mass_within, CORE_MASS * g.total)])
        return rate_in_cells(
            geometry,
            times,
            self.days_averaged(window),
            sources,
            weights,
            by_lag,
            until,
            g.lags,
            g.scaling,
            g.lattice.axes,
            core,
        )

    def __call__(
        self,
        times: Array,
        window: float,
        sources: Array,
        weights: Array,
        levels: Array | None = None,
        changing: Changing | None = None,
    ) -> Array:
        """rate[time, latitude, longitude] for windows that open at the evenly spaced times.

        `levels` are the factors on μ at those times.
        """

        def exact(geometry: Array, knots: Array, sources: Array, weights: Array) -> Array:
            return self.triggered(geometry, knots, window, sources, weights)

        corners = corners_of(self.g.lags, self.g.within[-1])
        corners = np.sort(np.r_[corners, corners - self.days_averaged(window)])
        triggered = sum_in_blocks(
            exact, self.geometry, self.tiles, times, sources, weights, corners, changing
        )
        triggered += self.background if levels is None else np.outer(levels, self.background)
        return np.array([self.integrated(density) for density in triggered])

    def totals(self, sources: Array, weights: Array, duration: float, days: float) -> Array:
        """[latitude, longitude]: the events in days [0, duration) that are inside the region.

        μ counts for so many `days`.
        """
        geometry = self.geometry
        # A parent adds what it has yet to trigger at the start, less what it has yet to at the end.
        at_start, at_end = sources.copy(), sources.copy()
        at_start[:, TIME] = np.minimum(sources[:, TIME], -1e-15)
        at_end[:, TIME] -= duration
        # A mean over a window longer than g, times that window, is all the offspring to come.
        now, ever = np.zeros(1), 2 * HORIZON

        def task(part: slice) -> Array:
            before = self.triggered(geometry, now, ever, at_start[part], weights[part])
            after = self.triggered(geometry, now, ever, at_end[part], weights[part])
            return (before - after)[0] * ever

        triggered = sum(in_parallel(task, slices(len(sources), 500)), np.zeros(len(geometry)))
        return self.integrated(np.maximum(triggered, 0) + self.background * days)
