"""A background that blends kernel estimates of several widths, weighed on unseen events."""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import KDTree

from flexetas.engine.threads import Array, in_parallel
from flexetas.numerics.mesh import Mesh
from flexetas.numerics.multiscale import KernelPyramid

# Kernel widths, as multiples of the distance to the NEIGHBOURS-th nearest background event.
WIDTHS = (1 / 8, 1 / 4, 1 / 2, 1, 2)
NEIGHBOURS = 12
# Time is cut into this many blocks, each with an equal share of the background events.
BLOCKS = 3


def _layers(
    mesh: Mesh, x: Array, y: Array, probabilities: Array
) -> Iterator[tuple[KernelPyramid, Array]]:
    """For each width, the kernels of these events and their weights, which sum to 1."""
    weights = probabilities + 1e-9
    # Every event at which the running sum passes a whole number: a declustered catalog.
    drawn = np.diff(np.floor(np.cumsum(weights) + 0.5), prepend=0) > 0
    drawn |= drawn.sum() < 3
    points = np.column_stack([x, y])
    spacing_of_events = KDTree(points[drawn]).query(points, [min(NEIGHBOURS, drawn.sum())])[0][:, 0]
    for width in WIDTHS:
        bandwidths = np.maximum(
            width * np.maximum(spacing_of_events, max(mesh.spacing)), 0.7 * max(mesh.spacing)
        )
        yield KernelPyramid(mesh, x, y, bandwidths), weights / weights.sum()


def densities_at(
    mesh: Mesh, x: Array, y: Array, probabilities: Array, at: tuple[Array, Array]
) -> Array:
    """One column for each width, and a last for the uniform density, at the places `at`."""
    layers = _layers(mesh, x, y, probabilities)
    columns = in_parallel(lambda layer: layer[0].density_at(layer[1], *at), layers)
    return np.column_stack([*columns, np.full(len(at[0]), 1 / mesh.plane.shape.area)])


def cross_fitted(mesh: Mesh, x: Array, y: Array, probabilities: Array) -> Array:
    """The densities at events in time order, each from the other blocks of time alone.

    An event then lends no support to its own background, and neither does its cluster.
    """
    shares = np.cumsum(probabilities + 1e-9)
    blocks = np.minimum(shares / shares[-1] * BLOCKS, BLOCKS - 1).astype(int)
    if blocks[0] == blocks[-1]:
        blocks = np.arange(len(x)) % 2
    densities = np.empty((len(x), len(WIDTHS) + 1))
    for block in np.unique(blocks):
        own, rest = blocks == block, blocks != block
        densities[own] = densities_at(mesh, x[rest], y[rest], probabilities[rest], (x[own], y[own]))
    return densities


def blend(mesh: Mesh, x: Array, y: Array, probabilities: Array, rates: Array) -> Array:
    """Σ rate · density on the mesh, for one rate per column of `densities_at`."""
    values = np.full(mesh.shape, rates[-1] / mesh.plane.shape.area)
    for rate, (kernels, weights) in zip(
        rates[:-1], _layers(mesh, x, y, probabilities), strict=False
    ):
        values += rate * kernels.density(weights)
    return values
