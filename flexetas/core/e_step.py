"""Step 5, the E step: who may have triggered whom.

    λ_i  = μ_i + Σ_{t_j < t_i} w_j g_ij,    where w_j = α_j κ_j
    p_ii = μ_i / λ_i
    p_ij = w_j g_ij / λ_i

i runs over the targets and j over the parents. The matrix p_ij is never stored, since the other
steps need only its sums: over i for each parent, and over the pairs near each node of g's table.
"""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.threads import Array
from flexetas.numerics.pairs import PairSums, Triggers


@dataclass(frozen=True, eq=False)
class Terms:
    """What λ_i is made of: μ_i for each target, w_j for each parent, and g[distance, lag].

    The rest serves other fitters than the paper's. `scaling` is that of `Triggering`. Targets that
    are not `counted` are left out, and get λ = ∞ and p_ii = 0. `stretching` asks for the `stretch`.
    """

    background: Array
    weights: Array
    table: Array
    scaling: float = 0.0
    counted: Array | bool = True
    stretching: bool = True

    @property
    def triggers(self) -> Triggers:
        return Triggers(self.weights, self.table, self.scaling)


@dataclass(frozen=True, eq=False)
class Expectation:
    """The result of an E step with these `terms`.

    intensity               [target]         λ_i
    background_probability  [target]         p_ii
    offspring               [parent]         n_j = Σ_i p_ij
    counts                  [distance, lag]  Σ p_ij, each pair shared among the nodes round it
    stretch                 [2]              see `Sums`; the paper has no use for it
    """

    terms: Terms
    intensity: Array
    background_probability: Array
    offspring: Array
    counts: Array
    stretch: Array


class Pairs(PairSums):
    """Every pair of a target and an earlier parent. `PairSums` does the adding up."""

    def expect(self, terms: Terms) -> Expectation:
        """Share each target between the background and its parents."""
        background = np.where(terms.counted, terms.background, np.inf)
        sums = self.sums(background, terms.triggers, terms.stretching)
        return Expectation(
            terms,
            intensity=sums.intensity,
            background_probability=terms.background / sums.intensity,
            offspring=terms.weights * sums.by_parent,  # w_j Σ_i g_ij / λ_i
            counts=terms.table * sums.by_node,  # g Σ w_j / λ_i
            stretch=sums.stretch,
        )

    def largest_change(self, old: Expectation, new: Expectation) -> float:
        """max |Δp_ij| between two E steps, which the paper's stopping rule compares with ε."""
        return self.largest_change_of_share(
            old.terms.triggers, old.intensity, new.terms.triggers, new.intensity
        )

    def likeliest_parents(self, found: Expectation) -> tuple[Array, Array]:
        """Each target's parent of greatest p_ij (−1 if it has none), and that probability."""
        parents, terms = self.largest_terms(found.terms.triggers)
        return parents, terms / found.intensity
