"""CSEP's cells and magnitude bins: by name, from a pyCSEP region, or from a template file."""

from __future__ import annotations

import os
import re
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from defusedxml import ElementTree
from numpy.typing import ArrayLike

from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import EDGE_TOLERANCE, Region
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.errors import InputError

# Each name's function in csep.core.regions, and the depths in km of its template, if it has one.
NAMED = {
    "california": ("california_relm_region", (0.0, 30.0)),
    "california-collection": ("california_relm_collection_region", (0.0, 30.0)),
    "california-quadtree": ("california_quadtree_region", (0.0, 30.0)),
    "italy": ("italy_csep_region", (0.0, 30.0)),
    "italy-collection": ("italy_csep_collection_region", (0.0, 30.0)),
    "nz": ("nz_csep_region", None),
    "nz-collection": ("nz_csep_collection_region", None),
}
# Edges that differ by less than this many degrees are one edge.
_SAME = 1e-6


@dataclass(frozen=True, eq=False)
class CsepGrid:
    """Cells as rows of west, east, south, north, and what else is known of a CSEP experiment."""

    boxes: np.ndarray
    flags: np.ndarray  # [cell, bin], or one column for all bins: whether CSEP tests it
    bins: np.ndarray | None = None  # rows of lower and upper magnitude
    depths: tuple[float, float] | None = None
    quadkeys: np.ndarray | None = None  # the names of a quadtree's cells

    @classmethod
    def of_squares(cls, origins: np.ndarray, size: float) -> CsepGrid:
        boxes = np.repeat(origins, 2, axis=1) + np.array([0, size, 0, size])
        return cls(np.round(boxes, 10), np.ones((len(boxes), 1), bool))

    @property
    def tested(self) -> np.ndarray:
        """Whether each cell is tested in any bin."""
        return np.any(self.flags, axis=1)

    @property
    def sides(self) -> np.ndarray:
        return self.boxes[:, 1::2] - self.boxes[:, ::2]

    @property
    def areas(self) -> np.ndarray:
        """In square degrees."""
        return self.sides.prod(axis=1)

    @property
    def size(self) -> float | None:
        """The side of the cells, if they are squares of one size."""
        return round(float(self.sides[0, 0]), 10) if np.ptp(self.sides) < _SAME else None

    @property
    def corner(self) -> tuple[float, float]:
        return float(self.boxes[0, 0]), float(self.boxes[0, 2])

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """West, east, south, north, the short way round."""
        ways = self.boxes[:, :2], self.boxes[:, :2] + 360 * (self.boxes[:, :1] < 0)
        across, up = min(ways, key=np.ptp), self.boxes[:, 2:]
        return across.min(), across.max(), up.min(), up.max()

    def holds(self, events: pd.DataFrame) -> np.ndarray:
        """Whether each event is in a tested cell and bin. A cell owns its west and south edges."""
        tree = shapely.STRtree(shapely.box(*self.boxes[:, [0, 2, 1, 3]].T))
        x, y = (events[name].to_numpy() + EDGE_TOLERANCE for name in ("longitude", "latitude"))
        west = self.boxes[:, 0].min()
        rows, cells = tree.query(shapely.points((x - west) % 360 + west, y))
        later_edges = np.empty(0) if self.bins is None else self.bins[1 : self.flags.shape[1], 0]
        bins = np.searchsorted(later_edges, events["magnitude"].to_numpy()[rows] + STORAGE_ERROR)
        held = np.zeros(len(events), bool)
        held[rows] = self.flags[cells, bins]
        return held

    def share_inside(self, region: Region) -> np.ndarray:
        """The share of each cell that lies in the region."""
        west, east, south, north = self.boxes.T
        turns = region.unwrap((west + east) / 2) - (west + east) / 2
        cells = shapely.box(west + turns, south, east + turns, north)
        return np.round(shapely.area(shapely.intersection(cells, region.shape)) / self.areas, 7)


