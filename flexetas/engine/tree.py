"""Groups of parents, and the list of groups that each child interacts with.

g changes on the scale of log distance and of log lag separately, so an old cluster close by
must be cut finely in space only, and a fresh one far away in time only. Every group here can
be halved either way. Groups 0 to n-1 are the single parents; the rest come from merging the
binary space partitions of neighbouring runs of events, pairwise, up to the whole catalog.
"""

import numpy as np

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    W22,
    Axes,
    X,
    Y,
    distance_position,
    interpolate,
    lag_position,
    squared_distance,
)
from flexetas.engine.threads import Array, inline, kernel

# A group's row starts like a parent's, with means weighted by productivity, and goes on:
WEIGHT, SPREAD, TIME_SPREAD, FIRST, LAST, WEST, EAST, SOUTH, NORTH = range(7, 16)
EARLY, LATE, LOW, HIGH = range(4)
# Listed positions are fixed-point numbers, so that a pair takes eight bytes.
SUBDIVISIONS = 128


@kernel
def space_keys(x: Array, y: Array) -> Array:
    """Unique keys whose leading bits halve the plane in x and y by turns (Morton order)."""
    west, south = x.min(), y.min()
    per_unit = (2**20 - 1) / max(x.max() - west, y.max() - south, 1e-12)
    keys = np.zeros(len(x), np.int64)
    for j in range(len(x)):
        column, row = int((x[j] - west) * per_unit), int((y[j] - south) * per_unit)
        for bit in range(20):
            keys[j] |= ((column >> bit & 1) << 2 * bit) | ((row >> bit & 1) << 2 * bit + 1)
        keys[j] = keys[j] << 23 | j
    return keys


@kernel
def link_groups(leaf_keys: Array, bands: Array) -> tuple[Array, Array]:
    """Each group's halves (EARLY, LATE, LOW, HIGH), and one root for each band of parents."""
    count = len(leaf_keys)
    capacity = count * (2 + int(np.log2(count)))
    halves = np.empty((capacity, 4), np.int32)
    keys = np.empty(capacity, np.int64)
    # The highest bit in which a group's keys differ, as a mask; 0 for a single parent.
    masks = np.zeros(capacity, np.int64)
    keys[:count], halves[:count] = leaf_keys, -1
    roots = []
    for band in range(bands.max() + 1):
        runs = np.nonzero(bands == band)[0]
        while len(runs) > 1:
            for run in range(0, len(runs) - 1, 2):
                group = count
                halves[group, EARLY], halves[group, LATE] = runs[run], runs[run + 1]
                runs[run] = group
                count += 1
                while group < count:
                    count = _halve_in_space(group, halves, keys, masks, count)
                    group += 1
            runs = runs[::2].copy()
        if len(runs):
            roots.append(runs[0])
    return halves[:count], np.array(roots)


@inline
def _halve_in_space(group: int, halves: Array, keys: Array, masks: Array, count: int) -> int:
    early, late = halves[group, EARLY], halves[group, LATE]
    mask = (keys[early] ^ keys[late]) | masks[early] | masks[late]
    for step in (1, 2, 4, 8, 16, 32):
        mask |= mask >> step
    mask ^= mask >> 1
    keys[group], masks[group] = keys[early], mask
    for side in range(2):
        first = _part(early, side, mask, halves, keys, masks)
        second = _part(late, side, mask, halves, keys, masks)
        if first < 0 or second < 0:
            halves[group, LOW + side] = max(first, second)
        else:
            halves[count, EARLY], halves[count, LATE] = first, second
            halves[group, LOW + side] = count
            count += 1
    return count


@inline
def _part(group: int, side: int, mask: int, halves: Array, keys: Array, masks: Array) -> int:
    """The members of a group on one side of a cut, or -1 if there are none."""
    if masks[group] == mask:
        return halves[group, LOW + side]
    return group if (keys[group] & mask != 0) == (side == 1) else -1


@kernel
def describe_groups(sources: Array, weights: Array, halves: Array) -> Array:
    """Each group's centre, total weight, variances in space and time, and extent."""
    groups = np.zeros((len(halves), 16))
    for j in range(len(sources)):
        for column in range(W22 + 1):
            groups[j, column] = sources[j, column]
        groups[j, WEIGHT] = max(weights[j], 1e-100)
        for low, column in ((FIRST, TIME), (WEST, X), (SOUTH, Y)):
            groups[j, low] = groups[j, low + 1] = sources[j, column]
    for group in range(len(sources), len(halves)):
        both, a, b = groups[group], groups[halves[group, EARLY]], groups[halves[group, LATE]]
        both[WEIGHT] = a[WEIGHT] + b[WEIGHT]
        share = b[WEIGHT] / both[WEIGHT]
        for column in range(TIME_SPREAD + 1):
            if column != WEIGHT:
                both[column] = a[column] + share * (b[column] - a[column])
        between = share * (1 - share)
        both[SPREAD] += between * squared_distance(groups, group, a[X] - b[X], a[Y] - b[Y])
        both[TIME_SPREAD] += between * (a[TIME] - b[TIME]) ** 2
        for low in (FIRST, WEST, SOUTH):
            both[low], both[low + 1] = min(a[low], b[low]), max(a[low + 1], b[low + 1])
    return groups


