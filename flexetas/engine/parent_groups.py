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


def space_keys(x: Array, y: Array) -> Array:
    """Unique keys whose leading bits halve the plane in x and y by turns (Morton order)."""
    west, south = x.min(), y.min()
    per_unit = (2**20 - 1) / max(x.max() - west, y.max() - south, 1e-12)
    column, row = (np.array([x - west, y - south]) * per_unit).astype(np.int64)
    keys = np.zeros(len(x), np.int64)
    for bit in range(20):
        keys |= ((column >> bit & 1) << 2 * bit) | ((row >> bit & 1) << 2 * bit + 1)
    return keys << 23 | np.arange(len(x))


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
    for band in np.unique(bands):
        runs = np.flatnonzero(bands == band)
        while len(runs) > 1:
            count = _merge_neighbours(runs, halves, keys, masks, count)
            runs = runs[::2].copy()
        roots.append(runs[0])
    return halves[:count], np.array(roots)


@kernel
def _merge_neighbours(runs: Array, halves: Array, keys: Array, masks: Array, count: int) -> int:
    """Replace every other run by its union with the next. Returns the number of groups so far."""
    for run in range(0, len(runs) - 1, 2):
        group = count
        halves[group, EARLY], halves[group, LATE] = runs[run], runs[run + 1]
        runs[run] = group
        count += 1
        while group < count:
            count = _halve_in_space(group, halves, keys, masks, count)
            group += 1
    return count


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


def describe_groups(sources: Array, weights: Array, halves: Array) -> Array:
    """Each group's centre, total weight, covariances and extent."""
    groups = np.zeros((len(halves), NORTH + 1))
    singles = groups[: len(sources)]
    singles[:, : W22 + 1], singles[:, WEIGHT] = sources, np.maximum(weights, 1e-100)
    singles[:, FIRST:] = sources[:, [TIME, TIME, X, X, Y, Y]]
    _describe_unions(groups, halves, len(sources))
    return groups


@kernel
def _describe_unions(groups: Array, halves: Array, parents: int) -> None:
    for group in range(parents, len(halves)):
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


def sum_upward(values: Array, halves: Array) -> Array:
    """Each group's sum of its members' values."""
    sums = np.empty(len(halves))
    sums[: len(values)] = values
    _add_upward(sums, halves, len(values))
    return sums


@kernel
def _add_upward(sums: Array, halves: Array, parents: int) -> None:
    for group in range(parents, len(halves)):
        sums[group] = sums[halves[group, EARLY]] + sums[halves[group, LATE]]


@kernel
def sum_downward(values: Array, halves: Array, parents: int) -> Array:
    """Each parent's sum of the values of the groups that it is in. Overwrites `values`."""
    for group in range(len(halves) - 1, parents - 1, -1):
        values[halves[group, EARLY]] += values[group]
        values[halves[group, LATE]] += values[group]
    return values[:parents]


def heaviest_members(weights: Array, halves: Array) -> Array:
    """Each group's member of greatest weight."""
    members = np.arange(len(halves))
    _pick_heaviest(members, weights, halves)
    return members


@kernel
def _pick_heaviest(members: Array, weights: Array, halves: Array) -> None:
    for group in range(len(weights), len(halves)):
        a, b = members[halves[group, EARLY]], members[halves[group, LATE]]
        members[group] = a if weights[a] > weights[b] else b
