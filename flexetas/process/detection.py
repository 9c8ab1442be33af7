"""What share of the events above its threshold a catalog sees at a time."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.optimize import brentq

from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.engine.threads import Array
from flexetas.process.events import PlaneEvents

# Only this many of the largest shocks are followed by a gap, and only for this share of the period.
MOST_GAPS, LONGEST_GAP = 6, 0.01
# Nearer to 1, the allowance for unseen parents would grow without bound.
MOST_TRIGGERED = 0.95
# One event deep in a dip says little of how many others came, so it stands for no more than this.
MOST_STOOD_FOR = 100


@dataclass(frozen=True, eq=False)
class Detection:
    """A completeness that changes in steps, on the days `changes` from the start of training.

    In each step the catalog holds the events from that step's limit up, which are a share D of
    those above the model's threshold. The others still trigger: they are the parents of a share U
    of all events, called `unseen`. Their places being unknown, they are taken to lie as the rest of
    the activity does, so the catalog's rate is D / (1 − U) times the λ of the events that it holds.
    """

    changes: Array
    limits: Array
    shares: Array
    unseen: Array
    b_value: float

    @property
    def factors(self) -> Array:
        """D / (1 − U) in each step."""
        return self.shares / (1 - self.unseen)

    def step(self, days: Array) -> Array:
        return np.searchsorted(self.changes, days, "right")

    def worst(self, start: float, end: float) -> int:
        """The step with the highest limit, of those that fill a week or most of [start, end]."""
        days = np.diff(np.clip(np.r_[start, self.changes, np.inf], start, max(end, start + 1e-6)))
        return int(np.argmax(np.where(days >= min(7, days.max()), self.limits, -np.inf)))

    def falls(self, periods: list[tuple[float, float]]) -> tuple[Array, Array]:
        """(days, by how much the factor falls on each), taking it as 0 outside the periods."""
        bounds = np.ravel(periods)
        days = np.unique(np.r_[bounds, self.changes])
        after = self.factors[self.step(days)] * (np.searchsorted(bounds, days, "right") % 2)
        falls = -np.diff(after, prepend=0)
        return days[falls != 0], falls[falls != 0]

    def days_in(self, periods: list[tuple[float, float]]) -> float:
        """∫ D / (1 − U) dt over the periods."""
        return float(np.dot(*self.falls(periods)))

    def mean_factors(self, bounds: Array) -> Array:
        """The mean of D / (1 − U) between each of the sorted bounds and the next."""
        days = np.union1d(bounds, self.changes)
        integral = self.thinned(days, days)[np.searchsorted(days, bounds)]
        lengths, at_start = np.diff(bounds), self.factors[self.step(bounds[:-1])]
        return np.divide(np.diff(integral), lengths, out=at_start, where=lengths > 1e-6)

    def thinned(self, days: Array, integral: Array) -> Array:
        """∫ D / (1 − U) dΛ, from Λ at sorted days that include every change between them."""
        return np.r_[0, np.cumsum(self.factors[self.step(days[:-1])] * np.diff(integral))]

    def holds(self, days: Array, magnitudes: Array) -> Array:
        """Whether each event is at or above the limit of its time."""
        return magnitudes >= self.limits[self.step(days)] - STORAGE_ERROR

    def stand_ins(self, days: Array, magnitudes: Array, offspring: Array) -> Array:
        """The offspring of the unseen events for which an event seen on each day stands.

        It is one of 1 / D events. `offspring` is the part of an average event's that comes from
        each of the sorted `magnitudes`.
        """
        below = np.r_[0, np.cumsum(offspring)][
            np.searchsorted(magnitudes, self.limits - STORAGE_ERROR)
        ]
        return (below * np.minimum(1 / self.shares, MOST_STOOD_FOR))[self.step(days)]

    def with_unseen(
        self, events: PlaneEvents, kappa: Callable[[Array], Array], background: Array
    ) -> "Detection":
        """These steps with the U that suits a fit: its κ by excess, and the first targets' p_ii.

        Let a share n of all events be triggered, and a share ρ of that triggering come from below a
        step's limit. Then U = nρ, and a share (n − U) / (1 − U) of the step's events have a parent
        in the catalog. n is the value at which those shares add up to what the fit found.
        """
        excess = np.linspace(0, events.excess.max() + 0.1, 400)
        triggering = kappa(excess) * 10 ** (-self.b_value * excess)
        below = np.r_[0, np.cumsum(triggering[1:] + triggering[:-1])]
        rho = np.interp(-np.log10(self.shares) / self.b_value, excess, below / below[-1])
        of_targets = rho[self.step(events.points[: len(background), 2])]

        def surplus(n: float) -> float:
            return np.sum(n * (1 - of_targets) / (1 - n * of_targets) - (1 - background).clip(0))

        triggered = (
            MOST_TRIGGERED if surplus(MOST_TRIGGERED) <= 0 else brentq(surplus, 0, MOST_TRIGGERED)
        )
        return replace(self, unseen=triggered * rho)


def complete_periods(events: PlaneEvents, end: float) -> list[tuple[float, float]]:
    """[0, end) without the time after large shocks in which events at the threshold are missed.

    That lasts 10^((M − 4.5 − threshold) / 0.75) days (Helmstetter, Kagan and Jackson 2006).
    """
    shocks = events.targets[events.time[events.targets] < end]
    shocks = np.sort(shocks[np.argsort(-events.excess[shocks], kind="stable")[:MOST_GAPS]])
    lengths = np.minimum(10 ** ((events.excess[shocks] - 4.5) / 0.75), LONGEST_GAP * end)
    periods, start = [], 0.0
    for time, length in zip(events.time[shocks], lengths, strict=True):
        if time >= start:
            periods.append((start, float(np.nextafter(time, np.inf))))
        start = max(start, time + length)
    return periods + [(start, end)] * int(start < end)


def share_after_shocks(times: Array, shocks: Array, blind_days: Array, power: float) -> Array:
    """The share seen at `times`: (age / blind_days)^power after a shock, the least of any, or 1.

    Small events are lost in the coda of large ones (Page et al. 2016). An age under half a minute
    counts as half a minute.
    """
    share = np.ones(len(times))
    for shock, days in zip(shocks, blind_days, strict=True):
        blind = (times > shock) & (times < shock + days)
        age = np.maximum(times[blind] - shock, 1 / 2880)
        share[blind] = np.minimum(share[blind], (age / days) ** power)
    return share