class Gatherer:
    """Sums values on a forecast's cells into boxes. A cell that a box cuts is shared by area."""

    def __init__(
        self, boxes: np.ndarray, longitude: np.ndarray, latitude: np.ndarray, size: float
    ) -> None:
        columns, self.column = np.unique(boxes[:, :2], axis=0, return_inverse=True)
        rows, self.row = np.unique(boxes[:, 2:], axis=0, return_inverse=True)
        self.across = sum(_overlap(columns + turn, longitude, size) for turn in (-360, 0, 360))
        self.up = _overlap(rows, latitude, size)
        self.cuts_cells = bool(np.any(self.across % 1) or np.any(self.up % 1))

    def __call__(self, values: np.ndarray) -> np.ndarray:
        return (self.up @ values @ np.transpose(self.across))[self.row.ravel(), self.column.ravel()]


def _overlap(spans: np.ndarray, middles: np.ndarray, size: float) -> np.ndarray:
    """The share of each cell's side (columns) that lies in each span (rows)."""
    low, high = (np.clip((end[:, None] - middles) / size + 0.5, 0, 1) for end in spans.T)
    share = high - low
    return np.where(np.abs(share - np.round(share)) * size < _SAME, np.round(share), share)


def magnitude_bins(lower_edges: ArrayLike) -> np.ndarray:
    """Rows of lower and upper edge. The last bin is open, and written as wide as the others."""
    try:
        edges = np.round(np.asarray(lower_edges, dtype=float), 8)
    except (TypeError, ValueError):
        edges = np.empty(0)
    if not (
        edges.ndim == 1 and len(edges) and np.isfinite(edges).all() and all(np.diff(edges) > 0)
    ):
        raise InputError(
            "magnitudes takes the rising lower edges of bins, as np.arange(4.95, 9, 0.1) gives."
        )
    last = edges[-1] + (edges[-1] - edges[-2] if len(edges) > 1 else 0.1)
    return np.column_stack([edges, np.r_[edges[1:], last]])


def csep_grid(source: Any, global_size: float) -> CsepGrid:
    """The grid that a name, a file, or a pyCSEP region or forecast stands for."""
    if isinstance(source, CsepGrid):
        return source
    if isinstance(source, str | os.PathLike):
        if Path(source).is_file():
            return _from_file(Path(source))
        return _from_name(str(source), global_size)
    region = getattr(source, "region", source)
    if not hasattr(region, "polygons"):
        raise InputError(
            f"A {type(source).__name__} is no CSEP grid. Give a name such as 'california', a "
            "template file, or a pyCSEP region or forecast."
        )
    flags, edges = getattr(region, "poly_mask", None), getattr(region, "magnitudes", None)
    return CsepGrid(
        np.round(np.asarray(region.bounds, dtype=float)[:, [0, 2, 1, 3]], 10),
        np.ones((region.num_nodes, 1), bool) if flags is None else np.c_[flags] == 1,
        bins=None if edges is None else magnitude_bins(edges),
        quadkeys=getattr(region, "quadkeys", None),
    )


def pycsep() -> Any:
    try:
        import csep  # Optional, and slow to load.
    except ImportError:
        raise InputError("This needs pyCSEP. Install it with `pip install pycsep`.") from None
    return csep


def _from_name(given: str, global_size: float) -> CsepGrid:
    # pyCSEP's own names count too, as in california_relm_region and csep-italy.
    words = re.split(r"[-_ ]", given.lower())
    name = "-".join(word for word in words if word not in ("csep", "relm", "region"))
    if name == "global":
        cells = Cells(Region.box(-180, 180, -90, 90), global_size)
        middles = np.stack(np.meshgrid(cells.longitude, cells.latitude, indexing="ij"), axis=-1)
        grid = CsepGrid.of_squares(middles.reshape(-1, 2) - global_size / 2, global_size)
        return replace(grid, bins=magnitude_bins(np.arange(5.95, 9, 0.1)))
    if name not in NAMED:
        raise InputError(
            f"The grid {given!r} is neither a file nor one of {', '.join(NAMED)} and global."
        )
    return _official(*NAMED[name])


