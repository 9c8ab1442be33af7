"""What share of its events a catalog sees at a time, and which ones."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import brentq
from scipy.special import log_expit

from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.state import Sight, State
from flexetas.engine.threads import Array
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps

# The limit falls by this much for each tenfold of time after a shock (Helmstetter, Kagan and
# Jackson 2006).
CODA_DECAY = 0.75
# They found this offset in California, and networks fade over about this width.
USUAL_CODA, USUAL_WIDTH = 4.5, 0.15
# Beyond this magnitude the limit rises half as fast, as in the world's catalog (Page et al. 2016).
SATURATION = 7.0
# The coda's limit is followed in steps of this many magnitudes.
CODA_STEP = 0.1
# In days. A coda under nine seconds hides next to nothing, and none is known to outlast 100 days.
SHORTEST_CODA, LONGEST_CODA = 1e-4, 100.0
# Nearer to 1, the allowance for unseen parents would grow without bound.
MOST_TRIGGERED = 0.95
# One event deep in a dip says little of how many others came, so it stands for no more than this.
MOST_STOOD_FOR = 100


@dataclass(frozen=True, eq=False)
class Detection:
    """An event of magnitude m is seen with the chance q = 1 / (1 + exp(−(m − M(t)) / width)).

    The limit M(t) is the greater of a `lasting` one, in days from the start of training, and that
    of the coda of any earlier event j, which is m_j − `coda` − 0.75 log10(t − t_j). What m_j has
    above 7 counts half. Limits that a user has stated are sharp, with a width of 0 and no coda.

    A model's rates are those of a catalog with the `reference` limit. At another limit, the
    catalog holds D times as many events: that is the curve `shares`. The events that it misses
    still trigger. They are the parents of a share U of all events, the curve `unseen`, and are
    taken to lie as the rest of the activity does. So the catalog's rate is D / (1 − U) times the λ
    of the events that it holds.
    """

    lasting: Steps
    width: float
    coda: float
    reference: float
    shares: Curve
    unseen: Curve

    @classmethod
    def of(
        cls, lasting: Steps, width: float, coda: float, reference: float, law: MagnitudeLaw
    ) -> "Detection":
        """With the shares that follow from the magnitudes' law at the reference, and U = 0."""
        lowest = law.values[0] - 6 * width
        limits = np.union1d(lasting.values, np.arange(lowest, 10, CODA_STEP / 2) if width else [])
        flat = Curve(limits, np.zeros(len(limits)))
        detection = cls(lasting, width, coda, reference, flat, flat)
        shares = detection.chances(law.values, limits[:, None]) @ law.frequencies
        return replace(detection, shares=Curve(limits, shares / law.frequencies.sum()))

    @classmethod
    def generic(cls, law: MagnitudeLaw) -> "Detection":
        """That of a steady catalog with the usual codas."""
        complete = float(law.values[0]) - 1
        return cls.of(Steps.constant(complete), USUAL_WIDTH, USUAL_CODA, complete, law)

    @property
    def stated(self) -> bool:
        """Whether the limits are a user's. Events below those are left out."""
        return self.width == 0

    def chances(self, magnitudes: Array, limits: Array) -> Array:
        """q at these limits, over q at the reference."""
        if self.stated:
            return 1.0 * (magnitudes >= limits - STORAGE_ERROR)
        there = log_expit((magnitudes - limits) / self.width)
        return np.exp(there - log_expit((magnitudes - self.reference) / self.width))

    def limits(self, times: Array, magnitudes: Array) -> Steps:
        """M(t), after events at these sorted times."""
        # Limits at which the catalog misses under 1% more than it ever does make no difference.
        telling = self.shares.y < 0.99 * self.shares(self.lasting.values.min())
        if self.stated or not telling.any():
            return self.lasting
        lowest = self.shares.x[np.argmax(telling)]
        codas = coda_limits(times, magnitudes, self.coda, lowest)
        changes = np.union1d(self.lasting.changes, codas.changes)
        starts = np.r_[-np.inf, changes]
        return Steps(changes, np.maximum(self.lasting(starts), codas(starts))).merged()

    def factor(self, limits: Steps) -> Steps:
        """D / (1 − U) through time."""
        return Steps(limits.changes, self.shares(limits.values) / (1 - self.unseen(limits.values)))

    def worst(self, start: float, end: float) -> float:
        """The highest lasting limit, of those that hold for a week or most of [start, end]."""
        bounds = np.r_[start, self.lasting.changes, np.inf]
        days = np.diff(np.clip(bounds, start, max(end, start + 1e-6)))
        return float(self.lasting.values[days >= min(7, days.max())].max())

    def weights_of_all(self, state: State) -> Array:
        """The state's weights, each with the offspring of the unseen events that it stands for.

        An event that is seen is one of 1 / D.
        """
        events, law = state.events, state.model.magnitudes
        kappa, limits = state.model.productivity.by_magnitude, self.shares.x
        missed = 1 - self.chances(law.values, limits[:, None])
        offspring = missed @ (law.probabilities * kappa(law.values))
        unseen = Curve(limits, offspring * np.minimum(1 / self.shares.y, MOST_STOOD_FOR))
        stood_for = unseen(self.lasting(events.time))
        return state.weights * (1 + stood_for / (kappa(events.magnitude) + TINY))

    def with_unseen(
        self, law: MagnitudeLaw, kappa: Curve, limits: Array, background: Array
    ) -> "Detection":
        """With the U that suits a fit: its κ, and the limits and p_ii of its events.

        Let a share n of all events be triggered, and a share ρ of that triggering come from events
        that a limit hides. Then U = nρ, and a share (n − U) / (1 − U) of the events at that limit
        have a parent in the catalog. n is the value at which those add up to what the fit found.
        """
        triggering = law.probabilities * kappa(law.values) + TINY
        seen = self.chances(law.values, self.shares.x[:, None]) @ triggering / triggering.sum()
        rho = Curve(self.shares.x, 1 - seen)
        at_events, found = rho(limits), (1 - background).clip(0).sum()

        def surplus(n: float) -> float:
            return np.sum(n * (1 - at_events) / (1 - n * at_events)) - found

        n = MOST_TRIGGERED if surplus(MOST_TRIGGERED) <= 0 else brentq(surplus, 0, MOST_TRIGGERED)
        return replace(self, unseen=Curve(rho.x, n * rho.y))


