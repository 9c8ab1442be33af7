"""The sums over a large catalog's pairs, at a cost that grows about as its events do."""

import numpy as np
from scipy.interpolate import CubicHermiteSpline

from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array
from flexetas.fitters.e_step import Pairs, Terms
from flexetas.parts.triggering import Triggering

# Sums at up to this many places or times are exact.
EXACT_UP_TO = 5000
# A group may err by this many times as much as in the coarsest fit.
LEEWAY = 2
# The step in ln(time since a run of parents ended) between the times at which it is summed.
LOG_STEP = 0.05


class GroupedTriggering(Triggering):
    """The same g, whose sums take distant parents in groups, as a fit does.

    On San Jacinto λ then errs by 0.07% (root mean square), and by about 1% at worst.
    """

    def rate_at(self, points: Array, sources: Array, weights: Array) -> Array:
        if min(len(points), len(sources)) <= EXACT_UP_TO:
            return super().rate_at(points, sources, weights)
        # The widest groups give a first sum, and those that matter beside it are then split.
        pairs = Pairs(points, sources, self.lattice, "grouped", bool(self.scaling), most_groups=1)
        terms = Terms(np.zeros(len(points)), weights, self.density, self.scaling, stretching=False)
        pairs.regroup(terms)
        pairs.regroup(terms, pairs.expect(terms).intensity, leeway=LEEWAY)
        return pairs.expect(terms).intensity

    def rate_in_region(self, times: Array, sources: Array, weights: Array, reach: Array) -> Array:
        """After a run's last parent its rate is smooth, and is interpolated between some times."""
        last = sources[:, TIME].max(initial=times[0])
        ended = np.searchsorted(times, last, "right")
        if len(times) <= EXACT_UP_TO or ended == len(times):
            return super().rate_in_region(times, sources, weights, reach)
        logs = np.log(times[ended:] - last)
        firsts = np.unique(np.floor(logs / LOG_STEP), return_index=True)[1]
        nodes = np.union1d(firsts, np.searchsorted(logs, logs[-1]))
        sums = super().rate_in_region(
            np.r_[times[:ended], times[ended + nodes]], sources, weights, reach
        )
        rate, integral = sums[:, ended:]
        if len(nodes) > 1:
            integral = CubicHermiteSpline(logs[nodes], integral, rate * np.exp(logs[nodes]))(logs)
        later = np.broadcast_arrays(np.interp(logs, logs[nodes], rate), integral)
        return np.hstack([sums[:, :ended], later])
