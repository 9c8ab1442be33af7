"""The triggered rate Σ_j w_j g_j: at points, over the whole region, and in forecast cells.

Rates are per unit of plane area and per day. Only parents strictly before a time count.
"""

import math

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
from flexetas.engine.threads import Array, inline, kernel

# Cell rates are computed for this many times at once: one vector operation per distance.
KNOTS = 8
# The columns of `cells`: the midpoint, then the vectors from it to the east and north sides.
EAST_X, EAST_Y, NORTH_X, NORTH_Y = range(2, 6)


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


@inline
def _fill_profile(
    profile: Array, lag: float, window: float, by_lag: Array, until: Array, lags: Array, axes: Axes
) -> None:
    """g at each distance node: at the lag, or its mean over [lag, lag + window]."""
    if lag <= 0:
        profile[:] = 0
    elif window == 0:
        n, b = split(lag_position(lag, axes), len(lags))
        for k in range(len(profile)):
            profile[k] = by_lag[n, k] + b * (by_lag[n + 1, k] - by_lag[n, k])
    else:
        m, a, b = lag_integral(lag, lags, axes)
        n, c, d = lag_integral(lag + window, lags, axes)
        for k in range(len(profile)):
            mass = until[n, k] + c * by_lag[n, k] + d * by_lag[n + 1, k]
            mass -= until[m, k] + a * by_lag[m, k] + b * by_lag[m + 1, k]
            profile[k] = max(mass, 0.0) / window


@inline
def _add(rates: Array, cell: int, profile: Array, position: float, share: float) -> None:
    k, a = split(position, len(profile))
    for knot in range(KNOTS):
        rates[cell, knot] += share * (
            profile[k, knot] + a * (profile[k + 1, knot] - profile[k, knot])
        )


@kernel
def rate_in_cells(
    cells: Array,
    times: Array,
    window: float,
    sources: Array,
    weights: Array,
    by_lag: Array,
    until: Array,
    lags: Array,
    scaling: float,
    axes: Axes,
    core: float,
) -> Array:
    """The rate in each cell at KNOTS times. by_lag is g as [lag, distance], until its lag integral.

    `weights` are [parent, time]. With a window of 0 this is the rate at the midpoint and the
    instant. Otherwise it is the mean over the cell and the window: a cell near the parent is
    quartered until each piece is small beside its distance, or beside `core`, and pieces are
    summed by the two-point Gauss rule.
    """
    rates = np.zeros((len(cells), KNOTS))
    profile = np.empty((by_lag.shape[1], KNOTS))
    pieces = np.empty((128, 3))
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS]
        height, offset = math.exp(-2 * shift), shift * axes[1]
        flat_within = (core * math.exp(shift)) ** 2
        for knot in range(KNOTS):
            lag = times[knot] - sources[j, TIME]
            _fill_profile(profile[:, knot], lag, window, by_lag, until, lags, axes)
            for k in range(len(profile)):
                profile[k, knot] *= weights[j, knot]
        for cell in range(len(cells)):
            dx, dy = cells[cell, X] - sources[j, X], cells[cell, Y] - sources[j, Y]
            squared = squared_distance(sources, j, dx, dy)
            ex, ey = cells[cell, EAST_X], cells[cell, EAST_Y]
            nx, ny = cells[cell, NORTH_X], cells[cell, NORTH_Y]
            size = 0.0
            if window:
                size = squared_distance(sources, j, ex, ey) + squared_distance(sources, j, nx, ny)
            if 200 * size <= squared:
                _add(rates, cell, profile, distance_position(squared, axes) - offset, height)
                continue
            pieces[0, 0], pieces[0, 1], pieces[0, 2] = dx, dy, 1.0
            count = 1
            while count:
                count -= 1
                dx, dy, side = pieces[count, 0], pieces[count, 1], pieces[count, 2]
                room = max(squared_distance(sources, j, dx, dy), flat_within)
                small = 8 * size * side * side <= room
                step = side / math.sqrt(3.0) if small else side / 2
                for east, north in ((-step, -step), (-step, step), (step, -step), (step, step)):
                    x, y = dx + east * ex + north * nx, dy + east * ey + north * ny
                    if small:
                        position = distance_position(squared_distance(sources, j, x, y), axes)
                        _add(rates, cell, profile, position - offset, height * side * side / 4)
                    else:
                        pieces[count, 0], pieces[count, 1], pieces[count, 2] = x, y, step
                        count += 1
    return rates
