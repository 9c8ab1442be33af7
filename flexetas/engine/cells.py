"""The triggered rate Σ_j w_j g_j in forecast cells, per unit of plane area and per day."""

import math
from functools import partial

import numpy as np

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    Axes,
    X,
    Y,
    lag_integral,
    lag_position,
    split,
    squared_distance,
)
from flexetas.engine.threads import Array, inline, kernel

# A parent's points in the cells are gathered until there are about this many, and then summed.
BATCH = 2000
# The columns of `cells`: the midpoint, then the vectors from it to the east and north sides.
EAST_X, EAST_Y, NORTH_X, NORTH_Y = range(2, 6)
# A float's bits, read as an integer, count powers of two in steps of 2^52.
ROOT_HALF_BITS, LN_2 = int(np.sqrt(0.5).view(np.int64)), math.log(2)


@inline
def log(value: float) -> float:
    """ln of a positive number, to rounding. Unlike the C library's, it runs on vectors.

    With value = 2^power · m, and m within √2 of 1, ln m = 2 artanh((m − 1) / (m + 1)).
    """
    bits = np.float64(value).view(np.int64)
    power = (bits - ROOT_HALF_BITS) >> 52
    m = np.int64(bits - (power << 52)).view(np.float64)
    z, series = (m - 1) / (m + 1), 0.0
    for odd in range(17, 0, -2):
        series = series * (z * z) + 1 / odd
    return float(power * LN_2 + 2 * z * series)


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


@partial(kernel, allocates=False)
def _add_points(
    rates: Array, profile: Array, cells: Array, shares: Array, squares: Array, axes: Axes
) -> None:
    """Add to each point's cell its share of profile[time, distance], at Δs² = `squares`.

    The logarithms have a loop of their own, so that they are taken many at a time.
    """
    positions = squares  # Overwritten in place.
    for point in range(len(cells)):
        position = (0.5 * log(squares[point] + 1e-300) - axes[0]) * axes[1]
        positions[point] = min(max(position, 0.0), profile.shape[1] - 2.0)
    for knot in range(len(profile)):
        g, sums = profile[knot], rates[knot]
        for point in range(len(cells)):
            # Unsigned indices spare the check for negative ones.
            k = np.uint32(positions[point])
            a = positions[point] - k
            sums[cells[point]] += shares[point] * (g[k] + a * (g[k + np.uint32(1)] - g[k]))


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
    """rate[time, cell]. by_lag is g as [lag, distance], and `until` its integral over lags.

    `weights` are [parent, time]. With a window of 0 this is the rate at the midpoint and the
    instant. Otherwise it is the mean over the cell and the window: a cell near the parent is
    quartered until each piece is small beside its distance, or beside `core`, and pieces are
    summed by the two-point Gauss rule.
    """
    rates = np.zeros((len(times), len(cells)))
    profile = np.empty((len(times), by_lag.shape[1]))
    pieces, room = np.empty((128, 3)), BATCH + 4 + len(cells)
    owners, shares, squares = np.empty(room, np.uint32), np.empty(room), np.empty(room)
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS]
        stretched = axes[0] + shift, axes[1], axes[2], axes[3]
        height, flat_within = math.exp(-2 * shift), (core * math.exp(shift)) ** 2
        for knot in range(len(times)):
            lag = times[knot] - sources[j, TIME]
            _fill_profile(profile[knot], lag, window, by_lag, until, lags, axes)
            for k in range(profile.shape[1]):
                profile[knot, k] *= height * weights[j, knot]
        n = 0
        for cell in range(len(cells)):
            dx, dy = cells[cell, X] - sources[j, X], cells[cell, Y] - sources[j, Y]
            squared = squared_distance(sources, j, dx, dy)
            ex, ey = cells[cell, EAST_X], cells[cell, EAST_Y]
            nx, ny = cells[cell, NORTH_X], cells[cell, NORTH_Y]
            size = 0.0
            if window:
                size = squared_distance(sources, j, ex, ey) + squared_distance(sources, j, nx, ny)
            if 200 * size <= squared:
                owners[n], shares[n], squares[n] = cell, 1.0, squared
                n += 1
                continue
            pieces[0, 0], pieces[0, 1], pieces[0, 2] = dx, dy, 1.0
            count = 1
            while count:
                if n > BATCH:
                    _add_points(rates, profile, owners[:n], shares, squares, stretched)
                    n = 0
                count -= 1
                dx, dy, side = pieces[count, 0], pieces[count, 1], pieces[count, 2]
                away = max(squared_distance(sources, j, dx, dy), flat_within)
                small = 8 * size * side * side <= away
                step = side / math.sqrt(3.0) if small else side / 2
                for east, north in ((-step, -step), (-step, step), (step, -step), (step, step)):
                    x, y = dx + east * ex + north * nx, dy + east * ey + north * ny
                    if small:
                        owners[n], shares[n] = cell, side * side / 4
                        squares[n] = squared_distance(sources, j, x, y)
                        n += 1
                    else:
                        pieces[count, 0], pieces[count, 1], pieces[count, 2] = x, y, step
                        count += 1
        _add_points(rates, profile, owners[:n], shares, squares, stretched)
    return rates
