"""The grid of cells on which forecasts are made and scored."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import shapely
from numpy.typing import ArrayLike

from flexetas import arguments
from flexetas.catalogs.region import EARTH_RADIUS, EDGE_TOLERANCE, Region
from flexetas.errors import InputError

MAX_CELLS = 10_000_000
# Fewer cells than this along a region's longer side make no map.
FEWEST_ACROSS = 20


def cell_size_for(region: Region, given: float | None = None) -> float:
    """The size given, or else CSEP's 0.1°, or a smaller round size that suits a small region."""
    if given is not None:
        return arguments.positive("cell_size", given)
    west, east, south, north = region.bounds
    largest = (max(east - west, north - south) + EDGE_TOLERANCE) / FEWEST_ACROSS
    sizes = (step / 10**power for power in range(2, 7) for step in (10, 5, 2))
    return next((size for size in sizes if size <= largest), 1e-6)


@dataclass(frozen=True)
class Cells:
    """Squares of `size` degrees that cover a region.

    Grid lines cross at the longitude and latitude `corner`, by default the south-west corner of
    the region's bounds.
    """

    region: Region
    size: float = 0.1
    corner: tuple[float, float] | None = None

    def __post_init__(self) -> None:
        if not 1e-6 <= self.size <= 180:
            raise InputError(f"The cell size is {self.size}. Give it in degrees, such as 0.1.")
        if self.corner is not None:
            if np.shape(self.corner) != (2,):
                raise InputError("corner takes a longitude and a latitude, such as (0, 0).")
            corner = tuple(arguments.finite("corner", degrees) for degrees in self.corner)
            object.__setattr__(self, "corner", corner)
        if math.prod(self.shape) > MAX_CELLS:
            raise InputError(
                f"Cells of {self.size:g}° make a grid of {math.prod(self.shape):,}, and the limit "
                f"is {MAX_CELLS:,}. Use larger cells (--cell-size) or a smaller region."
            )

    @classmethod
    def of_forecast(cls, attributes: Mapping[Any, Any]) -> "Cells":
        """The whole grid of the forecast with these attributes."""
        corner: Any = tuple(map(float, attributes.get("corner", "").split())) or None
        return cls(Region.from_json(attributes["region"]), float(attributes["cell_size"]), corner)

    @cached_property
    def origin(self) -> tuple[float, float]:
        """The western and southern edges of the first cell."""
        west, _, south, _ = self.region.bounds
        if self.corner is None:
            return west, south
        crossing = np.array([self.region.unwrap(self.corner[0]), self.corner[1]])
        steps = np.floor((np.array([west, south]) - crossing + EDGE_TOLERANCE) / self.size)
        west, south = np.round(crossing + steps * self.size, 10).tolist()
        return west, south

    @cached_property
    def shape(self) -> tuple[int, int]:
        """Rows (latitude) and columns (longitude)."""
        (west, south), (_, east, _, north) = self.origin, self.region.bounds
        rows, columns = (
            max(1, math.ceil((span - EDGE_TOLERANCE) / self.size))
            for span in (north - south, east - west)
        )
        return rows, columns

    @property
    def longitude(self) -> np.ndarray:
        """Midpoints of the columns; they pass 180 in a region that crosses the date line."""
        return np.round(self.origin[0] + (np.arange(self.shape[1]) + 0.5) * self.size, 10)

    @property
    def latitude(self) -> np.ndarray:
        """Midpoints of the rows."""
        return np.round(self.origin[1] + (np.arange(self.shape[0]) + 0.5) * self.size, 10)

    @property
    def area(self) -> np.ndarray:
        """Area of each whole cell, in km²."""
        edges = self.origin[1] + np.arange(self.shape[0] + 1) * self.size
        bands = np.diff(np.sin(np.radians(np.clip(edges, -90, 90))))
        per_row = EARTH_RADIUS**2 * np.radians(self.size) * bands
        return np.repeat(per_row[:, None], self.shape[1], axis=1)

    @cached_property
    def coverage(self) -> np.ndarray:
        """Share of each cell that lies inside the region."""
        west, south = self.origin
        # In units of cells, where grid lines are whole numbers.
        shape = shapely.Polygon(np.round((self.region.vertices - (west, south)) / self.size, 9))
        shapely.prepare(shape)
        columns = np.arange(self.shape[1])
        shares = np.empty(self.shape)
        for row in range(self.shape[0]):
            top = min(row + 1, (90 - south) / self.size)
            squares = shapely.box(columns, row, columns + 1, top)
            whole = shapely.covers(shape, squares)
            cut = ~whole & shapely.intersects(shape, squares)
            shares[row] = whole
            shares[row, cut] = shapely.area(shapely.intersection(shape, squares[cut])) / (top - row)
        shares = np.round(shares, 12)
        shares.flags.writeable = False
        return shares

    def locate(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of each point, or −1 outside the region.

        A point on a grid line belongs to the cell to its north or east, unless that cell is
        outside the region.
        """
        west, south = self.origin
        inside = self.region.contains(longitude, latitude)
        x, y = np.broadcast_arrays(self.region.unwrap(longitude), np.asarray(latitude, dtype=float))
        across = (x[inside] - west + EDGE_TOLERANCE) / self.size
        up = (y[inside] - south + EDGE_TOLERANCE) / self.size
        row = np.clip(np.floor(up).astype(np.int64), 0, self.shape[0] - 1)
        column = np.clip(np.floor(across).astype(np.int64), 0, self.shape[1] - 1)
        stranded = np.flatnonzero(self.coverage[row, column] == 0)
        if len(stranded):
            rows, columns = np.nonzero(self.coverage)
            for point in stranded:
                nearest = np.argmin(np.hypot(rows + 0.5 - up[point], columns + 0.5 - across[point]))
                row[point], column[point] = rows[nearest], columns[nearest]
        found_row, found_column = np.full(inside.shape, -1), np.full(inside.shape, -1)
        found_row[inside], found_column[inside] = row, column
        return found_row, found_column
