"""The large shocks of a catalog as extended sources: how many aftershocks, and where."""

from functools import cached_property, lru_cache

import numpy as np
import shapely
from scipy.special import ndtr

from flexetas.catalogs.cells import Cells
from flexetas.engine.threads import Array
from flexetas.grids.fields import Field
from flexetas.grids.plane import Plane
from flexetas.parts.background import Background
from flexetas.parts.ruptures import RuptureLaw
from flexetas.process.events import PlaneEvents
from flexetas.process.process import Process

# A footprint is tabulated on this many nodes a side, and ends this many L from the epicentre.
NODES, FARTHEST = 49, 8.0
WIDTHS = (1.0, 3.0)


def smallest_rupture(model: Process) -> float:
    """The magnitude from which shocks are ruptures: 6, and at least a unit above the threshold.

    It is as low as 5 for a shock larger than any in training, or 3 units above the threshold.
    Such a sequence outnumbers all else, and would otherwise drag the whole region's factor along.
    """
    untried = np.max(model.catalog.magnitude, initial=0) + 0.05 if len(model.catalog) >= 100 else 6
    lowest = np.clip(min(untried, model.min_magnitude + 3), 5, 6)
    return max(float(lowest), model.min_magnitude + 1) - 1e-6


class Ruptures:
    """`counts` are the shocks' 10^A inside the region, and `footprints` their densities there."""

    def __init__(self, model: Process, law: RuptureLaw, shocks: PlaneEvents) -> None:
        self.times = shocks.time
        self.blind_days = law.blind_days(shocks.excess)
        lengths = law.length(shocks.magnitude) * model.plane.km
        found = [
            _footprint(model.plane, model.background, law.leaning, *each)
            for each in zip(shocks.x, shocks.y, lengths, strict=True)
        ]
        self.footprints = [field for field, _ in found]
        self.counts = law.count(shocks.magnitude, shocks.depth, shocks.threshold)
        self.counts *= [inside for _, inside in found]
        g = model.triggering
        prompt = np.cumsum(g.mass[:, g.lags < 1].sum(axis=1))
        median = g.distances[np.searchsorted(prompt, prompt[-1] / 2)] * np.exp(g.scaling / 2)
        self.widths = law.width * np.sqrt(median * 10 * model.plane.km) * np.array(WIDTHS)


class Gaussians:
    """The kernels that aftershocks at (x, y) add to footprints, one of each of the `widths`."""

    def __init__(self, plane: Plane, widths: Array, x: Array, y: Array) -> None:
        self.plane, self.widths, self.x, self.y = plane, widths, x, y

    @cached_property
    def masses(self) -> Array:
        """[event, width]: each kernel's mass over the plane, such that an event's have 1 inside."""
        return self.masses_in(_coarse_cells(self.plane))

    def masses_in(self, cells: Cells) -> Array:
        """The same masses, with the region as these cells see it."""
        inside = [((up @ cells.coverage) * across).sum(axis=1) for up, across in self.sides(cells)]
        return 1 / len(self.widths) / np.column_stack(inside)

    def sides(self, cells: Cells, averaged: bool = True) -> list[tuple[Array, Array]]:
        """For each width, each kernel's mass in each row of cells and in each column.

        Unless `averaged`, that is its density at the middle times the side.
        """
        longitude, latitude = self.plane.unproject(self.x, self.y)
        squeeze = np.cos(np.radians(latitude))[:, None] if self.plane.units == "km" else 1.0

        def masses(middles: Array, places: Array, width: Array) -> Array:
            gaps, half = (middles - places[:, None]) / width, cells.size / 2 / width
            if averaged:
                return np.diff(ndtr(np.hstack([gaps - half, gaps[:, -1:] + half])))
            return np.exp(-0.5 * gaps**2) * half * np.sqrt(2 / np.pi)

        return [
            (
                masses(cells.latitude, latitude, width),
                masses(cells.longitude, longitude, width / squeeze),
            )
            for width in self.widths / self.plane.degree
        ]


@lru_cache(maxsize=512)
def _coarse_cells(plane: Plane) -> Cells:
    west, east, south, north = plane.region.bounds
    return Cells(plane.region, max(east - west, north - south) / 60)


@lru_cache(maxsize=2048)
def _footprint(
    plane: Plane, background: Background, leaning: float, x: float, y: float, length: float
) -> tuple[Field, float]:
    """The prior density of a shock's aftershocks in the region, and their share that is in it."""
    west, south, east, north = plane.shape.bounds
    far = FARTHEST * length
    extent = np.array(
        [max(x - far, west), min(x + far, east), max(y - far, south), min(y + far, north)]
    )
    across, up = np.meshgrid(*np.linspace(extent[::2], extent[1::2], NODES).T)
    radial = np.maximum(np.exp(-np.hypot(across - x, up - y) / length) - np.exp(-FARTHEST), 0)
    values = radial * (background.rate(across, up) + 1e-300) ** leaning

    def at_middles(nodes: Array) -> Array:
        return (nodes[1:, 1:] + nodes[1:, :-1] + nodes[:-1, 1:] + nodes[:-1, :-1]) / 4

    areas = shapely.contains_xy(plane.shape, at_middles(across), at_middles(up)) + 1e-9
    areas *= np.prod(np.diff(extent)[::2]) / (NODES - 1) ** 2
    inside = min(np.sum(at_middles(radial) * areas) / (2 * np.pi * length**2), 1.0)
    return Field(extent, values / np.sum(at_middles(values) * areas)), inside