def coda_limits(times: Array, magnitudes: Array, coda: float, lowest: float) -> Steps:
    """The greatest m_j − coda − 0.75 log10(t − t_j) over earlier events, to the nearest step.

    The steps run from `lowest` up, and below them the value is −∞.
    """
    changes, rises = [np.empty(0)], [np.empty(0)]
    magnitudes = np.minimum(magnitudes, (magnitudes + SATURATION) / 2)
    level = lowest - CODA_STEP / 2
    while len(times):
        # Each event holds the limit above this level for so many days.
        days = np.minimum(10 ** ((magnitudes - coda - level) / CODA_DECAY), LONGEST_CODA)
        telling = days > SHORTEST_CODA
        times, magnitudes = times[telling], magnitudes[telling]
        ends = np.maximum.accumulate(times + days[telling])
        opens = times > np.r_[-np.inf, ends[:-1]][: len(times)]
        closes = np.roll(opens, -1)
        changes += [np.nextafter(times[opens], np.inf), ends[closes]]
        rises += [np.ones(opens.sum()), -np.ones(closes.sum())]
        level += CODA_STEP
    distinct, which = np.unique(np.concatenate(changes), return_inverse=True)
    passed = np.r_[0, np.cumsum(np.bincount(which, np.concatenate(rises), len(distinct)))]
    return Steps(distinct, np.where(passed > 0, lowest + (passed - 1) * CODA_STEP, -np.inf))


@dataclass(frozen=True, eq=False)
class PartialSight(Sight):
    """The sight of a catalog with this detection, and with events at these sorted `times`.

    Before the time `since`, if there is one, no coda hides anything.
    """

    detection: Detection
    times: Array
    magnitudes: Array
    since: float | None = None

    @cached_property
    def limits(self) -> Steps:
        limits = self.detection.limits(self.times, self.magnitudes)
        if self.since is None:
            return limits
        changes = limits.bounds(self.since, np.inf)[:-1]
        return Steps(changes, limits(np.r_[-np.inf, changes])).merged()

    @cached_property
    def factor(self) -> Steps:  # type: ignore[override]
        return self.detection.factor(self.limits)

    def as_of(self, time: float) -> "PartialSight":
        recent = slice(*np.searchsorted(self.times, [time - LONGEST_CODA, time]))
        times, magnitudes = self.times[recent], self.magnitudes[recent]
        # Only a coda that is still above the lowest limit that counts can matter.
        loud = magnitudes - self.detection.coda - CODA_DECAY * np.log10(time - times)
        heard = loud > self.detection.shares.x[0] - CODA_STEP
        return replace(self, times=times[heard], magnitudes=magnitudes[heard])

    def chances(self, magnitudes: Array, times: Array) -> Array:
        limits, which = np.unique(self.limits(times), return_inverse=True)
        return self.detection.chances(magnitudes, limits[:, None])[which]

    def draw_magnitudes(
        self, law: MagnitudeLaw, times: Array, generator: np.random.Generator
    ) -> Array:
        limits, magnitudes = self.limits(times), np.empty(len(times))
        for limit in np.unique(limits):
            chances = self.detection.chances(law.values, limit) + TINY
            seen = replace(law, frequencies=law.frequencies * chances)
            magnitudes[limits == limit] = seen.draw(int(np.sum(limits == limit)), generator)
        return magnitudes
