"""Meshes over a region, and Gaussian kernel sums on them."""

from dataclasses import dataclass
from functools import cached_property, lru_cache, reduce

import numpy as np
import shapely

from flexetas.engine import smoothing
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics.fields import Field, places
from flexetas.numerics.plane import Plane

MOST_CELLS = 1024
BINNED_FROM = 20_000
# In spacings of the mesh. A narrower kernel's sum over the nodes would depend on where it stands.
NARROWEST = 0.7


@dataclass(frozen=True, eq=False)
class Mesh:
    """Nodes over the box around a region, for smoothing and for integrals over the region."""

    plane: Plane
    shape: tuple[int, int]
    finer: "Mesh | None" = None

    @cached_property
    def coarser(self) -> "Mesh":
        """The mesh of every other node. Both numbers of cells must be even."""
        return Mesh(self.plane, (self.shape[0] // 2 + 1, self.shape[1] // 2 + 1), self)

    @cached_property
    def extent(self) -> Array:
        x0, y0, x1, y1 = self.plane.shape.bounds
        return np.array([x0, x1, y0, y1])

    @cached_property
    def x(self) -> Array:
        return np.linspace(self.extent[0], self.extent[1], self.shape[1])

    @cached_property
    def y(self) -> Array:
        return np.linspace(self.extent[2], self.extent[3], self.shape[0])

    @property
    def spacing(self) -> tuple[float, float]:
        return self.x[1] - self.x[0], self.y[1] - self.y[0]

    @cached_property
    def areas(self) -> Array:
        """The area inside the region that each node stands for: ∫∫ f = Σ areas · values."""
        if self.finer is not None:
            return np.ascontiguousarray(_gather_rows(_gather_rows(self.finer.areas).T).T)
        region, (dx, dy) = self.plane.shape, self.spacing
        x, y = np.meshgrid(self.x[:-1] + dx / 2, self.y[:-1] + dy / 2)
        inside = shapely.contains_xy(region, x, y).astype(float)
        edge = shapely.get_coordinates(shapely.segmentize(region.exterior, min(dx, dy) / 2))
        columns, rows = np.clip(self.places(*edge.T), 0, np.array(x.shape)[::-1, None] - 1)
        cut = np.unravel_index(
            np.unique(rows.astype(int) * x.shape[1] + columns.astype(int)), x.shape
        )
        across, up = (part.ravel() for part in np.meshgrid(*[(np.arange(6) - 2.5) / 6] * 2))
        samples = x[cut][:, None] + across * dx, y[cut][:, None] + up * dy
        inside[cut] = shapely.contains_xy(region, *samples).mean(axis=1)
        padded = np.pad(inside, 1) + 1e-12
        corners = padded[1:, 1:] + padded[1:, :-1] + padded[:-1, 1:] + padded[:-1, :-1]
        return corners * (region.area / corners.sum())

    def field(self, values: Array) -> Field:
        return Field(self.extent, values)

    def places(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Fractional (column, row) of plane points."""
        return places(self.extent, self.shape, x, y)

    def kernels(self, x: Array, y: Array, bandwidths: Array | float) -> "Kernels":
        """Gaussian kernels centred on the points, none narrower than the mesh can hold."""
        widths = [
            np.maximum(np.broadcast_to(bandwidths, x.shape) / d, NARROWEST) for d in self.spacing
        ]
        # Binning pays once there are many more kernels than nodes.
        are_many = len(x) > max(BINNED_FROM, self.shape[0] * self.shape[1] // 2)
        kind = BinnedKernels if are_many else Kernels
        return kind(self, np.column_stack([*self.places(x, y), *widths]))

    def blur(self, x: Array, y: Array, weights: Array, bandwidth: float) -> Field:
        """Σ_i weight_i exp(-d_i² / 2h²) for one bandwidth h, from linearly binned points."""
        binned = smoothing.bin_linearly(*self.places(x, y), weights, self.shape)
        up, across = (
            _gaussian_matrix(n, bandwidth / d)
            for n, d in zip(self.shape, self.spacing[::-1], strict=True)
        )
        return self.field(up @ binned @ across)

    def share_inside(self, bandwidth: float) -> Array:
        """[row, column]: the share inside the region of a Gaussian kernel centred on each node.

        Nodes outside the region get no less than the least of those inside.
        """
        dx, dy = self.spacing
        across, up = max(bandwidth / dx, NARROWEST), max(bandwidth / dy, NARROWEST)
        rows, columns = self.shape
        inside = _gaussian_matrix(rows, up) @ self.areas @ _gaussian_matrix(columns, across)
        shares = inside / (2 * np.pi * across * dx * up * dy)
        return np.maximum(shares, shares[self.areas > 1e-6 * dx * dy].min())


def _gather_rows(areas: Array) -> Array:
    between = np.pad(areas[1::2], ((1, 1), (0, 0))) / 2
    return areas[::2] + between[1:] + between[:-1]


@lru_cache(maxsize=16)
def _gaussian_matrix(nodes: int, bandwidth: float) -> Array:
    gaps = np.subtract.outer(np.arange(nodes), np.arange(nodes)) / bandwidth
    return np.exp(-0.5 * np.minimum(gaps**2, 400))


@lru_cache(maxsize=32)
def mesh_of(plane: Plane, rows: int, columns: int) -> Mesh:
    """The mesh with this many cells. Meshes are shared, since their areas take a while."""
    return Mesh(plane, (rows + 1, columns + 1))


def mesh_with_spacing(plane: Plane, spacing: float, multiple: int = 1) -> Mesh:
    """A mesh about this fine, with 32 to MOST_CELLS cells a side, in multiples of `multiple`."""
    sides = np.ptp(plane.outline, axis=0)
    columns, rows = np.clip(np.ceil(sides / spacing / multiple - 1e-6) * multiple, 32, MOST_CELLS)
    return mesh_of(plane, int(rows), int(columns))


@dataclass(frozen=True, eq=False)
class Kernels:
    """One Gaussian kernel per point, on a mesh."""

    mesh: Mesh
    points: Array

    @cached_property
    def masses(self) -> Array:
        """Each kernel's integral over the region, for a peak of 1."""
        areas = self.mesh.areas
        pieces = in_parallel(
            lambda part: smoothing.kernel_masses(self.points[part], areas), self._parts
        )
        return np.concatenate(list(pieces))

    @property
    def peaks(self) -> Array:
        """1 / (2π h²): the height of each kernel if it integrates to 1 over the whole plane."""
        dx, dy = self.mesh.spacing
        return 1 / (2 * np.pi * self.points[:, 2] * dx * self.points[:, 3] * dy)

    @property
    def _parts(self) -> list[slice]:
        return slices(len(self.points), max(len(self.points) // 16, 4000))

    def sums(self, weights: Array) -> Array:
        """Σ_i weights[i, layer] exp(-d_i² / 2h_i²) at every node, for each layer."""

        def task(part: slice) -> Array:
            return smoothing.sum_kernels(self.points[part], weights[part], self.mesh.shape)

        weights = np.ascontiguousarray(weights)
        return reduce(np.add, in_parallel(task, self._parts))

    @cached_property
    def own_densities(self) -> Array:
        """Each G_i at its own centre, as interpolated from the nodes around it."""
        past, widths = self.points[:, :2] % 1, self.points[:, 2:]
        below, above = np.exp(-0.5 * (np.array([past, 1 - past]) / widths) ** 2)
        return (below + past * (above - below)).prod(axis=1) / self.masses

    def density(self, weights: Array) -> Array:
        """Σ_i weight_i G_i at every node, each G_i scaled to integrate to 1 over the region."""
        return self.sums((weights / self.masses)[:, None])[0]


class BinnedKernels(Kernels):
    """The same sums from points binned linearly in place and in ln h, with a blur for each h."""

    RUNG = 0.1

    @cached_property
    def _ladder(self) -> tuple[list[tuple[Array, Array]], Array, Array, Array]:
        """(each rung's two blurs, columns, rows on the stacked rungs, shares of the upper rung)."""
        smallest = self.points[np.argmin(self.points[:, 2] * self.points[:, 3]), 2:]
        steps = np.log(self.points[:, 2] * self.points[:, 3] / smallest.prod()) / (2 * self.RUNG)
        blurs = []
        for rung in range(int(steps.max()) + 2):
            wanted = smallest[::-1] * np.exp(rung * self.RUNG)
            # Linear binning itself adds a variance of 1/6.
            widths = np.sqrt(wanted**2 - 1 / 6)
            up, across = map(_gaussian_matrix.__wrapped__, self.mesh.shape, widths)
            blurs.append((up * np.prod(wanted / widths), across))
        rows = np.clip(self.points[:, 1], 0, self.mesh.shape[0] - 1)
        stacked_rows = rows + np.floor(steps) * self.mesh.shape[0]
        return blurs, self.points[:, 0].copy(), stacked_rows, steps % 1

    @cached_property
    def masses(self) -> Array:
        blurs, columns, rows, shares = self._ladder
        stack = np.vstack([up @ self.mesh.areas @ across for up, across in blurs])
        lower, upper = (
            smoothing.bilinear(stack, columns, rows + step) for step in (0, self.mesh.shape[0])
        )
        return lower + shares * (upper - lower)

    def sums(self, weights: Array) -> Array:
        blurs, columns, rows, shares = self._ladder
        height, width = self.mesh.shape
        layers = np.zeros((weights.shape[1], height, width))
        for layer, values in zip(layers, weights.T, strict=True):
            shape = len(blurs) * height, width
            stack = smoothing.bin_linearly(columns, rows, values * (1 - shares), shape)
            stack += smoothing.bin_linearly(columns, rows + height, values * shares, shape)
            for (up, across), binned in zip(blurs, stack.reshape(-1, height, width), strict=True):
                layer += up @ binned @ across
        return layers
