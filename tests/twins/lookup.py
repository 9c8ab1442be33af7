"""Tables of g, and the sums over parents that read them, as dense NumPy."""

import numpy as np
from scipy.ndimage import map_coordinates

X, Y, TIME, EXCESS = range(4)


def shape_matrix(axis_ratio, theta):
    """S = R(θ) diag(η, 1/η) R(θ)ᵀ."""
    angle = np.radians(theta)
    turn = np.array([[np.cos(angle), -np.sin(angle)], [np.sin(angle), np.cos(angle)]])
    return turn @ np.diag([axis_ratio, 1 / axis_ratio]) @ turn.T


def mahalanobis(dx, dy, axis_ratio, theta):
    inverse = np.linalg.inv(shape_matrix(axis_ratio, theta))
    return np.sqrt(inverse[0, 0] * dx**2 + 2 * inverse[0, 1] * dx * dy + inverse[1, 1] * dy**2)


def separations(points, sources):
    """(Δs, Δt)[point, parent], each parent measuring with its own W."""
    offsets = points[:, None, :2] - sources[None, :, :2]
    whitening = sources[:, [4, 5, 5, 6]].reshape(-1, 2, 2)
    distance = np.linalg.norm(np.einsum("jab,ijb->ija", whitening, offsets), axis=-1)
    return distance, points[:, None, TIME] - sources[None, :, TIME]


def positions(distance, lag, axes):
    return (
        (np.log(np.maximum(distance, 1e-150)) - axes[0]) * axes[1],
        (np.log(np.maximum(lag, 1e-150)) - axes[2]) * axes[3],
    )


def read(table, u, v):
    """Bilinear between nodes; flat below the first node and from the last but one."""
    u, v = np.broadcast_arrays(u, v)
    held = np.clip(u, 0, table.shape[0] - 2), np.clip(v, 0, table.shape[1] - 2)
    return map_coordinates(table, held, order=1)


def pair_densities(points, sources, table, scaling, axes):
    """g_ij = table(Δs / s_j, Δt) / s_j² for Δt > 0, and 0 otherwise."""
    distance, lag = separations(points, sources)
    scale = np.exp(scaling * sources[:, EXCESS])
    return (lag > 0) * read(table, *positions(distance / scale, lag, axes)) / scale**2


def rate_at_points(points, sources, weights, table, scaling, axes):
    return pair_densities(points, sources, table, scaling, axes) @ weights


def gauss(low, high, count):
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def rate_in_cells(cells, time, window, sources, weights, table, scaling, axes, side=24):
    """The mean of the rate over each parallelogram and [time, time + window], by brute force."""
    earlier = sources[:, TIME] < time
    model = sources[earlier], weights[earlier], table, scaling, axes
    if not window:
        return rate_at_points(np.column_stack([cells[:, :2], np.full(len(cells), time)]), *model)
    steps = (2 * np.arange(side) + 1) / side - 1
    east, north = (grid.reshape(-1, 1) for grid in np.meshgrid(steps, steps))
    places = cells[:, None, :2] + east * cells[:, None, 2:4] + north * cells[:, None, 4:6]
    places = places.reshape(-1, 2)
    total = sum(
        share * rate_at_points(np.column_stack([places, np.full(len(places), when)]), *model)
        for when, share in zip(*gauss(time, time + window, 8), strict=True)
    )
    return total.reshape(len(cells), -1).mean(axis=1) / window
