"""The filter that learns a gamma factor on each source of events, step by step through time.

A factor of mean m and relative variance u, credited with n events where e were expected of it at
a factor of 1, becomes (1/u + n) / (1/(u m) + e). An event's credit is shared out once, as in the
E step. Then the factor drifts back toward its prior. Factors are constant within a step.

The factors are those of the background's patches, as many for young parents, then one for each
rupture. `nodes` and `loads` say which patches a place belongs to, and with what shares.
"""

import math
from typing import NamedTuple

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
from flexetas.engine.threads import Array, inline, kernel


class Points(NamedTuple):
    """Rows (x, y, t) in time order. Those that are not `events` only ask for the rate."""

    places: Array
    events: Array
    nodes: Array
    loads: Array
    background: Array
    triggered: Array


class Young(NamedTuple):
    """The parents, each with its share of offspring in the region. Youth lasts `days`."""

    sources: Array
    weights: Array
    visible: Array
    nodes: Array
    loads: Array
    days: float


class Tables(NamedTuple):
    """g, and its density and integral in lag alone."""

    density: Array
    scaling: float
    axes: Axes
    lags: Array
    by_lag: Array
    until: Array


class Shocks(NamedTuple):
    """Ruptures, each with counts · (age + c)^(−p) aftershocks a day at a factor of 1.

    `footprints[point, shock]` is the prior density of their places, which counts as `prior_events`.
    Each event adds Gaussians of the `widths`, with the heights `peaks[point]`. Its weight is its
    credit times (age + c)^fading, and the prior's grows likewise, so older events count for less.
    """

    times: Array
    counts: Array
    c: float
    p: float
    footprints: Array
    prior_events: float
    fading: float
    widths: Array
    peaks: Array


@inline
def _spent(lag: float, lags: Array, by_lag: Array, until: Array, axes: Axes) -> float:
    n, a, b = lag_integral(lag, lags, axes)
    return until[n] + a * by_lag[n] + b * by_lag[n + 1]


@inline
def _omori(first: float, last: float, c: float, p: float) -> float:
    return ((last + c) ** (1 - p) - (first + c) ** (1 - p)) / (1 - p)


@inline
def _factor(mean: Array, offset: int, nodes: Array, loads: Array, row: int) -> float:
    total = 0.0
    for k in range(nodes.shape[1]):
        total += loads[row, k] * mean[offset + nodes[row, k]]
    return total


@inline
def _share_out(
    sums: Array, amount: float, offset: int, nodes: Array, loads: Array, row: int
) -> None:
    for k in range(nodes.shape[1]):
        sums[offset + nodes[row, k]] += amount * loads[row, k]


