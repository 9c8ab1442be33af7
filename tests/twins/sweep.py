"""The E step with the whole matrix of probabilities in memory."""

import numpy as np

from tests.twins.lookup import EXCESS, pair_densities, positions, separations


def probabilities(points, sources, background, weights, table, scaling, axes):
    """(λ_i, p_ij)."""
    terms = weights * pair_densities(points, sources, table, scaling, axes)
    intensity = background + terms.sum(axis=1)
    return intensity, terms / intensity[:, None]


def counts_at_nodes(points, sources, background, weights, table, scaling, axes):
    """Σ p_ij, each shared between nodes in proportion to what they add to g_ij."""
    intensity, _ = probabilities(points, sources, background, weights, table, scaling, axes)
    distance, lag = separations(points, sources)
    scale = np.exp(scaling * sources[:, EXCESS])
    near, soon = (
        np.maximum(1 - np.abs(np.clip(place, 0, size - 2).reshape(-1, 1) - np.arange(size)), 0)
        for place, size in zip(positions(distance / scale, lag, axes), table.shape, strict=True)
    )
    shares = (lag > 0) * weights / scale**2 / intensity[:, None]
    return table * ((near * shares.reshape(-1, 1)).T @ soon)


def log_moments(sources, stride):
    distance, lag = (
        values[np.tril_indices(len(sources), -1)] for values in separations(sources, sources)
    )
    distance, lag = distance[::stride], lag[::stride]
    return np.log1p([distance[lag > 0], lag[lag > 0]]).std(axis=1)
