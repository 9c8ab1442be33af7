"""Sums over the pairs of a target and an earlier parent: one by one, or far parents in groups."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

import numpy as np

from flexetas.engine import parent_groups, sweep
from flexetas.engine.lookup import EXCESS, TIME
from flexetas.engine.pair_lists import list_all, list_groups, renumber
from flexetas.engine.threads import Array, in_parallel
from flexetas.numerics.lattice import Lattice

Result = TypeVar("Result")

# Up to this many events, listing every pair is as quick as grouping them.
EXACT_UP_TO = 1500
# Exact lists beyond this many pairs (2 GB) are made anew for each sweep.
MOST_PAIRS_KEPT = 250_000_000
# The error in λ that one group may cause, as a share of λ.
GROUP_ERROR = 5e-5
# Ways to group, finest first: a group's greatest extent over its distance, and a factor on
# GROUP_ERROR. The first that needs at most MOST_GROUPS for a target is used, which bounds the
# cost of each event. Only dense catalogs go past the first, and their many errors partly cancel.
GRADES = ((0.7, 1), (1.0, 2), (1.0, 4), (2.0, 4), (2.0, 8), (2.0, 16), (2.0, 32))
MOST_GROUPS = 850
# Large catalogs get fewer: this many in all (0.4 GB), but never under NEEDED_GROUPS times the
# fourth root of their size each, since the same accuracy takes more as the past grows.
GROUPS_IN_ALL, NEEDED_GROUPS = 48_000_000, 16
LARGE_GRADES = (*GRADES, (2.0, 64))
# Buffers of this many entries are mapped rather than taken from the heap, so the part that is
# never written costs nothing, and what is freed goes back to the system.
LEAST_ROOM = 9_000_000
# Before a model is known, groups are made by their extent alone.
# The last of these is for large catalogs only.
ROUGH_GRADES = ((1.0, 1), (1.5, 1), (2.0, 1))
LARGE_FROM = 30_000
# When distance scales with magnitude, a group's magnitudes lie within this range.
BAND_WIDTH = 0.5
# Groups are listed anew, for the model so far, as a fit's change falls below these. A large
# catalog's first groups are coarser, so they are listed sooner and once more.
REGROUP_AT, LARGE_REGROUP_AT = (0.03,), (0.1, 5e-3)
# A fit to under a quarter of this tolerance has them listed here too.
FINE_REGROUP_AT = 3e-4
REGROUP_AFTER_PLAIN_STEPS = (1, 4)


class Triggers(NamedTuple):
    """Parent j adds weights_j table(Δs / s_j, Δt) / s_j² to λ, where s_j = exp(scaling · m_j)."""

    weights: Array
    table: Array
    scaling: float


class Sums(NamedTuple):
    """λ_i of each target, Σ_i g_ij / λ_i of each parent, and Σ w_j / λ_i at each node of the table.

    `stretch` is the derivative of Σ ln λ_i in ln s_j, summed over parents with weights 1 and m_j.
    It is computed only for pairs that are `scaled`.
    """

    intensity: Array
    by_parent: Array
    by_node: Array
    stretch: Array


@dataclass(frozen=True, eq=False)
class _Listing:
    """The entries of some children. `entries[1]` indexes `used`, which indexes all groups."""

    children: Array
    used: Array
    entries: tuple[Array, Array, Array]


def is_grouped(grouping: str, parents: int) -> bool:
    return grouping == "grouped" or (grouping == "auto" and parents > EXACT_UP_TO)


def groups_for_each(targets: int, scaled: bool = False) -> float:
    """The most groups that a target sees on average, in a fit of this many."""
    # Bands of magnitude take half as many groups again for the same accuracy.
    share = max(GROUPS_IN_ALL / targets, NEEDED_GROUPS * targets**0.25) * (1.5 if scaled else 1)
    return min(share, MOST_GROUPS)


class PairSums:
    """Every target's earlier parents, with their places on a lattice worked out once.

    `points` are the targets' rows (x, y, t). `grouping` is "exact", "grouped", or "auto" to follow
    the number of parents. Only if the pairs are `scaled` may distance grow with magnitude.
    """

    def __init__(
        self,
        points: Array,
        sources: Array,
        lattice: Lattice,
        grouping: str,
        scaled: bool = False,
        most_groups: float | None = None,
    ) -> None:
        self.most_groups = most_groups or groups_for_each(len(points), scaled)
        self.points, self.sources, self.lattice, self.scaled = points, sources, lattice, scaled
        self.grouped = is_grouped(grouping, len(sources))
        self.listings: list[_Listing] | None = None
        self.excess = sources[:, EXCESS].copy()  # Of each parent, and once listed, of each group.
        pairs = int(np.searchsorted(sources[:, TIME], points[:, TIME]).sum())
        if self.grouped:
            bands = (sources[:, EXCESS] / BAND_WIDTH + 1e-6).astype(np.int64) * scaled
            keys = parent_groups.space_keys(sources[:, 0].copy(), sources[:, 1].copy())
            self.halves, self.roots = parent_groups.link_groups(keys, bands)
            size = int(np.clip(len(points) // 32, 4000, 16000))
        else:
            self.halves = np.full((len(sources), 4), -1, np.int32)
            size = max(min(4000, 8_000_000 // len(sources)), 2)
        # Two tasks share a run of children by turns, so that they take equally long.
        runs = np.array_split(np.arange(len(points)), -(-len(points) // (2 * size)))
        if self.grouped:
            # Neighbours see the same groups, which then stay in the processor's cache.
            keys = parent_groups.space_keys(points[:, 0].copy(), points[:, 1].copy())
            runs = [run[np.argsort(keys[run])] for run in runs]
        self.batches = [run[turn::2] for run in runs for turn in (0, 1)]
        if not self.grouped and pairs <= MOST_PAIRS_KEPT:
            self.listings = list(in_parallel(self._list_all, self.batches))

    @property
    def ready(self) -> bool:
        """Whether sums can be taken, which for grouped pairs needs a first `regroup`."""
        return not self.grouped or self.listings is not None

    def _list_all(self, children: Array) -> _Listing:
        entries = list_all(self.points[children], self.sources, self.lattice.axes)
        used = np.arange(len(self.sources), dtype=np.uint32)
        return _Listing(children, used, entries)

    def regroup(self, terms: Triggers, intensity: Array | None = None, slack: float = 1) -> None:
        """List the groups: by geometry alone, or finely enough for a model whose λ_i is known.

        `slack` multiplies the error that a group may cause.
        """
        if not self.grouped:
            return
        self.listings = None
        groups = parent_groups.describe_groups(self.sources, terms.weights, self.halves)
        self.excess = groups[:, EXCESS].copy()
        guide = self.lattice.curvature(terms.table)
        model = groups, self.halves, self.roots, guide, terms.scaling, self.lattice.axes
        large = len(self.points) > LARGE_FROM
        rough, fine = (ROUGH_GRADES, LARGE_GRADES) if large else (ROUGH_GRADES[:-1], GRADES)
        grades = rough if intensity is None else fine
        intensity = np.full(len(self.points), np.inf) if intensity is None else intensity

        def entries(children: Array, widest: float, factor: float) -> tuple[Array, ...]:
            """Each child's number of groups, the groups, and their positions."""
            room = max(MOST_GROUPS * len(children) + len(self.sources), LEAST_ROOM)
            pieces: list[tuple[Array, ...]] = []
            while len(children) or not pieces:
                buffers = np.empty(room, np.uint32), np.empty((room, 2), np.uint16)
                allowed = factor * slack * GROUP_ERROR * intensity[children]
                starts = list_groups(self.points[children], allowed, *model, widest, *buffers)
                for buffer in buffers:
                    # Shrunk in place: a copy would double the memory touched.
                    buffer.resize((starts[-1], *buffer.shape[1:]), refcheck=False)
                pieces.append((np.diff(starts), *buffers))
                children = children[len(starts) - 1 :]
            return (
                tuple(map(np.concatenate, zip(*pieces, strict=True))) if pieces[1:] else pieces[0]
            )

        probe = np.arange(len(self.points))[:: max(len(self.points) // 300, 100)]
        most = self.most_groups
        affordable = (each for each in grades if entries(probe, *each)[0].mean() <= most)
        grade = next(affordable, grades[-1])

        def task(children: Array) -> _Listing:
            lengths, listed, positions = entries(children, *grade)
            used = renumber(listed, len(groups))
            starts = np.r_[0, np.cumsum(lengths)]
            return _Listing(children, used, (starts, listed, positions))

        self.listings = list(in_parallel(task, self.batches))

    def _each(self, task: Callable[[_Listing], Result]) -> Iterator[Result]:
        if self.listings is None:
            return in_parallel(lambda children: task(self._list_all(children)), self.batches)
        return in_parallel(task, self.listings)

    def _thinning(self, terms: Triggers) -> Array | float:
        """1 / s² of every group."""
        return np.exp(-2 * terms.scaling * self.excess) if terms.scaling else 1.0

    def _state(
        self, listing: _Listing, heights: Array, terms: Triggers
    ) -> tuple[Array, Array, Array]:
        """(weights, shifts, table) as a sweep reads them, from every group's weight over s²."""
        shifts = np.zeros(len(listing.used))
        if terms.scaling:
            shifts = self.excess.take(listing.used) * (terms.scaling * self.lattice.axes[1])
        return heights.take(listing.used), shifts, terms.table

    def sums(self, background: Array, terms: Triggers, stretching: bool = False) -> Sums:
        """The sums for these μ_i. A target whose μ_i is infinite is passed over."""
        thinning = self._thinning(terms)
        heights = thinning * parent_groups.sum_upward(terms.weights, self.halves)
        stretching = self.scaled and stretching
        slopes = np.gradient(terms.table, axis=0) if stretching else np.empty((0, 0))
        slopes[:1] = 0  # The table is flat below its first distance.

        def task(listing: _Listing) -> tuple[Array, Array, Array, Array, Array, Array]:
            state = self._state(listing, heights, terms)
            rates, sums, nodes = sweep.sweep(
                *listing.entries, *state, slopes.ravel(), background[listing.children]
            )
            influence, stretch = sums[:, 0].copy(), np.zeros(2)
            if stretching:
                slope = state[0] * (sums @ [-2, -self.lattice.axes[1]])
                stretch[:] = slope.sum(), slope @ self.excess.take(listing.used)
            return listing.children, listing.used, rates, influence, nodes, stretch

        intensity, by_group = np.empty(len(self.points)), np.zeros(len(heights))
        by_node, by_scale = np.zeros(terms.table.shape), np.zeros(2)
        for children, used, rates, influence, nodes, stretch in self._each(task):
            intensity[children] = rates
            sweep.add_at(by_group, used, influence)
            by_node += nodes
            by_scale += stretch
        by_group *= thinning
        by_parent = parent_groups.sum_downward(by_group, self.halves, len(self.sources))
        return Sums(intensity, by_parent, by_node, by_scale)

    def largest_change_of_share(
        self, old: Triggers, old_intensity: Array, new: Triggers, new_intensity: Array
    ) -> float:
        """The most by which the share of a parent, or of a group, in a target's λ has changed."""
        old_heights, new_heights = (
            self._thinning(terms) * parent_groups.sum_upward(terms.weights, self.halves)
            for terms in (old, new)
        )

        def task(listing: _Listing) -> float:
            before = *self._state(listing, old_heights, old), old_intensity[listing.children]
            after = *self._state(listing, new_heights, new), new_intensity[listing.children]
            return sweep.largest_change(*listing.entries, before, after)

        return max(self._each(task))

    def largest_terms(self, terms: Triggers) -> tuple[Array, Array]:
        """Each target's parent of greatest w_j g_ij (−1 if it has none), and that term."""
        members = parent_groups.heaviest_members(terms.weights, self.halves)
        heights = self._thinning(terms) * terms.weights[members]

        def task(listing: _Listing) -> tuple[Array, Array, Array]:
            state = self._state(listing, heights, terms)
            best, term = sweep.largest_terms(*listing.entries, *state)
            return listing.children, np.r_[members[listing.used], -1][best], term

        parents, largest = np.empty(len(self.points), np.int64), np.empty(len(self.points))
        for children, best, term in self._each(task):
            parents[children], largest[children] = best, term
        return parents, largest


class Regrouping:
    """When, in the course of a fit, the groups are listed anew."""

    def __init__(self, pairs: PairSums, tolerance: float, most_steps: int, wanted: bool) -> None:
        self.pairs, self.most_steps = pairs, most_steps
        levels = LARGE_REGROUP_AT if len(pairs.points) > LARGE_FROM else REGROUP_AT
        self.levels = [max(level, tolerance) for level in levels if wanted and pairs.grouped]
        if self.levels and tolerance < FINE_REGROUP_AT / 4:
            self.levels.append(FINE_REGROUP_AT)

    @property
    def finished(self) -> bool:
        return not self.levels

    def early(self, steps: int, terms: Triggers, intensity: Array) -> None:
        """Coarse groups for the first plain steps, in which the model changes most."""
        if steps in REGROUP_AFTER_PLAIN_STEPS:
            self.pairs.regroup(terms, intensity, slack=10)

    def if_due(self, change: float, steps: int, terms: Triggers, intensity: Array) -> bool:
        """Regroup if the change has reached the next level or time runs short, and say whether."""
        if self.finished or (change >= self.levels[0] and steps <= self.most_steps / 2):
            return False
        self.levels.pop(0)
        self.pairs.regroup(terms, intensity)
        return True
