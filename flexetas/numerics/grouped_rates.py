"""The triggered rate at many places or times, at a cost that grows about as the events do."""

from collections.abc import Callable

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from flexetas.engine.threads import Array
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.pairs import PairSums, Triggers

# Sums over up to this many pairs, and at up to this many times, are exact. They take a few seconds.
EXACT_PAIRS, EXACT_TIMES = 100_000_000, 5000
# A group may err by this many times as much as in the coarsest fit.
SLACK = 2
# The step in ln(time since a run of parents ended) between the times at which it is summed.
LOG_STEP = 0.05


def grouped_at(points: Array, sources: Array, terms: Triggers, lattice: Lattice) -> Array:
    """Σ w_j g at rows (x, y, t), with distant parents in groups, as a fit takes them.

    On San Jacinto λ then errs by 0.07% (root mean square), and by about 1% at worst.
    """
    pairs = PairSums(points, sources, lattice, "grouped", bool(terms.scaling), most_groups=1)
    no_background = np.zeros(len(points))
    # The widest groups give a first sum, and those that matter beside it are then split.
    pairs.regroup(terms)
    pairs.regroup(terms, pairs.sums(no_background, terms).intensity, slack=SLACK)
    return pairs.sums(no_background, terms).intensity


def interpolated_after(last: float, times: Array, exact: Callable[[Array], Array]) -> Array:
    """The two rows, a rate and its integral, that `exact` gives at sorted times.

    After the `last` of its parents the rate is smooth, and is interpolated between some times.
    """
    ended = np.searchsorted(times, last, "right")
    if len(times) <= EXACT_TIMES or ended == len(times):
        return exact(times)
    logs = np.log(times[ended:] - last)
    firsts = np.unique(np.floor(logs / LOG_STEP), return_index=True)[1]
    nodes = np.union1d(firsts, np.searchsorted(logs, logs[-1]))
    sums = exact(np.r_[times[:ended], times[ended + nodes]])
    rate, integral = sums[:, ended:]
    if len(nodes) > 1:
        integral = CubicHermiteSpline(logs[nodes], integral, rate * np.exp(logs[nodes]))(logs)
    later = np.broadcast_arrays(np.interp(logs, logs[nodes], rate), integral)
    return np.hstack([sums[:, :ended], later])