@inline
def _fixed_point(position: float) -> int:
    return int(min(max(position * SUBDIVISIONS + 0.5, 0.0), 65535.0))


@kernel
def list_all(children: Array, sources: Array, axes: Axes) -> tuple[Array, Array, Array]:
    """(starts, parents, positions) of every earlier parent of each child (x, y, t)."""
    starts = np.zeros(len(children) + 1, np.int64)
    starts[1:] = np.cumsum(np.searchsorted(sources[:, TIME].copy(), children[:, TIME].copy()))
    parents = np.empty(starts[-1], np.uint32)
    positions = np.empty((starts[-1], 2), np.uint16)
    for i in range(len(children)):
        for j in range(starts[i + 1] - starts[i]):
            dx, dy = children[i, X] - sources[j, X], children[i, Y] - sources[j, Y]
            u = distance_position(squared_distance(sources, j, dx, dy), axes)
            v = lag_position(children[i, TIME] - sources[j, TIME], axes)
            pair = starts[i] + j
            parents[pair] = j
            positions[pair, 0], positions[pair, 1] = _fixed_point(u), _fixed_point(v)
    return starts, parents, positions


@kernel
def list_groups(
    children: Array,
    allowed_error: Array,
    groups: Array,
    halves: Array,
    roots: Array,
    table: Array,
    scaling: float,
    axes: Axes,
    widest: float,
    listed: Array,
    positions: Array,
) -> Array:
    """Fill `listed` and `positions` with groups that cover each child's earlier parents once.

    A group stands at its centre if its extent is under `widest` times its distance and its lag,
    and its share of λ times the second-order error of doing so is under the child's allowance.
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
                squared = squared_distance(groups, j, x - groups[j, X], y - groups[j, Y])
                squared = max(squared, flat_within)
                lag = max(time - groups[j, TIME], time - groups[j, LAST])
                width, height = (
                    groups[j, EAST] - groups[j, WEST],
                    groups[j, NORTH] - groups[j, SOUTH],
                )
                in_space = (width * width + height * height) / squared
                in_time = ((groups[j, LAST] - groups[j, FIRST]) / (time - groups[j, LAST])) ** 2
                in_time *= 0.25
                if max(in_space, in_time) <= widest * widest:
                    u, v = distance_position(squared, axes), lag_position(lag, axes)
                    # Second-order terms of a kernel that falls like 1 / (Δs³ Δt).
                    in_space = 4 * groups[j, SPREAD] / squared
                    in_time = groups[j, TIME_SPREAD] / (lag * lag)
                    error = (in_space + in_time) * groups[j, WEIGHT]
                    if error > 0:
                        shift = scaling * groups[j, EXCESS]
                        error *= interpolate(table, u - shift * axes[1], v)
                        if shift:
                            error *= np.exp(-2 * shift)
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


@kernel
def renumber(listed: Array, group_count: int) -> tuple[Array, Array]:
    """(the groups in use, `listed` as indices into them): short arrays stay in cache."""
    local = np.zeros(group_count, np.uint32)
    for group in listed:
        local[group] = 1
    used = np.nonzero(local)[0].astype(np.uint32)
    for index in range(len(used)):
        local[used[index]] = index
    renumbered = np.empty_like(listed)
    for entry in range(len(listed)):
        renumbered[entry] = local[listed[entry]]
    return used, renumbered


@kernel
def sum_upward(values: Array, halves: Array) -> Array:
    """Each group's sum of its members' values."""
    sums = np.empty(len(halves))
    sums[: len(values)] = values
    for group in range(len(values), len(halves)):
        sums[group] = sums[halves[group, EARLY]] + sums[halves[group, LATE]]
    return sums


@kernel
def sum_downward(values: Array, halves: Array, parents: int) -> Array:
    """Each parent's sum of the values of the groups that it is in. Overwrites `values`."""
    for group in range(len(halves) - 1, parents - 1, -1):
        values[halves[group, EARLY]] += values[group]
        values[halves[group, LATE]] += values[group]
    return values[:parents].copy()


@kernel
def heaviest_members(weights: Array, halves: Array) -> Array:
    """Each group's member of greatest weight."""
    members = np.arange(len(halves))
    for group in range(len(weights), len(halves)):
        a, b = members[halves[group, EARLY]], members[halves[group, LATE]]
        members[group] = a if weights[a] > weights[b] else b
    return members