@cache  # pyCSEP takes seconds to build a region.
def _official(function: str, depths: tuple[float, float] | None) -> CsepGrid:
    region = getattr(pycsep().core.regions, function)()
    bins = magnitude_bins(np.arange(4.95, 9, 0.1))
    return replace(csep_grid(region, 1.0), bins=bins, depths=depths)


def _from_file(path: Path) -> CsepGrid:
    try:
        with path.open("rb") as file:
            is_xml = b"<" in file.read(8)
        grid = _from_xml(path) if is_xml else _from_table(path)
        if not (np.all(grid.sides > 0) and np.abs(grid.boxes).max() <= 360):
            raise ValueError("its cells' edges are not rising degrees")
        if np.abs(grid.boxes[:, 2:]).max() > 90:
            raise ValueError("its latitudes pass 90, and longitudes must come first")
        if not grid.tested.any():
            raise ValueError("all its flags are 0")
    except (ValueError, LookupError, SyntaxError) as error:
        raise InputError(
            f"{path} is no CSEP template: {str(error).strip()}. Give a gridded forecast (.dat or "
            ".xml), or a list of the cells' midpoints with a longitude and a latitude a line."
        ) from error
    return grid


def _from_table(path: Path) -> CsepGrid:
    table = pd.read_csv(path, sep=r"\s+", header=None, comment="#", dtype=float).to_numpy()
    if table.shape[1] == 2:
        steps = np.concatenate([np.diff(np.unique(column.round(8))) for column in table.T])
        size = round(float(steps.min()), 8)
        if np.abs(steps / size - np.round(steps / size)).max() > 1e-3:
            raise ValueError("its points are not those of an even grid")
        return CsepGrid.of_squares(table - size / 2, size)
    if table.shape[1] != 10 or not np.isfinite(table[:, :8]).all():
        raise ValueError("its lines hold neither 2 nor 10 numbers")
    (cells, cell_of), (bins, bin_of) = _distinct(table[:, :4]), _distinct(table[:, 6:8])
    if len(cells) * len(bins) != len(table):
        raise ValueError("it has not one line for each cell and magnitude bin")
    flags = np.zeros((len(cells), len(bins)), bool)
    flags[cell_of, bin_of] = table[:, 9] == 1
    magnitude_bins(bins[:, 0])
    depths = float(table[0, 4]), float(table[0, 5])
    return CsepGrid(cells, _fewest(flags), bins, depths)


def _distinct(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct rows in the order that they come, and which of them each row is."""
    table = pd.DataFrame(rows)
    which = table.groupby(list(table), sort=False).ngroup()
    return table.drop_duplicates().to_numpy(), which.to_numpy()


def _fewest(flags: np.ndarray) -> np.ndarray:
    """One column of flags, if all bins have the same."""
    return flags[:, :1] if np.all(flags == flags[:, :1]) else flags


def _from_xml(path: Path) -> CsepGrid:
    root = ElementTree.parse(path).getroot()

    def first(name: str) -> Any:
        if (element := root.find(f".//{{*}}{name}")) is None:
            raise ValueError(f"it has no {name}")
        return element

    cells = root.findall(".//{*}cell")
    width = float(first("defaultMagBinDimension").text or "")
    bins = magnitude_bins([float(bin.attrib["m"]) - width / 2 for bin in first("cell")])
    middles = np.array([[float(cell.attrib[name]) for name in ("lon", "lat")] for cell in cells])
    size, height = (
        float(first("defaultCellDimension").attrib[f"{n}Range"]) for n in ("lon", "lat")
    )
    if size != height:
        raise ValueError("its cells are not square")
    layer = first("depthLayer").attrib
    flags = [[bin.get("mask", cell.get("mask", "1")) == "1" for bin in cell] for cell in cells]
    return replace(
        CsepGrid.of_squares(middles - size / 2, size),
        flags=_fewest(np.array(flags)),
        bins=bins,
        depths=(float(layer["min"]), float(layer["max"])),
    )
