"""One finer E step after the largest fits, whose groups of parents are coarse."""

from dataclasses import replace

import numpy as np

from flexetas.core.e_step import Expectation, Pairs

# Past this many events, the groups of a fit can put a p_ii off by more than 0.01.
ROUGH_FROM = 200_000
# The groups err by a share of λ_i, so a p_ii below this is good enough.
SURE = 0.05
# Twice as many groups leave about a fifth of the error. So many targets at a time take under 1 GB.
MORE_GROUPS, AT_A_TIME = 2, 50_000


def refined(pairs: Pairs, rough: Expectation) -> Expectation:
    """The E step with λ_i and p_ii of the doubtful targets summed again. It frees the `pairs`."""
    if len(pairs.points) <= ROUGH_FROM:
        return rough
    pairs.listings, terms, intensity = None, rough.terms, rough.intensity.copy()
    doubtful = np.flatnonzero(rough.background_probability > SURE)
    parents = pairs.sources, pairs.lattice, "grouped", pairs.scaled
    for first in range(0, len(doubtful), AT_A_TIME):
        rows = doubtful[first : first + AT_A_TIME]
        finer = Pairs(pairs.points[rows], *parents, most_groups=MORE_GROUPS * pairs.most_groups)
        finer.regroup(terms.triggers, intensity[rows])
        intensity[rows] = finer.sums(terms.background[rows], terms.triggers).intensity
    return replace(rough, intensity=intensity, background_probability=terms.background / intensity)
