"""Gaussian kernels and linear interpolation on a mesh, with nothing cut off."""

import numpy as np


def kernels(points, shape):
    """[point, row, column] of exp(-d² / 2h²)."""
    rows, columns = np.indices(shape)
    column, row, across, up = points.T[:, :, None, None]
    return np.exp(-0.5 * (((columns - column) / across) ** 2 + ((rows - row) / up) ** 2))


def tents(columns, rows, shape):
    """[point, row, column] of each node's share in a point, held at the mesh's edges."""
    up, across = (
        np.maximum(1 - np.abs(np.clip(place, 0, size - 1)[:, None] - np.arange(size)), 0)
        for place, size in zip((rows, columns), shape, strict=True)
    )
    return up[:, :, None] * across[:, None, :]


def refined(coarse):
    rows, columns = np.indices(2 * np.array(coarse.shape) - 1) / 2
    shares = tents(columns.ravel(), rows.ravel(), coarse.shape)
    return (shares * coarse).sum(axis=(1, 2)).reshape(rows.shape)
