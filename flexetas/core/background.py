"""The background rate μ, and its estimate by adaptive kernels."""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.threads import Array
from flexetas.numerics.fields import Field
from flexetas.numerics.mesh import Kernels, Mesh
from flexetas.numerics.plane import Plane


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


def kernel_background(kernels: Kernels, p_ii: Array, q: Array, duration: float) -> Background:
    """Step 1: μ = Σ p_ii G_i / (q T) at each node of the kernels' mesh, T being the `duration`.

    q[row, column] is the share inside the region of a kernel that is centred on the node.
    """
    mesh = kernels.mesh
    smoothed = kernels.sums((p_ii * kernels.peaks)[:, None])[0]
    # Kernels are cut off, and a rate of exactly 0 would make a later event impossible.
    floor = 1e-9 * p_ii.sum() / mesh.plane.shape.area
    return Background.on_mesh(mesh, (smoothed / q + floor) / duration)
