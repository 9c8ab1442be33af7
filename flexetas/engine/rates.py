"""The triggered rate Σ_j w_j g_j: at points, and over the whole region.

Rates are per unit of plane area and per day. Only parents strictly before a time count.
"""

import numpy as np

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    Axes,
    X,
    Y,
    distance_position,
    interpolate,
    lag_integral,
    lag_position,
    split,
    squared_distance,
)
from flexetas.engine.region_mass import STRIDE
from flexetas.engine.threads import Array, kernel


def rate_at_points(
    points: Array, sources: Array, weights: Array, table: Array, scaling: float, axes: Axes
) -> Array:
    """The rate at each row (x, y, t) of `points`."""
    rates, shifts = np.zeros(len(points)), scaling * sources[:, EXCESS]
    _add_rates(points, sources, weights * np.exp(-2 * shifts), shifts, table, axes, rates)
    return rates


@kernel
def _add_rates(
    points: Array,
    sources: Array,
    heights: Array,
    shifts: Array,
    table: Array,
    axes: Axes,
    rates: Array,
) -> None:
    for i in range(len(points)):
        for j in range(len(sources)):
            lag = points[i, TIME] - sources[j, TIME]
            if lag <= 0:
                break
            dx, dy = points[i, X] - sources[j, X], points[i, Y] - sources[j, Y]
            u = distance_position(squared_distance(sources, j, dx, dy), axes) - shifts[j] * axes[1]
            rates[i] += heights[j] * interpolate(table, u, lag_position(lag, axes))


@kernel
def rate_in_region(
    times: Array,
    sources: Array,
    weights: Array,
    reach: Array,
    within: Array,
    lags: Array,
    scaling: float,
    axes: Axes,
) -> Array:
    """Two rows: the region's rate at each of the sorted times, and its integral up to them.

    within[k, n] is the integral of g over the disc of radius node k, at lag node n.
    """
    totals = np.zeros((2, len(times)))
    profile, integral = np.empty(len(lags)), np.empty(len(lags))
    upper = lags[1:] - np.diff(lags) * axes[3]
    lower = np.diff(lags) - upper
    for j in range(len(sources)):
        profile[:] = 0
        for radius in range(reach.shape[1]):
            if reach[j, radius]:
                k, a = split(radius * STRIDE - scaling * sources[j, EXCESS] * axes[1], len(within))
                share = weights[j] * reach[j, radius]
                for n in range(len(lags)):
                    profile[n] += share * (within[k, n] + a * (within[k + 1, n] - within[k, n]))
        for n in range(len(lags)):
            profile[n] = max(profile[n], 0.0)
        integral[0] = profile[0] * lags[0]
        for n in range(len(lags) - 1):
            integral[n + 1] = integral[n] + lower[n] * profile[n] + upper[n] * profile[n + 1]
        for i in range(np.searchsorted(times, sources[j, TIME], side="right"), len(times)):
            lag = times[i] - sources[j, TIME]
            n, b = split(lag_position(lag, axes), len(lags))
            totals[0, i] += profile[n] + b * (profile[n + 1] - profile[n])
            n, a, b = lag_integral(lag, lags, axes)
            totals[1, i] += integral[n] + a * profile[n] + b * profile[n + 1]
    return totals
