"""The numbers of a `RuptureLaw` that make the world's sequences likeliest."""

from dataclasses import astuple, fields

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.engine.threads import Array
from flexetas.models.model import Model
from flexetas.parts.ruptures import RuptureLaw
from flexetas.process.likelihood import frozen_region_rates
from flexetas.process.parents import parents_of

# A sequence is followed for this long, or for this many events, so that no single one dominates.
DAYS, MOST_EVENTS = 38, 600
# The b-value comes last, and is estimated from the magnitudes alone.
NAMES = [field.name for field in fields(RuptureLaw)][:-1]
LOGGED = np.isin(NAMES, ["variance", "memory", "prior_events", "width"])
# The step of the numerical slopes, and the gain in log-likelihood under which scoring ends.
STEP, ENOUGH = 0.01, 3.0
# Round values from which every estimate starts.
START = RuptureLaw(0.3, 0.9, -1, 1.1, 1, 10, -1.5, 0.5, 0.8, 1.3, 0.4, 0.5, 6, 1, 0)


class Sequence:
    """The events after one shock, ready to be scored under many priors."""

    def __init__(self, model: Model, catalog: Catalog, time: np.datetime64) -> None:
        start = time + np.timedelta64(1, "s")
        later = catalog.between(start, start + np.timedelta64(DAYS, "D"))
        end = later.time[MOST_EVENTS] if len(later) > MOST_EVENTS else later.end
        assert end is not None
        parents = parents_of(model, catalog, start, end)
        assert parents.learnt
        self.learnt, events = parents.learnt, parents.events
        self.points = np.vstack([np.zeros((2, 3)), events.points, [0, 0, events.duration]])
        self.times = np.union1d(self.points[:, 2], self.learnt.stops)
        self.frozen = frozen_region_rates(model, parents, self.times)

    def terms(self, law: RuptureLaw) -> Array:
        """ln λ of each event, and last the negative of the number expected."""
        self.learnt.adopt(law)
        density, _, integral = self.learnt.along(
            self.points, lambda times: self.frozen[:, np.searchsorted(self.times, times)]
        )
        return np.r_[np.log(density[2:-1]), integral[1] - integral[-1]]

    def complete_excess(self, law: RuptureLaw) -> Array:
        """The magnitudes above the threshold of the events that came while none were missed."""
        learnt, events = self.learnt, self.learnt.events
        learnt.adopt(law)
        complete = learnt.seen[learnt.step(events.points[:, 2])] == 1
        return events.excess[events.targets][complete]


def law_of(table: pd.DataFrame) -> RuptureLaw:
    """The law of an `estimate`."""
    return RuptureLaw(**table["estimate"].to_dict())


def _law(working: Array) -> RuptureLaw:
    return RuptureLaw(*np.where(LOGGED, np.exp(working), working).tolist())


def estimate(sequences: list[Sequence], start: RuptureLaw, iterations: int) -> pd.DataFrame:
    """Fisher scoring. The standard errors take whole sequences as the independent units."""
    working = np.array(astuple(start)[:-1], float)
    working[LOGGED] = np.log(working[LOGGED])
    ends = np.cumsum([len(sequence.points) - 2 for sequence in sequences])

    def terms(working: Array) -> Array:
        return np.concatenate([sequence.terms(_law(working)) for sequence in sequences])

    here = terms(working)
    for _ in range(iterations):
        slopes = (
            np.array([terms(working + step) - here for step in STEP * np.eye(len(NAMES))]) / STEP
        )
        of_events = np.delete(slopes, ends - 1, axis=1)
        inverse = np.linalg.inv(of_events @ of_events.T + np.eye(len(NAMES)))
        step = inverse @ slopes.sum(axis=1)
        step /= max(np.abs(step).max(), 1)
        for length in (1, 0.3, 0.1):
            if (there := terms(working + length * step)).sum() > here.sum():
                break
        gain = there.sum() - here.sum()
        if gain > 0:
            working, here = working + length * step, there
        if gain < ENOUGH:
            break
    influence = inverse @ np.add.reduceat(slopes, np.r_[0, ends[:-1]], axis=1)
    values = np.array(astuple(_law(working))[:-1])
    errors = np.linalg.norm(influence, axis=1) * np.where(LOGGED, values, 1)
    table = pd.DataFrame({"estimate": values, "standard_error": errors}, NAMES)
    table.loc["b_value"] = _b_value([each.complete_excess(_law(working)) for each in sequences])
    return table.rename_axis("number")


def _b_value(excesses: list[Array]) -> tuple[float, float]:
    """Aki's estimate for magnitudes in steps of 0.1, with its error from whole sequences."""
    counts, sums = np.array([(len(each), each.sum()) for each in excesses]).T
    mean = sums.sum() / counts.sum()
    b_value = 10 * np.log10(1 + 0.1 / mean)
    return b_value, b_value * np.linalg.norm(sums - mean * counts) / counts.sum() / (mean + 0.05)
