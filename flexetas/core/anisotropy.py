"""Elliptical distance: Δs² = dᵀ S⁻¹ d, with S = R(θ) diag(η, 1/η) R(θ)ᵀ."""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.threads import Array
from flexetas.numerics.fields import Field


@dataclass(frozen=True, eq=False)
class Anisotropy:
    """The ellipse at each place, as the fields ln η · cos 2θ and ln η · sin 2θ.

    These two can be interpolated and averaged, which η and θ cannot.
    """

    cosine: Field
    sine: Field

    @classmethod
    def uniform(cls, axis_ratio: float = 1.0, theta: float | None = None) -> "Anisotropy":
        """One ellipse everywhere: axis ratio η, major axis θ degrees counterclockwise from east."""
        size, angle = np.log(axis_ratio), 2 * np.radians(theta or 0.0)
        return cls(Field.constant(size * np.cos(angle)), Field.constant(size * np.sin(angle)))

    @property
    def longest(self) -> float:
        """The greatest η anywhere."""
        return float(np.exp(np.hypot(self.cosine.values, self.sine.values).max()))

    def typical(self, x: Array, y: Array) -> tuple[float, float | None]:
        """The geometric mean of η over the points, and their mean θ, which is None for circles."""
        cosine, sine = self.cosine(x, y), self.sine(x, y)
        size = float(np.hypot(cosine, sine).mean())
        theta = float(np.degrees(np.arctan2(sine.sum(), cosine.sum())) / 2 % 180)
        return float(np.exp(size)), theta if size else None

    def whitening(self, x: Array, y: Array) -> Array:
        """Rows (W11, W12, W22) of W = S^(-1/2), which turns the ellipse into the unit circle."""
        return whitening(self.cosine(x, y), self.sine(x, y))


def whitening(cosine: Array, sine: Array) -> Array:
    """Rows (W11, W12, W22) of S^(-1/2), from ln η · cos 2θ and ln η · sin 2θ."""
    size = np.maximum(np.hypot(cosine, sine), 1e-12)
    even, odd = np.cosh(size / 2), np.sinh(size / 2) / size
    return np.column_stack([even - odd * cosine, -odd * sine, even + odd * cosine])
