"""A model's rate in each forecast cell, from the background and from known parents."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev

from flexetas.catalogs.cells import Cells
from flexetas.engine import rates
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel
from flexetas.process.process import Process

# Cells are not cut finer than the radius that holds this share of g.
CORE_MASS = 1e-3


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
        self.background = self._background()
        self.corners = _corners(g.lags, g.within[-1])

    def _background(self) -> Array:
        field, geometry = self.model.background.rate, self.geometry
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
        """The density from these parents in the cells of `geometry` at KNOTS times."""
        g = self.model.triggering
        table = self.by_lag, self.until, g.lags, g.scaling, g.lattice.axes, self.core
        return rates.rate_in_cells(
            geometry, times, window * self.averaged, sources, weights, *table
        )

    def __call__(self, times: Array, window: float, sources: Array, weights: Array) -> Array:
        """rate[time, latitude, longitude] for windows that open at the evenly spaced times."""

        def task(job: tuple[slice, Array, Array]) -> Array:
            _, knots, parents = job
            return self.triggered(self.geometry, knots, window, sources[parents], weights[parents])

        density = np.tile(self.background, (len(times), 1))
        corners = np.sort(np.r_[self.corners, self.corners - window * self.averaged])
        everyone = np.arange(len(sources))
        blocks = list(_blocks(times, slice(0, len(times)), sources[:, TIME], everyone, corners))
        # Tasks of a fixed size, so that later events cannot change the order of a sum.
        jobs = [
            [(block, knots, parents[first : first + 256]) for first in range(0, len(parents), 256)]
            for block, knots, parents in blocks
        ]
        results = in_parallel(task, [job for group in jobs for job in group])
        for (block, knots, _), group in zip(blocks, jobs, strict=True):
            if group:
                at_knots = sum(next(results) for _ in group)
                density[block] += np.maximum(
                    _interpolation(knots, times[block]) @ np.transpose(at_knots), 0
                )
        grid = np.zeros((len(times), *self.cells.shape))
        grid[:, self.active] = density * self.areas
        return grid


def cell_geometry(model: Process, longitude: Array, latitude: Array, size: float) -> Array:
    """Each cell's midpoint on the model's plane, and the vectors to its east and north sides."""
    middle = np.array(model.plane.project(longitude, latitude))
    east = (np.array(model.plane.project(longitude + 1e-4, latitude)) - middle) * size / 2e-4
    north = (np.array(model.plane.project(longitude, latitude + 1e-4)) - middle) * size / 2e-4
    return np.ascontiguousarray(np.vstack([middle, east, north]).T)


def _corners(lags: Array, density: Array) -> Array:
    """The lags at which a flat stretch of g meets a step, as in a histogram."""
    change = np.abs(np.diff(np.log(density + 1e-300)))
    flat, steep = change < 1e-9, change > 1e-3
    return lags[1:-1][(flat[:-1] & steep[1:]) | (steep[:-1] & flat[1:])]


def _blocks(
    times: Array, block: slice, births: Array, parents: Array, corners: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """(times, knots, parents) that cover each pair of a time and one of `parents` once.

    A parent older than a block is long adds a rate that is smooth over the block, so that is
    computed at a few Chebyshev knots and interpolated. Younger parents go to the block's halves,
    and so do those whose lag passes one of the `corners` during the block.
    """
    start, end = times[block.start], times[block.stop - 1]
    if block.stop - block.start <= rates.KNOTS:
        knots = np.r_[times[block], np.full(rates.KNOTS, -np.inf)][: rates.KNOTS]
        yield block, knots, parents[births[parents] < end]
        return
    passed = np.searchsorted(corners, [start - births[parents], end - births[parents]])
    smooth = (births[parents] < 2 * start - end) & (passed[0] == passed[1])
    yield (
        block,
        start + (end - start) * (chebyshev.chebpts1(rates.KNOTS) + 1) / 2,
        parents[smooth],
    )
    middle = block.start + rates.KNOTS * -(-(block.stop - block.start) // (2 * rates.KNOTS))
    yield from _blocks(times, slice(block.start, middle), births, parents[~smooth], corners)
    yield from _blocks(times, slice(middle, block.stop), births, parents[~smooth], corners)


def _interpolation(knots: Array, times: Array) -> Array:
    """The matrix from values at a block's knots to values at its times."""
    if len(times) <= rates.KNOTS:
        return np.eye(len(times), rates.KNOTS)
    at_times, at_knots = (
        chebyshev.chebvander(2 * (at - times[0]) / (times[-1] - times[0]) - 1, rates.KNOTS - 1)
        for at in (times, knots)
    )
    return at_times @ np.linalg.inv(at_knots)
