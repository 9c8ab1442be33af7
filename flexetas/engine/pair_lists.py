"""Listing, for each child, its earlier parents or groups of them, and their places in g's table."""

import numpy as np

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    W11,
    W12,
    W22,
    Axes,
    X,
    Y,
    distance_position,
    lag_position,
    split,
    squared_distance,
)
from flexetas.engine.parent_groups import (
    EARLY,
    EAST,
    FIRST,
    LAST,
    LOW,
    NORTH,
    SOUTH,
    TT,
    WEIGHT,
    WEST,
    XX,
    XY,
    YY,
)
from flexetas.engine.threads import Array, inline, kernel

# Listed positions are fixed-point numbers, so that a pair takes eight bytes.
SUBDIVISIONS = 128
WIDE_ERROR = 0.02
# The series would move a wide group so near that g overshoots many times; in ln Δs and ln Δt.
WIDE_SHIFT = 0.5
# The layers of a guide[distance, lag]: bounds on Δs² |∂²g/∂Δs²| and Δt² |∂²g/∂Δt²| nearby, and
# the ratios Δs g'' / g' and Δt g'' / g'.
BEND_IN_SPACE, BEND_IN_TIME, RATIO_IN_SPACE, RATIO_IN_TIME = range(4)


@inline
def _fixed_point(position: float) -> int:
    return int(min(max(position * SUBDIVISIONS + 0.5, 0.0), 65535.0))


def list_all(children: Array, sources: Array, axes: Axes) -> tuple[Array, Array, Array]:
    """(starts, parents, positions) of every earlier parent of each child (x, y, t)."""
    starts = np.r_[0, np.cumsum(np.searchsorted(sources[:, TIME], children[:, TIME]))]
    entries = starts, np.empty(starts[-1], np.uint32), np.empty((starts[-1], 2), np.uint16)
    _list_all(children, sources, axes, *entries)
    return entries


@kernel
def _list_all(
    children: Array, sources: Array, axes: Axes, starts: Array, parents: Array, positions: Array
) -> None:
    for i in range(len(children)):
        for j in range(starts[i + 1] - starts[i]):
            dx, dy = children[i, X] - sources[j, X], children[i, Y] - sources[j, Y]
            u = distance_position(squared_distance(sources, j, dx, dy), axes)
            v = lag_position(children[i, TIME] - sources[j, TIME], axes)
            pair = starts[i] + j
            parents[pair] = j
            positions[pair, 0], positions[pair, 1] = _fixed_point(u), _fixed_point(v)


@inline
def _spreads(groups: Array, j: int, dx: float, dy: float, squared: float) -> tuple[float, float]:
    """A group's variances along and across the line of sight, each over Δs²."""
    w11, w12, w22 = groups[j, W11], groups[j, W12], groups[j, W22]
    a, b, c = w11 * w11 + w12 * w12, w12 * (w11 + w22), w12 * w12 + w22 * w22
    xx, xy, yy = groups[j, XX], groups[j, XY], groups[j, YY]
    x, y = a * dx + b * dy, b * dx + c * dy
    inverse = 1 / squared
    along = (x * x * xx + 2 * x * y * xy + y * y * yy) * inverse * inverse
    return along, (a * xx + 2 * b * xy + c * yy) * inverse - along


@inline
def _extents(groups: Array, j: int, squared: float, time: float) -> tuple[float, float]:
    """The squares of a group's diagonal over its Δs, and of half its span over its least lag."""
    width, height = groups[j, EAST] - groups[j, WEST], groups[j, NORTH] - groups[j, SOUTH]
    rising = squared_distance(groups, j, width, height)
    falling = squared_distance(groups, j, width, -height)
    span = 0.5 * (groups[j, LAST] - groups[j, FIRST]) / (time - groups[j, LAST])
    return max(rising, falling) / squared, span * span


@inline
def _worst_case(
    groups: Array, j: int, x: float, y: float, time: float, guide: Array, scaling: float, axes: Axes
) -> float:
    """The error of a group too wide for a series: a share of its term at its nearest point."""
    dx = x - min(max(x, groups[j, WEST]), groups[j, EAST])
    dy = y - min(max(y, groups[j, SOUTH]), groups[j, NORTH])
    shift = scaling * groups[j, EXCESS]
    u = distance_position(squared_distance(groups, j, dx, dy), axes) - shift * axes[1]
    k, _ = split(u, guide.shape[0])
    n, _ = split(lag_position(time - groups[j, LAST], axes), guide.shape[1])
    return WIDE_ERROR * groups[j, WEIGHT] * guide[k, n, BEND_IN_TIME]


