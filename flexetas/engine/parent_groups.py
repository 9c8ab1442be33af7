"""Groups of parents that can stand in for their members when seen from afar.

g changes on the scale of log distance and of log lag separately, so an old cluster close by
must be cut finely in space only, and a fresh one far away in time only. Every group here can
be halved either way. Groups 0 to n-1 are the single parents; the rest come from merging the
binary space partitions of neighbouring runs of events, pairwise, up to the whole catalog.
"""

import numpy as np

from flexetas.engine.lookup import TIME, W22, X, Y
from flexetas.engine.threads import Array, inline, kernel

# A group's row starts like a parent's, with means weighted by productivity, and goes on:
WEIGHT, XX, XY, YY, TT, FIRST, LAST, WEST, EAST, SOUTH, NORTH = range(7, 18)
EARLY, LATE, LOW, HIGH = range(4)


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
    """Each group's centre, total weight, covariances and extent."""
    groups = np.zeros((len(halves), NORTH + 1))
    for j in range(len(sources)):
        for column in range(W22 + 1):
            groups[j, column] = sources[j, column]
        groups[j, WEIGHT] = max(weights[j], 1e-100)
        for low, column in ((FIRST, TIME), (WEST, X), (SOUTH, Y)):
            groups[j, low] = groups[j, low + 1] = sources[j, column]
    for group in range(len(sources), len(halves)):
        a, b = halves[group, EARLY], halves[group, LATE]
        weight = groups[a, WEIGHT] + groups[b, WEIGHT]
        share = groups[b, WEIGHT] / weight
        for column in range(TT + 1):
            groups[group, column] = groups[a, column] + share * (
                groups[b, column] - groups[a, column]
            )
        groups[group, WEIGHT] = weight
        for column, first, second in ((XX, X, X), (XY, X, Y), (YY, Y, Y), (TT, TIME, TIME)):
            gaps = (groups[a, first] - groups[b, first]) * (groups[a, second] - groups[b, second])
            groups[group, column] += share * (1 - share) * gaps
        for low in (FIRST, WEST, SOUTH):
            groups[group, low] = min(groups[a, low], groups[b, low])
            groups[group, low + 1] = max(groups[a, low + 1], groups[b, low + 1])
    return groups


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
