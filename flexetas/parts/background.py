"""The background rate μ, and its estimate by adaptive kernels."""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.threads import Array
from flexetas.grids.fields import Field
from flexetas.grids.mesh import Kernels, Mesh
from flexetas.grids.plane import Plane


@dataclass(frozen=True, eq=False)
class Background:
    """μ(x, y) in events per day and unit of plane area, and its integral over the region."""

    rate: Field
    per_day: float

    @classmethod
    def uniform(cls, plane: Plane, per_day: float) -> "Background":
        return cls(Field.constant(per_day / plane.shape.area), float(per_day))

    @classmethod
    def on_mesh(cls, mesh: Mesh, values: Array) -> "Background":
        return cls(mesh.field(values), float((values * mesh.areas).sum()))


def abramson_kernels(mesh: Mesh, x: Array, y: Array, weights: Array, bandwidth: float) -> Kernels:
    """Kernels of bandwidth h_i = h0 f_i^(-1/2) / γ (Abramson 1982).

    f is the weighted pilot density at h0, and γ the geometric mean of f^(-1/2) over the points.
    """
    pilot = np.maximum(mesh.blur(x, y, weights, bandwidth)(x, y), 1e-12)
    log_widths = -0.5 * np.log(pilot)
    return mesh.kernels(x, y, bandwidth * np.exp(log_widths - log_widths.mean()))


def kernel_background(kernels: Kernels, probabilities: Array, duration: float) -> Background:
    """μ = Σ p_ii G_i / T, each kernel divided by its mass in the region, so ∫∫ μ T = Σ p_ii."""
    # Kernels are cut off, and a rate of exactly 0 would make a later event impossible.
    floor = 1e-9 * probabilities.sum() / kernels.mesh.plane.shape.area
    return Background.on_mesh(kernels.mesh, (kernels.density(probabilities) + floor) / duration)
