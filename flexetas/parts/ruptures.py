"""What a large shock is like: the few numbers that the world's sequences give, as formulas."""

from dataclasses import dataclass

import numpy as np

from flexetas.engine.threads import Array

# Omori's c in days. The visible start of a sequence is set by the missed events instead.
ONSET = 0.005
# The magnitude and the threshold at which the numbers are given.
PIVOT, WORLD_THRESHOLD = 7.0, 4.5


@dataclass(frozen=True)
class RuptureLaw:
    """The prior of a shock of magnitude M and depth z, in a catalog with threshold m0.

    At age t days it has ξ · 10^A · (t + ONSET)^(−decay) direct aftershocks a day, where
    A = productivity + productivity_slope (M − 7) + depth_slope log10(max(z / 30 km, 1)) + 4.5 − m0.
    The factor ξ has mean 1 and the relative `variance`, and forgets over `memory` in ln t.

    The catalog sees a share (t / t_b)^blind_power of events until the age t_b, where
    log10 t_b = blind + blind_slope (M − m0 − 2.5).

    The aftershocks' density starts as exp(−r / L) μ^leaning, with log10 (L / km) = size +
    size_slope (M − 7). That counts as `prior_events` events, and each aftershock adds Gaussians
    whose narrowest is `width` √(10 km · d) wide, d being the median distance of a small parent's
    offspring. An aftershock of age t_i counts for (t_i / t)^fading at age t.

    After a rupture, magnitudes from 4.5 up have this `b_value`. A region's own is too uncertain.
    """

    # The estimates for all years in book/results/rupture_prior.csv.
    productivity: float = 0.11
    productivity_slope: float = 1.009
    depth_slope: float = -1.439
    decay: float = 1.166
    variance: float = 1.318
    memory: float = 8.521
    blind: float = -1.808
    blind_slope: float = 0.672
    blind_power: float = 0.931
    size: float = 1.169
    size_slope: float = 0.433
    leaning: float = 0.385
    prior_events: float = 1.868
    width: float = 0.747
    fading: float = 0.442
    b_value: float = 1.13

    def count(self, magnitude: Array, depth: Array, threshold: float) -> Array:
        """10^A: direct aftershocks a day at the age of one day. An unknown depth is shallow."""
        deep = self.depth_slope * np.log10(np.fmax(depth / 30, 1))
        above = self.productivity_slope * (magnitude - PIVOT) + WORLD_THRESHOLD - threshold
        return 10 ** (self.productivity + above + deep)

    def until(self, age: Array) -> Array:
        """∫ (t + ONSET)^(−decay) from 0 to the age."""
        power = 1 - self.decay
        return ((np.maximum(age, 0) + ONSET) ** power - ONSET**power) / power

    def age_at(self, integral: Array) -> Array:
        """The inverse of `until`."""
        power = 1 - self.decay
        return (integral * power + ONSET**power) ** (1 / power) - ONSET

    def blind_days(self, excess: Array) -> Array:
        """t_b for shocks this far above the threshold."""
        return 10 ** (self.blind + self.blind_slope * (excess - PIVOT + WORLD_THRESHOLD))

    def length(self, magnitude: Array) -> Array:
        """L in km."""
        return 10 ** (self.size + self.size_slope * (magnitude - PIVOT))

    def prior_weight(self, age: Array) -> Array:
        """The weight of the prior footprint at this age, beside those of the aftershocks."""
        return self.prior_events * (np.maximum(age, 0) + ONSET) ** self.fading