@kernel
def learn(
    stops: Array,
    seen: Array,
    points: Points,
    young: Young,
    g: Tables,
    shocks: Shocks,
    per_day: Array,
    prior: Array,
    memory: Array,
) -> tuple[Array, Array, Array, Array, Array]:
    """Run through the steps between `stops`, in which the catalog holds the shares `seen`.

    `per_day` is each patch's background, and `prior` and `memory` each factor's relative variance
    and the time in which it forgets: in days, or for a rupture in ln of its age.

    Returns each factor's mean and relative variance by step; the weight of each point in each
    footprint; for each point λ, and what learning adds to the region's rate and to its integral
    since the step began; and that integral over each whole step. None of these is thinned.
    """
    places, events, nodes, loads, background, triggered = points
    sources, weights, visible, homes, home_loads, youth = young
    density, scaling, axes, lags, by_lag, until = g
    ruptures, counts, c, p, footprints, prior_events, fading, widths, peaks = shocks
    patches, steps, count = len(per_day), len(stops) - 1, len(places)
    means, variances = np.empty((2, steps, len(prior)), np.float32)
    mean, variance = np.ones(len(prior)), prior.copy()
    credits, credited = np.zeros((count, len(ruptures))), np.zeros(len(ruptures))
    found, added = np.zeros((count, 3)), np.zeros(steps)
    births, factors = sources[:, TIME].copy(), np.ones(len(sources))
    terms, spent, by_end = np.zeros((3, len(births)))
    shifts = scaling * sources[:, EXCESS]
    heights = weights * np.exp(-2 * shifts)
    first = 0
    for step in range(steps):
        start, end = stops[step], stops[step + 1]
        means[step], variances[step] = mean, variance
        oldest, newest = np.searchsorted(births, start - youth), np.searchsorted(births, end)
        active = np.searchsorted(ruptures, start)
        on_priors = prior_events * (start - ruptures[:active] + c) ** fading
        expected, influence = np.zeros((2, len(prior)))
        expected[:patches] = per_day * (end - start)
        drifted = np.sum(per_day * (mean[:patches] - 1))
        added[step] = drifted * (end - start)
        for j in range(oldest, newest):
            factors[j] = _factor(mean, patches, homes, home_loads, j)
            if step == 0:
                by_end[j] = _spent(start - births[j], lags, by_lag, until, axes)
            spent[j], by_end[j] = by_end[j], _spent(end - births[j], lags, by_lag, until, axes)
            due = weights[j] * visible[j] * (by_end[j] - spent[j])
            _share_out(expected, due, patches, homes, home_loads, j)
            added[step] += (factors[j] - 1) * due
        for s in range(active):
            due = counts[s] * _omori(start - ruptures[s], end - ruptures[s], c, p)
            expected[2 * patches + s] = due
            added[step] += mean[2 * patches + s] * due

        i = first
        while i < count and (places[i, TIME] < end or step == steps - 1):
            x, y, time = places[i, X], places[i, Y], places[i, TIME]
            rate = background[i] * _factor(mean, 0, nodes, loads, i)
            rate += triggered[i]
            in_region, so_far = drifted, drifted * (time - start)
            before = max(np.searchsorted(births, time), oldest)
            for j in range(oldest, before):
                dx, dy = x - sources[j, X], y - sources[j, Y]
                u = distance_position(squared_distance(sources, j, dx, dy), axes)
                v = lag_position(time - births[j], axes)
                terms[j] = heights[j] * interpolate(density, u - shifts[j] * axes[1], v)
                rate += (factors[j] - 1) * terms[j]
                extra = (factors[j] - 1) * weights[j] * visible[j]
                n, b = split(v, len(lags))
                in_region += extra * (by_lag[n] + b * (by_lag[n + 1] - by_lag[n]))
                so_far += extra * (_spent(time - births[j], lags, by_lag, until, axes) - spent[j])
            shares = on_priors * footprints[i, :active]
            for j in range(first if active else 0):
                squared = (x - places[j, X]) ** 2 + (y - places[j, Y]) ** 2
                if events[j] and squared < 40 * widths[-1] ** 2:
                    near = 0.0
                    for k in range(len(widths)):
                        near += peaks[j, k] * math.exp(-0.5 * squared / widths[k] ** 2)
                    for s in range(active):
                        shares[s] += credits[j, s] * near
            for s in range(active):
                age, level = time - ruptures[s], mean[2 * patches + s] * counts[s]
                now = level * (age + c) ** -p
                shares[s] *= now / (on_priors[s] + credited[s])
                rate += shares[s]
                in_region += now
                so_far += level * _omori(start - ruptures[s], age, c, p)
            found[i, 0], found[i, 1], found[i, 2] = rate, in_region, so_far
            if events[i]:
                inverse = 1 / max(rate, 1e-300)
                own = background[i] * inverse
                _share_out(influence, own, 0, nodes, loads, i)
                for j in range(oldest, before):
                    _share_out(influence, terms[j] * inverse, patches, homes, home_loads, j)
                credits[i, :active] = shares * inverse
            i += 1

        offspring = influence * mean
        for s in range(active):
            offspring[2 * patches + s] = credits[first:i, s].sum()
            for j in range(first, i):
                credits[j, s] *= (places[j, TIME] - ruptures[s] + c) ** fading
                credited[s] += credits[j, s]
        first = i
        for f in range(2 * patches + active):
            more = 1 + variance[f] * offspring[f]
            mean[f] *= more / (1 + variance[f] * mean[f] * seen[step] * expected[f])
            variance[f] /= more
        for s in range(active):
            f, born = 2 * patches + s, ruptures[s] - c
            elapsed = math.log((end - born) / (start - born)) / memory[f]
            mean[f], variance[f] = drift(mean[f], variance[f], prior[f], elapsed)
        # Patches drift slowly, so once a day is enough.
        days = math.floor(end - stops[0] + 1e-9) - math.floor(start - stops[0] + 1e-9)
        for f in range(2 * patches if days else 0):
            mean[f], variance[f] = drift(mean[f], variance[f], prior[f], days / memory[f])
    return means, variances, credits, found, added


@inline
def drift(mean: float, variance: float, prior: float, elapsed: float) -> tuple[float, float]:
    """A factor's mean and relative variance after `elapsed` memories without news.

    Its logarithm is pulled back to the prior as in an Ornstein–Uhlenbeck process.
    """
    kept = np.exp(-elapsed)
    later = kept**2 * variance + (1 - kept**2) * prior
    return np.exp(kept * np.log(mean) + (later - kept * variance - (1 - kept) * prior) / 2), later
