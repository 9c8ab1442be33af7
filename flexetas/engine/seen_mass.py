"""The integrals of `region_mass`, where the share of offspring that is seen changes in steps.

With a share h(t), a parent's visible mass is Σ_e (h before e − h after e) C(r, e − t) over the
steps' edges e. `lag_weights` bins those terms on the lag axis once, so that later integrals cost
the same however many steps there are.
"""

import numpy as np

from flexetas.engine.lookup import EXCESS, TIME, Axes, lag_position, split
from flexetas.engine.region_mass import STRIDE
from flexetas.engine.threads import Array, kernel


@kernel
def lag_weights(sources: Array, edges: Array, falls: Array, axes: Axes, lags: int) -> Array:
    """weights[parent, lag node], for a share that falls by `falls` at the sorted `edges`."""
    weights, row = np.zeros((len(sources), lags), np.float32), np.zeros(lags)
    for j in range(len(sources)):
        row[:] = 0
        for e in range(np.searchsorted(edges, sources[j, TIME], side="right"), len(edges)):
            n, b = split(lag_position(edges[e] - sources[j, TIME], axes), lags)
            row[n] += falls[e] * (1 - b)
            row[n + 1] += falls[e] * b
        weights[j] = row
    return weights


@kernel
def seen_mass(
    sources: Array, reach: Array, by_lag: Array, cumulative: Array, scaling: float, axes: Axes
) -> tuple[Array, Array]:
    """Each parent's mass of g that is in the region and seen, and its slope in ln scale."""
    mass, slope = np.zeros(len(sources)), np.zeros(len(sources))
    for j in range(len(sources)):
        shift, nodes = scaling * sources[j, EXCESS] * axes[1], np.flatnonzero(by_lag[j])
        for radius in np.flatnonzero(reach[j]):
            k, a = split(radius * STRIDE - shift, cumulative.shape[0])
            near = far = 0.0
            for n in nodes:
                near += by_lag[j, n] * cumulative[k, n]
                far += by_lag[j, n] * cumulative[k + 1, n]
            mass[j] += reach[j, radius] * (near + a * (far - near))
            slope[j] -= reach[j, radius] * (far - near) * axes[1]
    return np.maximum(mass, 0.0), slope


@kernel
def seen_weight(
    sources: Array,
    reach: Array,
    by_lag: Array,
    weights: Array,
    shape: tuple[int, int],
    scaling: float,
    axes: Axes,
) -> Array:
    """The table V for which Σ_j w_j seen_mass_j = Σ V · cumulative, whatever g is."""
    table = np.zeros(shape)
    for j in range(len(sources)):
        shift, nodes = scaling * sources[j, EXCESS] * axes[1], np.flatnonzero(by_lag[j])
        for radius in np.flatnonzero(reach[j]):
            k, a = split(radius * STRIDE - shift, shape[0])
            for n in nodes:
                share = weights[j] * reach[j, radius] * by_lag[j, n]
                table[k, n] += share * (1 - a)
                table[k + 1, n] += share * a
    return table
