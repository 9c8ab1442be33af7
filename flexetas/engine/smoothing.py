"""Sums of Gaussian kernels, each with its own bandwidth, on a regular mesh.

Places and bandwidths are in units of the mesh spacing: `points` has the columns (column, row,
bandwidth in columns, bandwidth in rows). A kernel is exp(-d² / 2h²), not normalised.
"""

import math

import numpy as np

from flexetas.engine.threads import Array, inline, kernel

# Kernels stop at this many bandwidths, where they have fallen to 4e-6 of their peak.
CUTOFF = 5.0


@inline
def _profile(centre: float, bandwidth: float, values: Array) -> tuple[int, int]:
    """Write the kernel along one axis into values[first:stop]; return (first, stop)."""
    first = max(math.ceil(centre - CUTOFF * bandwidth), 0)
    stop = min(math.floor(centre + CUTOFF * bandwidth) + 1, len(values))
    # Neighbouring values differ by a ratio that itself changes by a constant factor.
    rate = 1 / (bandwidth * bandwidth)
    value = math.exp(-0.5 * rate * (first - centre) ** 2)
    ratio, factor = math.exp(-rate * (first - centre + 0.5)), math.exp(-rate)
    for node in range(first, stop):
        values[node] = value
        value *= ratio
        ratio *= factor
    return first, max(stop, first)


def kernel_masses(points: Array, areas: Array) -> Array:
    """Σ over nodes of each point's kernel times the area that the node stands for."""
    masses = np.zeros(len(points))
    _add_masses(points, areas, masses, *map(np.empty, areas.shape))
    return masses


@kernel
def _add_masses(points: Array, areas: Array, masses: Array, up: Array, across: Array) -> None:
    for point in range(len(points)):
        west, east = _profile(points[point, 0], points[point, 2], across)
        south, north = _profile(points[point, 1], points[point, 3], up)
        profile = across[west:east]
        for row in range(south, north):
            line, total = areas[row, west:east], 0.0
            for column in range(len(line)):
                total += line[column] * profile[column]
            masses[point] += total * up[row]


def sum_kernels(points: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """Σ over points of weight × kernel at every node: one layer for each column of `weights`."""
    layers = np.zeros((weights.shape[1], shape[0], shape[1]))
    _add_kernels(points, weights, layers, *map(np.empty, shape))
    return layers


@kernel
def _add_kernels(points: Array, weights: Array, layers: Array, up: Array, across: Array) -> None:
    for point in range(len(points)):
        west, east = _profile(points[point, 0], points[point, 2], across)
        south, north = _profile(points[point, 1], points[point, 3], up)
        profile = across[west:east]
        for layer in range(weights.shape[1]):
            if weights[point, layer] == 0:
                continue
            for row in range(south, north):
                line, height = layers[layer, row, west:east], weights[point, layer] * up[row]
                for column in range(len(line)):
                    line[column] += height * profile[column]


def bilinear(values: Array, columns: Array, rows: Array) -> Array:
    """Bilinear values of a mesh at the given places, held constant beyond its edges."""
    # Numba compiles anew for read-only arrays, so every table is passed as one.
    sampled, values = np.empty(len(columns)), values.view()
    values.flags.writeable = False
    _sample(values, columns, rows, sampled)
    return sampled


@kernel
def _sample(values: Array, columns: Array, rows: Array, sampled: Array) -> None:
    for point in range(len(columns)):
        u = min(max(rows[point], 0.0), values.shape[0] - 1.0)
        v = min(max(columns[point], 0.0), values.shape[1] - 1.0)
        k, n = min(int(u), values.shape[0] - 2), min(int(v), values.shape[1] - 2)
        low = values[k, n] + (v - n) * (values[k, n + 1] - values[k, n])
        high = values[k + 1, n] + (v - n) * (values[k + 1, n + 1] - values[k + 1, n])
        sampled[point] = low + (u - k) * (high - low)


def bin_linearly(columns: Array, rows: Array, weights: Array, shape: tuple[int, int]) -> Array:
    """Share each weight between the four nodes around its place."""
    binned = np.zeros(shape)
    _add_to_bins(columns, rows, weights, binned)
    return binned


@kernel
def _add_to_bins(columns: Array, rows: Array, weights: Array, binned: Array) -> None:
    shape = binned.shape
    for point in range(len(columns)):
        u = min(max(rows[point], 0.0), shape[0] - 1.0)
        v = min(max(columns[point], 0.0), shape[1] - 1.0)
        k, n = min(int(u), shape[0] - 2), min(int(v), shape[1] - 2)
        high = weights[point] * (u - k)
        low = weights[point] - high
        binned[k, n] += low * (n + 1 - v)
        binned[k, n + 1] += low * (v - n)
        binned[k + 1, n] += high * (n + 1 - v)
        binned[k + 1, n + 1] += high * (v - n)


@kernel
def add_refined(fine: Array, coarse: Array) -> Array:
    """Add to `fine`, and return it, the bilinear values of a mesh with half as many cells."""
    for row in range(fine.shape[0]):
        below, above = coarse[row // 2], coarse[(row + 1) // 2]
        for column in range(fine.shape[1]):
            west, east = column // 2, (column + 1) // 2
            fine[row, column] += 0.25 * (below[west] + below[east] + above[west] + above[east])
    return fine