@kernel
def list_groups(
    children: Array,
    allowed_error: Array,
    groups: Array,
    halves: Array,
    roots: Array,
    guide: Array,
    scaling: float,
    axes: Axes,
    widest: float,
    listed: Array,
    positions: Array,
) -> Array:
    """Fill `listed` and `positions` with groups that cover each child's earlier parents once.

    A group is taken whole if its extent is under `widest` times its distance and its lag, and
    the second-order term of its share of λ is under the child's allowance. It then stands where
    g equals its mean over the group to second order, a little nearer and sooner than its centre.
    A group wider than its distance or lag must also matter little wherever its members lie.
    Returns each child's first entry; stops short of the last child when the buffers are full.
    """
    starts = np.zeros(len(children) + 1, np.int64)
    stack = np.empty(len(roots) + 256, np.int32)
    flat_within = np.exp(2 * axes[0])
    count = 0
    for i in range(len(children)):
        x, y, time = children[i, X], children[i, Y], children[i, TIME]
        depth = len(roots)
        for root in range(depth):
            stack[root] = roots[root]
        while depth:
            depth -= 1
            j = stack[depth]
            if groups[j, FIRST] >= time:
                continue
            half = EARLY
            if groups[j, LAST] < time:
                dx, dy = x - groups[j, X], y - groups[j, Y]
                squared = max(squared_distance(groups, j, dx, dy), flat_within)
                lag = max(time - groups[j, TIME], time - groups[j, LAST])
                in_space, in_time = _extents(groups, j, squared, time)
                extent = max(in_space, in_time)
                if extent <= widest * widest and (
                    extent <= 1
                    or _worst_case(groups, j, x, y, time, guide, scaling, axes) <= allowed_error[i]
                ):
                    u, v = distance_position(squared, axes), lag_position(lag, axes)
                    error = 0.0
                    if halves[j, EARLY] >= 0:
                        shift = scaling * groups[j, EXCESS]
                        k, _ = split(u - shift * axes[1], guide.shape[0])
                        n, _ = split(v, guide.shape[1])
                        along, across = _spreads(groups, j, dx, dy, squared)
                        spread = groups[j, TT] / (lag * lag)
                        in_space = guide[k, n, BEND_IN_SPACE] * (along + across / 4)
                        in_time = guide[k, n, BEND_IN_TIME] * spread
                        error = 0.5 * (in_space + in_time) * groups[j, WEIGHT]
                        if shift:
                            error *= np.exp(-2 * shift)
                        least = -WIDE_SHIFT if extent > 1 and allowed_error[i] < np.inf else -np.inf
                        du = 0.5 * (guide[k, n, RATIO_IN_SPACE] * along + across)
                        dv = 0.5 * guide[k, n, RATIO_IN_TIME] * spread
                        u, v = u + axes[1] * max(du, least), v + axes[3] * max(dv, least)
                    if error <= allowed_error[i]:
                        if count == len(listed):
                            return starts[: i + 1]
                        listed[count] = j
                        positions[count, 0], positions[count, 1] = _fixed_point(u), _fixed_point(v)
                        count += 1
                        continue
                if in_space > in_time:
                    half = LOW
            stack[depth], stack[depth + 1] = halves[j, half], halves[j, half + 1]
            depth += 2
        starts[i + 1] = count
    return starts


def renumber(listed: Array, group_count: int) -> Array:
    """Return the groups in use and make `listed` index them, since short arrays stay in cache."""
    used = np.empty(min(len(listed), group_count), np.uint32)
    return used[: _renumber(listed, np.zeros(group_count, np.uint32), used)].copy()


@kernel
def _renumber(listed: Array, local: Array, used: Array) -> int:
    for entry in range(len(listed)):
        local[listed[entry]] = 1
    count = 0
    for group in range(len(local)):
        if local[group]:
            local[group], used[count] = count, group
            count += 1
    for entry in range(len(listed)):
        listed[entry] = local[listed[entry]]
    return count


def log_moments(sources: Array, stride: int) -> Array:
    """Standard deviations of ln(1 + Δs) and ln(1 + Δt) over every stride-th pair j < i."""
    sums = np.zeros(5)
    _add_log_moments(sources, stride, sums)
    means = sums / max(sums[0], 1.0)
    return np.sqrt(np.maximum(means[2::2] - means[1::2] ** 2, 0.0))


@kernel
def _add_log_moments(sources: Array, stride: int, sums: Array) -> None:
    j = 0
    for i in range(1, len(sources)):
        while j < i:
            lag = sources[i, TIME] - sources[j, TIME]
            if lag > 0:
                dx, dy = sources[i, X] - sources[j, X], sources[i, Y] - sources[j, Y]
                u = np.log(1 + np.sqrt(squared_distance(sources, j, dx, dy)))
                v = np.log(1 + lag)
                for moment, value in enumerate((1.0, u, u * u, v, v * v)):
                    sums[moment] += value
            j += stride
        j -= i
