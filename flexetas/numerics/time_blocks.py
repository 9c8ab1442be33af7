"""The triggered rate in cells at many times, from sums at a few times and places."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel
from flexetas.numerics import TINY
from flexetas.numerics.tiles import Tiles

# A smooth rate is computed at this many times in a block, and interpolated between them.
KNOTS = 8
# Tasks have a fixed number of parents, so that later events cannot change the order of a sum.
PARENTS_IN_A_TASK = 256


class Changing(NamedTuple):
    """Factors on the weights of parents, which may change until each parent's time in `until`.

    `factors` has (parents, their factors) for each window. Any other has the factor `otherwise`.
    """

    until: Array
    factors: list[tuple[Array, Array]]
    otherwise: float

    def table(self, windows: slice) -> Array:
        """[parent, knot] for these windows."""
        table = np.full((len(self.until), windows.stop - windows.start), float(self.otherwise))
        for knot, (parents, factors) in enumerate(self.factors[windows]):
            table[parents, knot] = factors
        return table


def sum_in_blocks(
    exact: Callable[[Array, Array, Array, Array], Array],
    geometry: Array,
    tiles: Tiles | None,
    times: Array,
    sources: Array,
    weights: Array,
    corners: Array,
    changing: Changing | None,
) -> Array:
    """density[time, cell] at evenly spaced times.

    exact(geometry, knots, sources, weights[parent, knot]) gives density[knot, cell].
    `corners` are the lags at which g is not smooth.
    """
    density = np.zeros((len(times), len(geometry)))
    geometry = tiles.geometry if tiles else geometry

    def task(job: tuple[Array, complex, Array, Array]) -> tuple[Array | slice, Array]:
        knots, centre, parents, at_knots = job
        rows = tiles.seen_from(centre) if tiles else slice(None)
        return rows, exact(geometry[rows], knots, sources[parents], at_knots)

    def jobs_of(
        block: slice, knots: Array, parents: Array
    ) -> Iterator[tuple[Array, complex, Array, Array]]:
        count = block.stop - block.start
        factors = changing.table(block) if changing and count <= KNOTS else None
        if factors is not None:
            parents = parents[factors[parents].any(axis=1)]
        for centre, near in tiles.neighbours(sources, parents) if tiles else [(0, parents)]:
            for first in range(0, len(near), PARENTS_IN_A_TASK):
                some = near[first : first + PARENTS_IN_A_TASK]
                by_knot = np.ones(len(knots)) if factors is None else factors[some]
                yield knots, centre, some, weights[some, None] * by_knot

    whole, everyone = slice(0, len(times)), np.arange(len(sources))
    steady_from = changing.until if changing else sources[:, TIME]
    blocks = list(_blocks(times, whole, sources[:, TIME], everyone, corners, steady_from))
    jobs = [list(jobs_of(*block)) for block in blocks]
    results = in_parallel(task, [job for group in jobs for job in group])
    for (block, knots, _), group in zip(blocks, jobs, strict=True):
        if group:
            sums = np.zeros((len(knots), len(geometry)))
            for rows, values in islice(results, len(group)):
                sums[:, rows] += values
            at_knots = np.array([tiles.in_cells(each) for each in sums]) if tiles else sums
            density[block] += np.maximum(_interpolation(knots, times[block]) @ at_knots, 0)
    return density


def corners_of(lags: Array, density: Array) -> Array:
    """The lags at which a flat stretch of g meets a step, as in a histogram."""
    change = np.abs(np.diff(np.log(density + TINY)))
    flat, steep = change < 1e-9, change > 1e-3
    return lags[1:-1][(flat[:-1] & steep[1:]) | (steep[:-1] & flat[1:])]


def _blocks(
    times: Array, block: slice, births: Array, parents: Array, corners: Array, steady_from: Array
) -> Iterator[tuple[slice, Array, Array]]:
    """(times, knots, parents) that cover each pair of a time and one of `parents` once.

    A parent older than a block is long adds a rate that is smooth over the block, so that is
    computed at a few Chebyshev knots and interpolated. Younger parents go to the block's halves,
    and so do those whose lag passes one of the `corners` during the block, and those whose weights
    are steady only from a later time.
    """
    start, end = times[block.start], times[block.stop - 1]
    if block.stop - block.start <= KNOTS:
        yield block, times[block], parents[births[parents] < end]
        return
    passed = np.searchsorted(corners, [start - births[parents], end - births[parents]])
    smooth = (births[parents] < 2 * start - end) & (steady_from[parents] <= start)
    smooth &= passed[0] == passed[1]
    knots = start + (end - start) * (chebyshev.chebpts1(KNOTS) + 1) / 2
    yield block, knots, parents[smooth]
    middle = block.start + KNOTS * -(-(block.stop - block.start) // (2 * KNOTS))
    for half in (slice(block.start, middle), slice(middle, block.stop)):
        yield from _blocks(times, half, births, parents[~smooth], corners, steady_from)


def _interpolation(knots: Array, times: Array) -> Array:
    """The matrix from values at a block's knots to values at its times."""
    if len(times) <= KNOTS:
        return np.eye(len(times))
    at_times, at_knots = (
        chebyshev.chebvander(2 * (at - times[0]) / (times[-1] - times[0]) - 1, KNOTS - 1)
        for at in (times, knots)
    )
    return at_times @ np.linalg.inv(at_knots)
