"""The few numbers of the learning rule, and the prior that they give each event."""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from flexetas.core.process import Process
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.numerics.fields import Curve
from flexetas.numerics.lattice import Lattice

# The magnitude at which the numbers are given, and the depth in km down to which all are shallow.
PIVOT, SHALLOW = 6.0, 30.0
# The threshold at which the onset is given.
REGIONAL_THRESHOLD = 2.5
# Productivities are compared by the offspring of so many days, and ordinary events lie within so
# many magnitudes of the threshold.
MONTH, ORDINARY = 30.0, 2.0
# This far above the threshold, the generic productivity of events to come levels off. Otherwise
# draws too rare for any set of runs would make a tenth of the mean.
RARE = 4.0


@dataclass(frozen=True)
class LearningLaw:
    """Event j, of magnitude m above a threshold m0, triggers at the rate

        G_j [(1 − s_j) H α κ g + s_j k_j (t + c)^(−decay) f_j(x, y)].

    The share s_j = generic_events / (generic_events + N) leans on a generic law as far as the
    region could not teach its own, N being the training events expected to be as large. There

        log10 k_j = productivity + (m − m0) + productivity_slope (m − 6)
                    + depth_slope log10(z / 30 km),

    with no depth z under 30 km, and c = onset · 10^(onset_slope (m0 − 2.5)) days.

    The event's own productivity G_j starts at 1, plus `inheritance` times its parents' surplus
    (1 − s) (G − 1), so that a swarm stays productive. Its relative variance is s_j `variance` +
    (1 − s_j) `own_variance`. It follows its offspring, and forgets them over `memory` in ln age.

    The factor H is shared by all events. It follows their latest `shared_memory` offspring, and
    leans on the `usual_share` with the weight of `shared_events` more. It also forgets them over
    `shared_days`, since one sequence says little of the next.

    The footprint f_j starts as a kernel round the epicentre, whose median radius L in km has
    log10 L = size + size_slope (m − 6). That counts as `prior_events` offspring. Each real one adds
    a kernel of radius `echo` · L round itself, which counts (its age / t)^fading times. No kernel
    is narrower than those of the region's small events.

    ln of the background's level goes on as a random walk, whose variance grows by the fitted amount
    plus `drift` a year. In simulations, ln of a run's triggering has the deviation `spread`, and
    its exponent of decay the deviation `decay_spread`. The families that its background will start
    are as uncertain as they are large, so ln of that has the deviation `family_spread` · n, with n
    from `ordinary_offspring`.
    """

    # The estimates from all three sets of shocks, in book/results/learning_law.csv.
    productivity: float = -2.54
    productivity_slope: float = 0.0356
    depth_slope: float = -0.762
    decay: float = 1.08
    onset: float = 0.0136
    onset_slope: float = 0.292
    generic_events: float = 9.84
    variance: float = 0.933
    own_variance: float = 6.15
    memory: float = 1.56
    inheritance: float = 0.143
    shared_events: float = 1.71
    shared_memory: float = 14.3
    shared_days: float = 48.5
    most_offspring: float = 0.701
    size: float = 0.686
    size_slope: float = 0.423
    prior_events: float = 0.619
    echo: float = 0.413
    fading: float = 0.694
    drift: float = 0.0217
    spread: float = 0.391
    decay_spread: float = 0.0892
    family_spread: float = 0.806

    def onset_at(self, threshold: float) -> float:
        """c in days. Sparser networks, which have higher thresholds, see a sequence start later."""
        return self.onset * 10 ** (self.onset_slope * (threshold - REGIONAL_THRESHOLD))

    def generic_shares(self, model: Process, magnitudes: Array) -> Array:
        """s_j."""
        law = model.magnitudes
        as_large = np.cumsum(law.frequencies[::-1])[::-1] / law.frequencies.sum()
        expected = len(model.catalog) * np.interp(magnitudes, law.values, as_large)
        return self.generic_events / (self.generic_events + expected)

    def generic_rates(self, model: Process, magnitudes: Array, depths: Array | float = 0) -> Array:
        """k_j: direct offspring a day at the age of one day. An unknown depth is shallow."""
        by_size = magnitudes - model.min_magnitude + self.productivity_slope * (magnitudes - PIVOT)
        by_depth = self.depth_slope * np.log10(np.fmax(depths / SHALLOW, 1))
        return 10 ** (self.productivity + by_size + by_depth)

    def usual_share(self, model: Process) -> float:
        """The share of α κ that events usually keep: 1 / √(1 + (n / `most_offspring`)²).

        A fit credits ordinary events with much of what a great rupture triggered, and cascades near
        critical would then outlast the real ones.
        """
        return float(1 / np.hypot(1, ordinary_offspring(model) / self.most_offspring))

    def future_productivity(self, model: Process) -> Productivity:
        """That of events yet to come: (1 − s) κ · `usual_share` + s k′.

        They keep the region's g, with which k′ gives a month's offspring of the generic law.
        Here s is divided by 1 + 10^(m − m0 − RARE).
        """
        kappa, in_a_month = model.productivity.by_magnitude, model.triggering.share_within(MONTH)
        own = self.usual_share(model) * kappa.y
        omori = generic_triggering(self.decay, self.onset_at(model.min_magnitude))
        generic = self.generic_rates(model, kappa.x) * omori.share_within(MONTH) / in_a_month
        rarity = 10 ** (kappa.x - model.min_magnitude - RARE)
        shares = self.generic_shares(model, kappa.x) / (1 + rarity)
        blend = Curve(kappa.x, (1 - shares) * own + shares * generic)
        return replace(model.productivity, by_magnitude=blend)

    def radii(self, model: Process, magnitudes: Array) -> tuple[Array, Array]:
        """On the plane, the median radius of each event's first kernel, and of its offspring's."""
        g = model.triggering
        within = np.cumsum(g.mass[:, g.lags < 1].sum(axis=1))
        smallest = np.interp(within[-1] / 2, within, g.distances)
        length = model.plane.km * 10 ** (self.size + self.size_slope * (magnitudes - PIVOT))
        return np.hypot(smallest, length), np.hypot(smallest, self.echo * length)


def ordinary_offspring(model: Process) -> float:
    """n: the mean offspring in a month of an event, counting none for those above ORDINARY."""
    law = model.magnitudes
    ordinary = law.probabilities * (law.values < model.min_magnitude + ORDINARY)
    offspring = ordinary @ model.productivity.by_magnitude(law.values)
    return float(offspring * model.triggering.share_within(MONTH))


@lru_cache(maxsize=8)
def generic_triggering(decay: float, onset: float) -> Triggering:
    """(Δt + onset)^(−decay) / (π (1 + Δs²)²), whose median Δs is 1.

    A source's EXCESS is then the logarithm of its radius.
    """
    lattice = Lattice.spanning(1e-3, 1e5, 1e-5)
    in_space = lattice.distance.normalised((1 + lattice.distance.nodes**2) ** -2)
    in_time = lattice.lag.closed((lattice.lag.nodes + onset) ** -decay)
    return Triggering.on(lattice, np.outer(in_space, in_time), scaling=1)
