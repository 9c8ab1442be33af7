"""A function of time that is constant between its changes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flexetas.engine.threads import Array
from flexetas.numerics.fields import Curve


@dataclass(frozen=True, eq=False)
class Steps:
    """values[0] before the first of the sorted `changes`, and values[k + 1] from changes[k] on."""

    changes: Array
    values: Array

    @classmethod
    def constant(cls, value: float) -> "Steps":
        return cls(np.empty(0), np.full(1, float(value)))

    def __call__(self, times: ArrayLike) -> Array:
        return self.values[np.searchsorted(self.changes, np.asarray(times), "right")]

    def __mul__(self, other: "Steps") -> "Steps":
        changes = np.union1d(self.changes, other.changes)
        starts = np.r_[-np.inf, changes]
        return Steps(changes, self(starts) * other(starts))

    def merged(self) -> "Steps":
        """Without the changes that leave the value as it was."""
        real = self.values[1:] != self.values[:-1]
        return Steps(self.changes[real], self.values[np.r_[True, real]])

    def bounds(self, start: float, end: float) -> Array:
        """The start, the changes between the two, and the end."""
        return np.r_[start, self.changes[(self.changes > start) & (self.changes < end)], end]

    def accumulate(self, times: Array, integral: Array) -> Array:
        """∫ f dΛ from the first time on, given Λ at sorted times that include every change."""
        return np.r_[0, np.cumsum(self(times[:-1]) * np.diff(integral))]

    def integral(self, start: float, end: float) -> Curve:
        """∫ f dt from the start up to each time, f being taken as 0 outside [start, end)."""
        bounds = self.bounds(start, end)
        return Curve(bounds, self.accumulate(bounds, bounds))

    def weighted(self, weight: Curve, start: float, end: float) -> float:
        """∫ f · weight dt over [start, end)."""
        bounds = self.bounds(start, end)
        return float(self.accumulate(bounds, weight.integral(bounds))[-1])
