"""Events as a model sees them: on its plane, in days from the start of a period."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between
from flexetas.core.anisotropy import Anisotropy
from flexetas.engine.threads import Array
from flexetas.numerics.plane import Plane

_COLUMNS = ("x", "y", "time", "magnitude", "depth", "inside")


@dataclass(frozen=True, eq=False)
class PlaneEvents:
    """Events before `duration`, in time order. All are parents; the targets are also explained.

    The targets are the events inside the region from time 0 on. No kernel fitted to them should be
    narrower than `blur`, which is 0 unless their coordinates were rounded.
    """

    plane: Plane
    threshold: float
    duration: float
    x: Array
    y: Array
    time: Array
    magnitude: Array
    depth: Array
    inside: Array
    blur: float = 0.0

    @classmethod
    def of(
        cls,
        catalog: Catalog,
        plane: Plane,
        threshold: float,
        start: np.datetime64,
        end: np.datetime64,
    ) -> "PlaneEvents":
        x, y = plane.project(catalog.longitude, catalog.latitude)
        inside = plane.region.contains(catalog.longitude, catalog.latitude)
        time, duration = days_between(start, catalog.time), float(days_between(start, end))
        columns = x, y, time, catalog.magnitude, catalog.depth, inside
        return cls(plane, threshold, duration, *columns).where(catalog.time < end)

    def where(self, kept: Array) -> "PlaneEvents":
        return replace(self, **{name: getattr(self, name)[kept] for name in _COLUMNS})

    def between(self, start: float, end: float) -> "PlaneEvents":
        """The same events with the targets, and time 0, moved to days [start, end)."""
        moved = replace(self, time=self.time - start, duration=end - start)
        return moved.where(self.time < end)

    def with_parents(self, others: "PlaneEvents") -> "PlaneEvents":
        """These events and those of `others` that are not targets."""
        others = others.where(~(others.inside & (others.time >= 0)))
        joined = {name: np.r_[getattr(others, name), getattr(self, name)] for name in _COLUMNS}
        return replace(self, **joined).where(np.argsort(joined["time"], kind="stable"))

    def unrounded(self, steps: Array) -> "PlaneEvents":
        """Each target moved at random within its cell, `steps` degrees wide, of a rounded catalog.

        Events left on one point would reward a kernel without limit for shrinking. Every fit does
        this. The draws are the same each time, and none leaves the region.
        """
        if not steps.any():
            return self
        plane, x, y = self.plane, self.x.copy(), self.y.copy()
        shifts = np.random.default_rng(0).uniform(-0.5, 0.5, (2, len(steps))) * steps
        longitude, latitude = np.array(plane.unproject(*self.places)) + shifts
        moved = (steps > 0) & plane.region.contains(longitude, latitude)
        rows = self.targets[moved]
        x[rows], y[rows] = plane.project(longitude[moved], latitude[moved])
        # The deviation, along one axis, of the offset between two events of one cell.
        return replace(self, x=x, y=y, blur=float(steps.mean()) * plane.degree / 6**0.5)

    @cached_property
    def targets(self) -> Array:
        return np.flatnonzero(self.inside & (self.time >= 0))

    @cached_property
    def points(self) -> Array:
        """Rows (x, y, t) of the targets."""
        return np.column_stack([self.x, self.y, self.time])[self.targets]

    @cached_property
    def places(self) -> tuple[Array, Array]:
        """(x, y) of the targets."""
        return self.x[self.targets], self.y[self.targets]

    @cached_property
    def excess(self) -> Array:
        """Magnitude above the threshold."""
        return np.maximum(self.magnitude - self.threshold, 0.0)

    def sources(self, anisotropy: Anisotropy) -> Array:
        """Rows (x, y, t, magnitude above the threshold, W11, W12, W22); see `whitening`."""
        whitening = anisotropy.whitening(self.x, self.y)
        return np.column_stack([self.x, self.y, self.time, self.excess, whitening])
