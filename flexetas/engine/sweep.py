"""The E step over listed pairs: λ_i = μ_i + Σ_j w_j g_ij, and the sums that M steps need.

Child i's entries run from starts[i] to starts[i+1]. Each names a parent or a group of parents
(`listed`) and its place in the table of g (`positions`). `weights` and `shifts` give each
parent's w_j, and how many distance nodes its magnitude stretches the table by. A child with an
infinite background is passed over.
"""

import numpy as np

from flexetas.engine.lookup import interpolate
from flexetas.engine.pair_lists import SUBDIVISIONS
from flexetas.engine.threads import Array, inline, kernel

ONE = np.uint64(1)


def sweep(
    starts: Array,
    listed: Array,
    positions: Array,
    weights: Array,
    shifts: Array,
    table: Array,
    slopes: Array,
    background: Array,
) -> tuple[Array, Array, Array]:
    """Return λ_i; per parent, Σ_i g_ij / λ_i and Σ_i (∂g_ij/∂u) / λ_i; and ∂ Σ ln λ_i / ∂ table.

    `slopes` is ∂g/∂u at the nodes, flattened, or empty if it isn't needed. The interpolant's own
    slope jumps at every node, and a step that followed it would never settle.
    """
    sums = background.copy(), np.zeros((len(weights), 2)), np.zeros(table.size)
    longest = np.diff(starts).max(initial=0)
    scratch = np.empty(longest, np.uint64), np.empty((longest, 4))
    model = weights, shifts, table.ravel(), table.shape, slopes, background
    _sweep(starts, listed, positions, *model, *sums, *scratch)
    return sums[0], sums[1], sums[2].reshape(table.shape)


@kernel
def _sweep(
    starts: Array,
    listed: Array,
    positions: Array,
    weights: Array,
    shifts: Array,
    flat: Array,
    shape: tuple[int, int],
    slopes: Array,
    background: Array,
    intensity: Array,
    by_parent: Array,
    by_node: Array,
    cells: Array,
    terms: Array,
) -> None:
    row, last_u, last_v = np.uint64(shape[1]), shape[0] - 2.0, shape[1] - 2.0
    for i in range(len(background)):
        if background[i] == np.inf:
            continue
        parents, places = listed[starts[i] : starts[i + 1]], positions[starts[i] : starts[i + 1]]
        total = background[i]
        for entry in range(len(parents)):
            j = parents[entry]
            u = min(max(places[entry, 0] / SUBDIVISIONS - shifts[j], 0.0), last_u)
            v = min(places[entry, 1] / SUBDIVISIONS, last_v)
            k, n = np.int64(u), np.int64(v)
            a, b = u - k, v - n
            # Unsigned indices spare the check for negative ones.
            cell = np.uint64(k) * row + np.uint64(n)
            near = flat[cell] + b * (flat[cell + ONE] - flat[cell])
            far = flat[cell + row] + b * (flat[cell + row + ONE] - flat[cell + row])
            value = near + a * (far - near)
            total += weights[j] * value
            cells[entry] = cell
            slope = 0.0
            if len(slopes):
                near = slopes[cell] + b * (slopes[cell + ONE] - slopes[cell])
                far = slopes[cell + row] + b * (slopes[cell + row + ONE] - slopes[cell + row])
                slope = near + a * (far - near)
            terms[entry, 0], terms[entry, 1] = value, slope
            terms[entry, 2], terms[entry, 3] = a, b
        intensity[i] = total = max(total, 1e-290)
        inverse = 1 / total
        for entry in range(len(parents)):
            j, cell = parents[entry], cells[entry]
            by_parent[j, 0] += terms[entry, 0] * inverse
            by_parent[j, 1] += terms[entry, 1] * inverse
            share, b = weights[j] * inverse, terms[entry, 3]
            far = share * terms[entry, 2]
            near = share - far
            by_node[cell] += near - near * b
            by_node[cell + ONE] += near * b
            by_node[cell + row] += far - far * b
            by_node[cell + row + ONE] += far * b


@kernel
def add_at(totals: Array, indices: Array, values: Array) -> None:
    """totals[indices] += values."""
    for entry in range(len(indices)):
        totals[indices[entry]] += values[entry]


@inline
def _term(
    entry: int, j: int, positions: Array, weights: Array, shifts: Array, table: Array
) -> float:
    u = positions[entry, 0] / SUBDIVISIONS - shifts[j]
    return weights[j] * interpolate(table, u, positions[entry, 1] / SUBDIVISIONS)


@kernel
def largest_change(
    starts: Array, listed: Array, positions: Array, old: tuple[Array, ...], new: tuple[Array, ...]
) -> float:
    """max |Δp_ij| between two states, each given as (weights, shifts, table, λ)."""
    largest = 0.0
    for i in range(len(starts) - 1):
        if new[3][i] == np.inf and old[3][i] == np.inf:
            continue
        old_inverse, new_inverse = 1 / old[3][i], 1 / new[3][i]
        for entry in range(starts[i], starts[i + 1]):
            before = _term(entry, listed[entry], positions, old[0], old[1], old[2])
            after = _term(entry, listed[entry], positions, new[0], new[1], new[2])
            largest = max(largest, abs(after * new_inverse - before * old_inverse))
    return largest


def largest_terms(
    starts: Array, listed: Array, positions: Array, weights: Array, shifts: Array, table: Array
) -> tuple[Array, Array]:
    """For each child, the j with the largest w_j g_ij (-1 if there is none), and that term."""
    found = np.full(len(starts) - 1, -1), np.zeros(len(starts) - 1)
    _largest_terms(starts, listed, positions, (weights, shifts, table), *found)
    return found


@kernel
def _largest_terms(
    starts: Array,
    listed: Array,
    positions: Array,
    state: tuple[Array, ...],
    best: Array,
    largest: Array,
) -> None:
    for i in range(len(starts) - 1):
        for entry in range(starts[i], starts[i + 1]):
            term = _term(entry, listed[entry], positions, state[0], state[1], state[2])
            if term > largest[i]:
                best[i], largest[i] = listed[entry], term
