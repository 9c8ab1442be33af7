"""Sums of kernels whose widths follow the spacing of events, from a street to the whole region."""

import numpy as np
from scipy.spatial import KDTree

from flexetas.engine import smoothing
from flexetas.engine.threads import Array
from flexetas.numerics.mesh import Kernels, Mesh, mesh_with_spacing
from flexetas.numerics.plane import Plane


class KernelPyramid:
    """Fixed kernels of very different widths, each held on the coarsest mesh that resolves it."""

    LEVELS = 5
    NODES_PER_BANDWIDTH = 2

    def __init__(self, mesh: Mesh, x: Array, y: Array, bandwidths: Array) -> None:
        depth = np.log2(np.maximum(bandwidths / (self.NODES_PER_BANDWIDTH * max(mesh.spacing)), 1))
        levels = np.minimum(depth.astype(int), self.LEVELS - 1)
        self.mesh = mesh
        self.levels: list[tuple[Array, Kernels]] = []
        for level in range(levels.max() + 1):
            members = np.flatnonzero(levels == level)
            self.levels.append((members, mesh.kernels(x[members], y[members], bandwidths[members])))
            mesh = mesh.coarser

    @classmethod
    def finest_mesh(cls, plane: Plane) -> Mesh:
        """A mesh of about 400² cells that can be halved for every level."""
        return mesh_with_spacing(
            plane, np.sqrt(plane.shape.envelope.area) / 400, 2 ** (cls.LEVELS - 1)
        )

    def density(self, weights: Array) -> Array:
        """Σ_i weight_i G_i on the finest mesh, each G_i integrating to 1 over the region."""
        total = None
        for members, kernels in reversed(self.levels):
            level = kernels.density(weights[members])
            total = level if total is None else smoothing.add_refined(level, total)
        assert total is not None
        return total

    def density_at(self, weights: Array, x: Array, y: Array) -> Array:
        """The same density at points, without the cost of the finest mesh where it is unused."""
        total = np.zeros(len(x))
        for members, kernels in self.levels:
            if len(members):
                total += kernels.mesh.field(kernels.density(weights[members]))(x, y)
        return total

    def own_densities(self) -> Array:
        """Each G_i at its own centre."""
        own = np.empty(sum(len(members) for members, _ in self.levels))
        for members, kernels in self.levels:
            own[members] = kernels.own_densities
        return own


def neighbour_distances(x: Array, y: Array, ranks: list[int]) -> Array:
    """Each point's distance to its k-th nearest other point (or its farthest), for k in ranks."""
    points = np.column_stack([x, y])
    return KDTree(points).query(points, [min(rank + 1, len(x)) for rank in ranks])[0]
