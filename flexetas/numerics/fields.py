"""Functions of place or of one number, stored as values at nodes and linear in between."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from flexetas.engine import smoothing
from flexetas.engine.threads import Array


@dataclass(frozen=True, eq=False)
class Curve:
    """y(x), flat beyond its first and last nodes."""

    x: Array
    y: Array

    @classmethod
    def constant(cls, value: float) -> "Curve":
        return cls(np.zeros(1), np.full(1, value))

    def __call__(self, x: ArrayLike) -> Array:
        return np.interp(np.asarray(x, float), self.x, self.y)

    def integral(self, x: Array) -> Array:
        """∫ y from the first node up to each x."""
        at_nodes = np.r_[0, np.cumsum(np.diff(self.x) * (self.y[1:] + self.y[:-1]) / 2)]
        below = np.maximum(np.searchsorted(self.x, x, "right") - 1, 0)
        return at_nodes[below] + (x - self.x[below]) * (self.y[below] + self(x)) / 2


@dataclass(frozen=True, eq=False)
class Field:
    """values[row, column] over the box `extent` = (x0, x1, y0, y1), flat beyond its edges."""

    extent: Array
    values: Array

    @classmethod
    def constant(cls, value: float) -> "Field":
        return cls(np.array([0.0, 1.0, 0.0, 1.0]), np.full((2, 2), float(value)))

    @property
    def is_constant(self) -> bool:
        return bool(np.ptp(self.values) == 0)

    def __call__(self, x: ArrayLike, y: ArrayLike) -> Array:
        x, y = np.broadcast_arrays(x, y)
        columns, rows = places(self.extent, self.values.shape, x.ravel(), y.ravel())
        known = np.isfinite(columns + rows)
        if known.all():
            return smoothing.bilinear(self.values, columns, rows).reshape(x.shape)
        values = np.full(x.size, np.nan)
        values[known] = smoothing.bilinear(self.values, columns[known], rows[known])
        return values.reshape(x.shape)


def places(extent: Array, shape: tuple[int, ...], x: Array, y: Array) -> tuple[Array, Array]:
    """Fractional (column, row) of plane points among nodes of this extent and shape."""
    x0, x1, y0, y1 = extent
    return (x - x0) * ((shape[1] - 1) / (x1 - x0)), (y - y0) * ((shape[0] - 1) / (y1 - y0))
