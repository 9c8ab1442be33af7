"""The region's part of each cell, as rectangles over which a rate can be integrated."""

from typing import NamedTuple

import numpy as np
import shapely

from flexetas.catalogs.cells import Cells
from flexetas.engine.threads import Array

# On the plane a piece is taken for a parallelogram. At this many degrees it errs by 100 m, and
# a large region can bear pieces of this share of its width.
FLAT, COARSEST = 0.5, 1 / 64


class Pieces(NamedTuple):
    """Rectangles in degrees, by their cell's place in the flattened grid.

    The region holds the share `filled` of each.
    """

    cell: Array
    longitude: Array
    latitude: Array
    width: Array
    height: Array
    filled: Array


def whole_cells(cells: Cells) -> Pieces:
    """One piece for each cell that meets the region: the cell itself."""
    rows, columns = np.nonzero(cells.coverage)
    places, sides = (cells.longitude[columns], cells.latitude[rows]), np.full(len(rows), cells.size)
    return Pieces(
        np.flatnonzero(cells.coverage), *places, sides, sides, cells.coverage[rows, columns]
    )


def inner_pieces(cells: Cells, finest: float) -> Pieces:
    """Each cell shrunk to the bounds of its inner part, and quartered as it needs.

    A slanting edge is followed until pieces are the share `finest` of the region's width.
    """
    whole, across = whole_cells(cells), np.sqrt(cells.region.shape.area)
    # Lengths are in cells, with the rounding of `Cells.coverage`.
    finest = finest * across / cells.size
    coarsest = max(finest, max(FLAT, COARSEST * across) / cells.size)
    fine = (whole.filled == 1) & (coarsest >= 1)
    found, cell = [Pieces(*(column[fine] for column in whole))], whole.cell[~fine]
    south, west = np.divmod(cell, cells.shape[1])
    region = shapely.Polygon(np.round((cells.region.vertices - cells.origin) / cells.size, 9))
    parts = shapely.intersection(region, shapely.box(west, south, west + 1, south + 1))
    while len(parts):
        west, south, east, north = shapely.bounds(parts).T
        x, y, width, height = (west + east) / 2, (south + north) / 2, east - west, north - south
        filled, side = shapely.area(parts) / (width * height), np.maximum(width, height)
        fine = side <= np.where(filled > 0.999, coarsest, finest)
        middles = cells.origin[0] + x * cells.size, cells.origin[1] + y * cells.size
        columns = cell, *middles, width * cells.size, height * cells.size, filled
        found.append(Pieces(*(column[fine] for column in columns)))

        corners = np.array([west, west, east, east]), np.array([south, north, south, north])
        quarters = shapely.box(x, y, *corners)[:, ~fine]
        parts, cell = shapely.intersection(parts[~fine], quarters).ravel(), np.tile(cell[~fine], 4)
        parts, cell = parts[shapely.area(parts) > 0], cell[shapely.area(parts) > 0]
    pieces = Pieces(*map(np.concatenate, zip(*found, strict=True)))
    order = np.argsort(pieces.cell, kind="stable")
    return Pieces(*(column[order] for column in pieces))
