"""Tiles of a fine grid, over which the rate from distant parents is interpolated."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import chebyshev
from scipy import sparse

from flexetas.catalogs.cells import Cells
from flexetas.engine.threads import Array
from flexetas.numerics.plane import Plane

# A tile has this many Chebyshev knots a side, which serve parents this many of its radii away.
KNOTS_A_SIDE, RADII_AWAY = 5, 2.5
# The smallest tiles are this many cells a side, and each level's are twice as wide.
SMALLEST = 10


def cell_geometry(
    plane: Plane, longitude: Array, latitude: Array, width: Array | float, height: Array | float
) -> Array:
    """Each cell's midpoint on the plane, and the vectors to its east and north sides."""
    middle = np.array(plane.project(longitude, latitude))
    east = (np.array(plane.project(longitude + 1e-4, latitude)) - middle) * width / 2e-4
    north = (np.array(plane.project(longitude, latitude + 1e-4)) - middle) * height / 2e-4
    return np.ascontiguousarray(np.vstack([middle, east, north]).T)


class _Level:
    """Tiles of `side` cells. `knots[row, column]` are a tile's rows in `geometry`, from `first`."""

    def __init__(self, plane: Plane, cells: Cells, side: int, first: int) -> None:
        (up, self.up), (across, self.across) = (_axis(count, side) for count in cells.shape)
        places = np.meshgrid(
            cells.origin[0] + across * cells.size, cells.origin[1] + up * cells.size
        )
        longitude, latitude = (grid.ravel() for grid in places)
        self.geometry = cell_geometry(plane, longitude, latitude, cells.size, cells.size)
        self.rows = slice(first, first + len(self.geometry))
        knots = _by_tile(np.arange(len(self.geometry)).reshape(len(up), -1), KNOTS_A_SIDE)
        points = self.geometry[knots, :2] @ [1, 1j]
        self.knots, self.centres = first + knots, points.mean(axis=2)
        self.radii = np.abs(points - self.centres[..., None]).max(axis=2)
        self.occupied = _by_tile(cells.coverage, side).max(axis=2) > 0


class Tiles:
    """A parent is summed in the cells near it, and elsewhere at the knots of ever larger tiles.

    It then visits about 10,000 places, whatever the grid. A cell's rate errs by under 1% for a
    power law, and under 2% for a kernel estimate of g, whose tail ripples.
    `geometry` has the rows of the region's cells, and then of a cell at each knot.
    """

    def __init__(self, plane: Plane, cells: Cells, geometry: Array, axis_ratio: float) -> None:
        self.active, self.levels = cells.coverage > 0, []
        levels = max(int(np.log2(max(cells.shape) / SMALLEST)) - 2, 1)
        for side in SMALLEST * 2 ** np.arange(levels):
            self.levels.append(_Level(plane, cells, int(side), len(geometry)))
            geometry = np.vstack([geometry, self.levels[-1].geometry])
        self.geometry = geometry
        rows = np.cumsum(self.active).reshape(cells.shape) - 1
        self.members = _by_tile(np.where(self.active, rows, -1), SMALLEST)
        self.width = 3 * np.median(self.levels[0].radii)
        # Along its short axis an ellipse bends g more sharply than the distance suggests.
        self.radii_away = RADII_AWAY * np.sqrt(axis_ratio)

    def neighbours(self, sources: Array, parents: Array) -> Iterator[tuple[complex, Array]]:
        """The parents by squares of the plane, each with its centre. Their order is kept."""
        squares = (np.floor(sources[parents, :2] / self.width) + 0.5) @ [1, 1j]
        for square in np.unique(squares):
            yield square * self.width, parents[squares == square]

    def seen_from(self, centre: complex) -> Array:
        """The rows of `geometry` at which the parents of this square are summed."""
        rows, near = [], self.levels[-1].occupied
        for level in reversed(self.levels):
            left = near[: len(level.radii), : level.radii.shape[1]] & level.occupied
            gaps = np.abs(level.centres - centre) - self.width / np.sqrt(2)
            far = left & (gaps >= self.radii_away * level.radii)
            rows.append(level.knots[far].ravel())
            left &= ~far
            near = left.repeat(2, axis=0).repeat(2, axis=1)
        cells = self.members[left]
        return np.concatenate([cells[cells >= 0], *rows])

    def in_cells(self, sums: Array) -> Array:
        """The rate in each cell, from the sums at the rows of `geometry`."""
        grid = np.zeros(self.active.shape)
        for level in self.levels:
            grid += level.up @ (level.across @ sums[level.rows].reshape(level.up.shape[1], -1).T).T
        return sums[: self.active.sum()] + grid[self.active]


def _by_tile(grid: Array, side: int) -> Array:
    """A grid's values as [row, column, member] of its tiles, with −1 beyond its edges."""
    grid = np.pad(grid, [(0, -count % side) for count in grid.shape], constant_values=-1)
    tiles = grid.reshape(len(grid) // side, side, -1, side).swapaxes(1, 2)
    return tiles.reshape(*tiles.shape[:2], -1)


def _axis(count: int, side: int) -> tuple[Array, sparse.csr_matrix]:
    """Along one axis: the places of the knots, in cells, and the matrix from knots to cells."""
    runs = np.split(np.arange(count), np.arange(side, count, side))
    knots, degree = chebyshev.chebpts1(KNOTS_A_SIDE), KNOTS_A_SIDE - 1
    inverse = np.linalg.inv(chebyshev.chebvander(knots, degree))
    middles = ((2 * (run - run[0]) + 1) / len(run) - 1 for run in runs)
    return (
        np.concatenate([run[0] + len(run) * (knots + 1) / 2 for run in runs]),
        sparse.block_diag([chebyshev.chebvander(at, degree) @ inverse for at in middles], "csr"),
    )
