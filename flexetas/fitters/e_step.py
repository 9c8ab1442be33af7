"""The E step of every fitter: who may have triggered whom, over all pairs or over groups."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from flexetas.engine import parent_groups, sweep
from flexetas.engine.lookup import EXCESS, TIME
from flexetas.engine.pair_lists import list_all, list_groups, renumber
from flexetas.engine.threads import Array, in_parallel
from flexetas.grids.lattice import Lattice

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


@dataclass(frozen=True, eq=False)
class Terms:
    """λ_i = background_i + Σ_j weights_j table(Δs / s_j, Δt) / s_j², s_j = exp(scaling · m_j).

    Targets that are not `counted` are left out of the E step, and get λ = ∞ and p_ii = 0.
    Without `stretching`, the E step leaves out its `stretch`.
    """

    background: Array
    weights: Array
    table: Array
    scaling: float = 0.0
    counted: Array | bool = True
    stretching: bool = True


@dataclass(frozen=True, eq=False)
class Expectation:
    """λ_i and p_ii of each target, n_j of each parent, and Σ p_ij at each node of the table.

    `stretch` is the derivative of Σ ln λ_i in ln s_j, summed over parents with weights 1 and m_j.
    It is computed only for pairs that are `scaled`.
    """

    terms: Terms
    intensity: Array
    background_probability: Array
    offspring: Array
    counts: Array
    stretch: Array


@dataclass(frozen=True, eq=False)
class _Listing:
    """The entries of some children. `entries[1]` indexes `used`, which indexes all groups.

    `excess` is the magnitude of each group in use. It is empty unless the pairs are `scaled`.
    """

    children: Array
    used: Array
    excess: Array
    entries: tuple[Array, Array, Array]


def is_grouped(grouping: str, parents: int) -> bool:
    return grouping == "grouped" or (grouping == "auto" and parents > EXACT_UP_TO)


def groups_for_each(targets: int, scaled: bool = False) -> float:
    """The most groups that a target sees on average, in a fit of this many."""
    # Bands of magnitude take half as many groups again for the same accuracy.
    share = max(GROUPS_IN_ALL / targets, NEEDED_GROUPS * targets**0.25) * (1.5 if scaled else 1)
    return min(share, MOST_GROUPS)


class Pairs:
    """Every target's earlier parents, with their places on a lattice worked out once."""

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

    def _list_all(self, children: Array) -> _Listing:
        entries = list_all(self.points[children], self.sources, self.lattice.axes)
        used = np.arange(len(self.sources), dtype=np.uint32)
        return _Listing(children, used, self.sources[:, EXCESS].copy(), entries)

    def regroup(self, terms: Terms, intensity: Array | None = None, leeway: float = 1) -> None:
        """List the groups: by geometry alone, or finely enough for a model whose λ_i is known."""
        if not self.grouped:
            return
        self.listings = None
        groups = parent_groups.describe_groups(self.sources, terms.weights, self.halves)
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
                allowed = factor * leeway * GROUP_ERROR * intensity[children]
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
            excess = groups[used, EXCESS] if self.scaled else np.empty(0)
            return _Listing(children, used, excess, (starts, listed, positions))

        self.listings = list(in_parallel(task, self.batches))

    def _each(self, task: Callable[[_Listing], Result]) -> Iterator[Result]:
        if self.listings is None:
            return in_parallel(lambda children: task(self._list_all(children)), self.batches)
        return in_parallel(task, self.listings)

    def _state(self, listing: _Listing, weights: Array, terms: Terms) -> tuple[Array, Array, Array]:
        """(weights, shifts, table) as a sweep reads them, from every group's weight."""
        heights = weights.take(listing.used)
        if not terms.scaling:
            return heights, np.zeros(len(heights)), terms.table
        shifts = terms.scaling * listing.excess
        return heights * np.exp(-2 * shifts), shifts * self.lattice.axes[1], terms.table

    def expect(self, terms: Terms) -> Expectation:
        """Share each target between the background and its parents: p_ij = w_j g_ij / λ_i."""
        weights = parent_groups.sum_upward(terms.weights, self.halves)
        background = np.where(terms.counted, terms.background, np.inf)
        stretching = self.scaled and terms.stretching
        slopes = np.gradient(terms.table, axis=0) if stretching else np.empty((0, 0))
        slopes[:1] = 0  # The table is flat below its first distance.

        def task(listing: _Listing) -> tuple[Array, Array, Array, Array, Array, Array]:
            state = self._state(listing, weights, terms)
            rates, sums, nodes = sweep.sweep(
                *listing.entries, *state, slopes.ravel(), background[listing.children]
            )
            influence, stretch = sums[:, 0].copy(), np.zeros(2)
            if stretching:
                slope = state[0] * (sums @ [-2, -self.lattice.axes[1]])
                stretch[:] = slope.sum(), slope @ listing.excess
            if terms.scaling:
                influence *= np.exp(-2 * terms.scaling * listing.excess)
            return listing.children, listing.used, rates, influence, nodes, stretch

        intensity, by_group = np.empty(len(self.points)), np.zeros(len(weights))
        by_node, by_scale = np.zeros(terms.table.shape), np.zeros(2)
        for children, used, rates, influence, nodes, stretch in self._each(task):
            intensity[children] = rates
            sweep.add_at(by_group, used, influence)
            by_node += nodes
            by_scale += stretch
        offspring = terms.weights * parent_groups.sum_downward(
            by_group, self.halves, len(self.sources)
        )
        by_node *= terms.table
        return Expectation(
            terms, intensity, terms.background / intensity, offspring, by_node, by_scale
        )

    def largest_change(self, old: Expectation, new: Expectation) -> float:
        """max |Δp_ij| over all parents, or over all groups of them."""
        weights = [
            parent_groups.sum_upward(state.terms.weights, self.halves) for state in (old, new)
        ]

        def task(listing: _Listing) -> float:
            states = (
                (*self._state(listing, sums, state.terms), state.intensity[listing.children])
                for sums, state in zip(weights, (old, new), strict=True)
            )
            return sweep.largest_change(*listing.entries, *states)

        return max(self._each(task))

    def likeliest_parents(self, state: Expectation) -> tuple[Array, Array]:
        """Each target's parent of greatest p_ij (-1 if it has none), and that probability."""
        members = parent_groups.heaviest_members(state.terms.weights, self.halves)
        weights = state.terms.weights[members]

        def task(listing: _Listing) -> tuple[Array, Array, Array]:
            best, term = sweep.largest_terms(
                *listing.entries, *self._state(listing, weights, state.terms)
            )
            return listing.children, np.r_[members[listing.used], -1][best], term

        parents, terms = np.empty(len(self.points), np.int64), np.empty(len(self.points))
        for children, best, term in self._each(task):
            parents[children], terms[children] = best, term
        return parents, terms / state.intensity
