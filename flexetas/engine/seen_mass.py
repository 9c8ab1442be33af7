"""The integrals of `region_mass`, where the share of offspring that is seen changes through time.

With a mean share h_n between the lags n − 1 and n, a parent's visible mass within the radius r is
Σ_n (h_n − h_{n+1}) C(r, lag_n). Those differences are the parent's row of `by_lag`, so a sum costs
the same however often the share changes. `cumulative` is C at those lags.
"""

import numpy as np

from flexetas.engine.lookup import EXCESS, Axes, split
from flexetas.engine.region_mass import STRIDE
from flexetas.engine.threads import Array, kernel


@kernel
def seen_mass(
    sources: Array, reach: Array, by_lag: Array, cumulative: Array, scaling: float, axes: Axes
) -> tuple[Array, Array]:
    """Each parent's mass of g that is in the region and seen, and its slope in ln scale."""
    mass, slope = np.zeros(len(sources)), np.zeros(len(sources))
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS] * axes[1]
        for radius in range(reach.shape[1]):
            if reach[j, radius]:
                k, a = split(radius * STRIDE - shift, cumulative.shape[0])
                near = rise = 0.0
                for n in range(by_lag.shape[1]):
                    near += by_lag[j, n] * cumulative[k, n]
                    rise += by_lag[j, n] * (cumulative[k + 1, n] - cumulative[k, n])
                mass[j] += reach[j, radius] * (near + a * rise)
                slope[j] -= reach[j, radius] * rise * axes[1]
    return np.maximum(mass, 0.0), slope


@kernel
def seen_weight(
    sources: Array,
    reach: Array,
    by_lag: Array,
    weights: Array,
    distances: int,
    scaling: float,
    axes: Axes,
) -> Array:
    """The table V for which Σ_j w_j seen_mass_j = Σ V · cumulative, whatever g is."""
    table = np.zeros((distances, by_lag.shape[1]))
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS] * axes[1]
        for radius in range(reach.shape[1]):
            if reach[j, radius]:
                k, a = split(radius * STRIDE - shift, distances)
                share = weights[j] * reach[j, radius]
                near, far = table[k], table[k + 1]
                for n in range(by_lag.shape[1]):
                    near[n] += share * (1 - a) * by_lag[j, n]
                for n in range(by_lag.shape[1]):
                    far[n] += share * a * by_lag[j, n]
    return table
