"""A model's rate in each forecast cell, from the background and from known parents."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice

import numpy as np
from numpy.polynomial import chebyshev

from flexetas.catalogs.cells import Cells
from flexetas.engine import rates
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel
from flexetas.grids.fields import Field
from flexetas.process.process import Process
from flexetas.process.tiles import Tiles, cell_geometry

# Cells are not cut finer than the radius that holds this share of g.
CORE_MASS = 1e-3
# Grids of up to this many cells are summed cell by cell, and larger ones by tiles.
EXACT_CELLS = 50_000


class CellRates:
    """Rates per cell and day. `averaged` asks for means over cells instead of midpoint values."""

    def __init__(self, model: Process, cells: Cells, averaged: bool) -> None:
        self.model, self.cells, self.averaged = model, cells, averaged
        plane, g = model.plane, model.triggering
        self.active = cells.coverage > 0
        lon, lat = (grid[self.active] for grid in np.meshgrid(cells.longitude, cells.latitude))
        self.geometry = cell_geometry(model, lon, lat, cells.size)
        areas = cells.area if plane.units == "km" else cells.size**2
        self.areas = (areas * cells.coverage)[self.active]
        self.by_lag = np.ascontiguousarray(g.density.T)
        self.until = np.ascontiguousarray(g.lattice.lag.cumulative(g.density).T)
        self.core = float(g.distances[np.searchsorted(np.cumsum(g.mass.sum(axis=1)), CORE_MASS)])
        self.background = self._means(model.background.rate, self.geometry)
        self.corners = _corners(g.lags, g.within[-1])

    @cached_property
    def tiles(self) -> Tiles | None:
        """None for a small grid, and for a g with steps in distance, which has no smooth field."""
        g = self.model.triggering
        steps = _corners(g.distances[:-2], (g.density @ g.lattice.lag.weights)[:-2])
        if len(self.geometry) <= EXACT_CELLS or len(steps):
            return None
        return Tiles(self.model, self.cells, self.geometry)

    def shares_of(self, density: Field) -> Array:
        """What each active cell holds of a density that is 0 beyond its extent and sums to 1."""
        x, y = self.geometry[:, :2].T
        margin = np.abs(self.geometry[:, 2:]).sum(axis=1)
        west, east, south, north = density.extent
        near = np.maximum.reduce([west - x, x - east, south - y, y - north]) <= margin
        shares = np.zeros(len(x))
        shares[near] = self._means(density, self.geometry[near]) * self.areas[near]
        if not self.averaged:
            return shares
        # A density far narrower than a cell may fall between the points that are sampled.
        shares[np.argmin(np.hypot(2 * x - west - east, 2 * y - south - north))] += 1e-12
        return shares / shares.sum()

    def _means(self, field: Field, geometry: Array) -> Array:
        count = 1
        if self.averaged and not field.is_constant:
            spacing = (field.extent[3] - field.extent[2]) / (len(field.values) - 1)
            count = int(np.clip(2 * self.cells.size * self.model.plane.degree / spacing, 2, 64))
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
        """The density from these parents in the cells of `geometry` at KNOTS times.

        `weights` are one for each parent, or [parent, time].
        """
        weights = np.ones(rates.KNOTS) * (weights if weights.ndim == 2 else weights[:, None])
        g = self.model.triggering
        table = self.by_lag, self.until, g.lags, g.scaling, g.lattice.axes, self.core
        return rates.rate_in_cells(
            geometry, times, window * self.averaged, sources, weights, *table
        )

    def __call__(
        self,
        times: Array,
        window: float,
        sources: Array,
        weights: Array,
        young: tuple[Array, Callable[[slice, Array], Array]] | None = None,
    ) -> Array:
        """rate[time, latitude, longitude] for windows that open at the evenly spaced times.

        `young` has, for each time, the birth from which parents have a factor on their weight,
        and a function from some windows and parents to those factors, as [window, parent].
        """

        tiles = self.tiles
        geometry = tiles.geometry if tiles else self.geometry

        def task(job: tuple[slice, Array, complex, Array]) -> tuple[Array | slice, Array]:
            block, knots, centre, parents = job
            at_knots = np.outer(weights[parents], np.ones(rates.KNOTS))
            if young and block.stop - block.start <= rates.KNOTS:
                at_knots[:, : block.stop - block.start] *= young[1](block, parents).T
            rows = tiles.seen_from(centre) if tiles else slice(None)
            sums = self.triggered(geometry[rows], knots, window, sources[parents], at_knots)
            return rows, np.ascontiguousarray(sums[:, : block.stop - block.start])

        density = np.tile(self.background, (len(times), 1))
        corners = np.sort(np.r_[self.corners, self.corners - window * self.averaged])
        everyone = np.arange(len(sources))
        limits = corners, young[0] if young else times
        blocks = list(_blocks(times, slice(0, len(times)), sources[:, TIME], everyone, *limits))
        # Tasks of a fixed size, so that later events cannot change the order of a sum.
        jobs = [
            [
                (block, knots, centre, some[first : first + 256])
                for centre, some in (
                    tiles.neighbours(sources, parents) if tiles else [(0, parents)]
                )
                for first in range(0, len(some), 256)
            ]
            for block, knots, parents in blocks
        ]
        results = in_parallel(task, [job for group in jobs for job in group])
        for (block, knots, _), group in zip(blocks, jobs, strict=True):
            if group:
                sums = np.zeros((len(geometry), min(block.stop - block.start, rates.KNOTS)))
                for rows, values in islice(results, len(group)):
                    sums[rows] += values
                at_knots = np.array([tiles.in_cells(each) for each in sums.T]) if tiles else sums.T
                density[block] += np.maximum(_interpolation(knots, times[block]) @ at_knots, 0)
        grid = np.zeros((len(times), *self.cells.shape))
        grid[:, self.active] = density * self.areas
        return grid


def _corners(lags: Array, density: Array) -> Array:
    """The lags at which a flat stretch of g meets a step, as in a histogram."""
    change = np.abs(np.diff(np.log(density + 1e-300)))
    flat, steep = change < 1e-9, change > 1e-3
    return lags[1:-1][(flat[:-1] & steep[1:]) | (steep[:-1] & flat[1:])]


def _blocks(
    times: Array, block: slice, births: Array, parents: Array, corners: Array, young_from: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """(times, knots, parents) that cover each pair of a time and one of `parents` once.

    A parent older than a block is long adds a rate that is smooth over the block, so that is
    computed at a few Chebyshev knots and interpolated. Younger parents go to the block's halves,
    and so do those whose lag passes one of the `corners` during the block, and those born from
    `young_from[time]` on, whose weights change.
    """
    start, end = times[block.start], times[block.stop - 1]
    if block.stop - block.start <= rates.KNOTS:
        knots = np.r_[times[block], np.full(rates.KNOTS, -np.inf)][: rates.KNOTS]
        yield block, knots, parents[births[parents] < end]
        return
    passed = np.searchsorted(corners, [start - births[parents], end - births[parents]])
    smooth = (births[parents] < min(2 * start - end, young_from[block.start])) & (
        passed[0] == passed[1]
    )
    yield (
        block,
        start + (end - start) * (chebyshev.chebpts1(rates.KNOTS) + 1) / 2,
        parents[smooth],
    )
    middle = block.start + rates.KNOTS * -(-(block.stop - block.start) // (2 * rates.KNOTS))
    yield from _blocks(
        times, slice(block.start, middle), births, parents[~smooth], corners, young_from
    )
    yield from _blocks(
        times, slice(middle, block.stop), births, parents[~smooth], corners, young_from
    )


def _interpolation(knots: Array, times: Array) -> Array:
    """The matrix from values at a block's knots to values at its times."""
    if len(times) <= rates.KNOTS:
        return np.eye(len(times))
    at_times, at_knots = (
        chebyshev.chebvander(2 * (at - times[0]) / (times[-1] - times[0]) - 1, rates.KNOTS - 1)
        for at in (times, knots)
    )
    return at_times @ np.linalg.inv(at_knots)
