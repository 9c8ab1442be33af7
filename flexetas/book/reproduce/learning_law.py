"""The numbers of a `LearningLaw` that forecast the benchmarks' sequences best.

Simulating each trial law would take hours. So one law is simulated, and formulas say
how each number would move the mean and the variance of a window's ln(1 + count), and the map of its
direct offspring. The best numbers for that linear approximation are taken.
"""

from collections.abc import Sequence
from dataclasses import astuple, fields, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import minimize

from flexetas.book.reproduce.aftershock_scores import simulated, sorted_crps
from flexetas.book.reproduce.sequences import FEWEST_FOR_MAP, WINDOWS, YEAR, Case
from flexetas.catalogs.times import days_between
from flexetas.core.branching import Outlook
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array
from flexetas.extensions.learning.law import LearningLaw
from flexetas.extensions.learning.rates import LearntRates
from flexetas.models.model import Model

# Round values from which every estimate starts, and the deviations of a prior about them. They were
# chosen in trials on all three sets of shocks, and `shared_days` with the ten studies in view.
# Positive numbers are estimated as logarithms.
START = LearningLaw(
    productivity=-2.5,
    productivity_slope=0.05,
    depth_slope=-1.0,
    decay=1.1,
    onset=0.015,
    onset_slope=0.3,
    generic_events=15.0,
    variance=1.5,
    own_variance=8.0,
    memory=1.5,
    inheritance=0.25,
    shared_events=3.0,
    shared_memory=25.0,
    shared_days=30.0,
    most_offspring=0.5,
    size=0.7,
    size_slope=0.4,
    prior_events=0.8,
    echo=0.4,
    fading=0.7,
    drift=0.02,
    spread=0.45,
    decay_spread=0.12,
    family_spread=0.9,
)
NAMES = [field.name for field in fields(LearningLaw)]
LINEAR = {
    # Page et al. (2016) find about −2.5 on trenches. A network's sequences share its magnitude
    # scale, so they say less of the rest of the world than their number suggests.
    "productivity": 0.1,
    "productivity_slope": 0.05,
    "depth_slope": 0.6,
    "decay": 0.1,
    "onset_slope": 0.2,
    "size": 0.3,
    "size_slope": 0.15,
    "fading": 0.3,
}
LOGGED = np.array([name not in LINEAR for name in NAMES])
DEVIATIONS = np.array([LINEAR.get(name, 0.8) for name in NAMES])
# In deviations: the step of the numerical slopes, and the longest move that they are trusted for.
STEP, LONGEST_MOVE = 0.1, 0.7
# A window's CRPS, its mean map score, and a stretch's mean log-likelihood count for so many nats.
WEIGHTS = {"crps": 5.0, "map": 5.0, "likelihood": 3.0}
MAPPED_EVENTS, LIKELY_EVENTS, RUNS = 30, 200, 200


class Readings(NamedTuple):
    """What one law makes of one sequence, or with a last axis for the numbers, the slopes of that.

    `mean` and `deviation` are those of ln(1 + count) in each window. `logs` are log densities of
    single events.
    """

    mean: Array
    deviation: Array
    logs: Array


class Trial:
    """One sequence, ready to be read under many laws."""

    def __init__(self, case: Case, model: Model) -> None:
        catalog, self.case = case.catalog, case
        rates = case.rates(model)
        assert isinstance(rates, LearntRates)
        self.rates, generator = rates, np.random.default_rng(0)
        self.windows = {name: WINDOWS[name] for name in case.windows}
        self.seen = np.log1p([case.count(name) for name in self.windows])
        self.sights = {first: rates.state.sight.as_of(first) for first, _ in WINDOWS.values()}
        self.points, weights = {}, []
        for name in self.windows:
            came = catalog.between(*case.period(name))
            if name != YEAR and len(came) >= FEWEST_FOR_MAP:
                came = came[generator.permutation(len(came))[:MAPPED_EVENTS]]
                # Moved about within a cell, since the score knows no more than the cell.
                blur = generator.uniform(-0.3, 0.3, (2, len(came))) * case.cell_size
                x, y = model.plane.project(came.longitude + blur[0], came.latitude + blur[1])
                self.points[name] = np.column_stack([x, y, days_between(case.time, came.time)])
                weights += [WEIGHTS["map"] / len(came)] * len(came)
        # Ordinary times count too: the likelihood is taken before the shock, and after it.
        times, self.scored = rates.filter.points[:, 2], []
        for rows in (np.flatnonzero(times <= 0), np.flatnonzero(times > 0)):
            self.scored.append((generator.permutation(rows)[:LIKELY_EVENTS], len(rows)))
            # A few events say less than many, and a great many hardly more.
            scored = min(len(rows), LIKELY_EVENTS)
            weight = WEIGHTS["likelihood"] * len(rows) / (len(rows) + 10)
            weights += [weight / max(scored, 1)] * scored
        self.weights = np.array(weights)

    def read(self, law: LearningLaw) -> Readings:
        rates, moments, logs, densities = self.rates, [], [], []
        rates.filter.adopt(law)

        def added_until(time: float) -> float:
            """Lead the filter on, and return what learning adds to the expected events."""
            times = rates.state.seen.bounds(rates.filter.time, time)
            passed, _, _, gained = rates.filter.run(times)
            densities.append(passed)
            return float(rates.state.seen.accumulate(times, gained)[-1])

        added = [added_until(1e-9), 0.0]
        for name, (first, last) in self.windows.items():
            added[1] += added_until(first)
            outlook = rates.outlook(first, last - first)
            moments.append(self._moments(outlook, first, last))
            if name in self.points:
                logs.append(self._log_shares(outlook, self.points[name]))
        for (rows, events), more in zip(self.scored, added, strict=True):
            logs.append(np.log(np.concatenate(densities)[rows]) - more / max(events, 1))
        mean, deviation = np.transpose(moments)
        return Readings(mean, deviation, np.concatenate(logs))

    def simulated(self) -> Array:
        """[window, run]: sorted draws of ln(1 + count), under the law that was read last."""
        return np.sort(
            [np.log1p(simulated(self.case, self.rates, name, RUNS).counts) for name in self.windows]
        )

    def _moments(self, outlook: Outlook, first: float, last: float) -> tuple[float, float]:
        """The mean and the deviation of ln(1 + count) from the counted magnitude up."""
        model, law = self.rates.model, self.rates.model.magnitudes
        kappa = self.rates.productivity(first).by_magnitude
        bounds = first + np.r_[0, np.geomspace(1e-3, 1, 10)] * (last - first)
        middles = (bounds[1:] + bounds[:-1]) / 2
        seen = self.sights[first].factor(middles)
        due = sum(
            g.share_within(bounds[:, None] - rows[:, TIME]) @ w for g, rows, w in outlook.broods
        )
        triggered = seen * np.diff(due)
        background = model.background.per_day * outlook.level.y[0] * seen @ np.diff(bounds)
        direct = triggered.sum() + background
        # A typical future has none of the magnitudes that come less than once in it.
        typical = np.cumsum(law.probabilities[::-1])[::-1] * (direct + 3) > 0.5
        offspring = (law.probabilities * typical) @ kappa(law.values)
        soon = (
            model.triggering.share_within((last - first) / 3)
            * triggered.sum()
            / (triggered / seen).sum()
        )
        family = 1 / (1 - min(offspring * soon, 0.85))
        counted = law.probabilities @ (law.values >= self.case.counted - 1e-6)
        # The small events are the ones that a coda hides, so it hides fewer of those that count.
        hidden = ((triggered / seen).sum() + background) / direct
        count = direct * family * min(counted * hidden, 1) ** (counted < 1)
        spread = outlook.spread(middles - first) @ triggered / direct
        variance = spread**2 + (outlook.background_spread * background / direct) ** 2
        variance += np.log1p((1 + 2 * counted * (family**2 - 1)) / count)
        damping = count / (1 + count)
        return np.log1p(count) - damping**2 * variance / 2, damping * np.sqrt(variance)

    def _log_shares(self, outlook: Outlook, points: Array) -> Array:
        """ln of the direct density at the points, over the region's rate at their times."""
        background, level = self.rates.model.background, outlook.level.y[0]
        density = level * background.rate(points[:, 0], points[:, 1])
        rate = level * background.per_day
        for g, sources, weights in outlook.broods:
            density += g.rate_at(points, sources, weights)
            rate += np.interp(points[:, 2:] - sources[:, TIME], g.lags, g.within[-1]) @ weights
        return np.log(density / rate)


class Linearised(NamedTuple):
    """A sequence's readings near a law, with its events' `weights`, and ln(1 + count) as `seen` and
    as [window, run] of `draws`."""

    value: Readings
    slopes: Readings
    seen: Array
    weights: Array
    draws: Array


def linearised(case: Case, model: Model, law: LearningLaw) -> Linearised:
    trial, here = Trial(case, model), _working(law)
    value, draws = trial.read(law), trial.simulated()
    moved = [trial.read(_law(here + step)) for step in STEP * np.eye(len(here))]
    slopes = (np.column_stack(each) - at[:, None] for at, *each in zip(value, *moved, strict=True))
    return Linearised(
        value, Readings(*(each / STEP for each in slopes)), trial.seen, trial.weights, draws
    )


def improved(law: LearningLaw, sequences: Sequence[Linearised]) -> LearningLaw:
    """The best law near the one at which these sequences were linearised."""
    value = Readings(*map(np.concatenate, zip(*(each.value for each in sequences), strict=True)))
    slopes = Readings(*map(np.concatenate, zip(*(each.slopes for each in sequences), strict=True)))
    seen = np.concatenate([each.seen for each in sequences])
    weights = np.concatenate([each.weights for each in sequences])
    # The scores' own scatter gives the curvature of a log density (Berndt, Hall, Hall and Hausman).
    gradient, curvature = weights @ slopes.logs, (slopes.logs.T * weights) @ slopes.logs
    here = _working(law)

    draws = np.concatenate([each.draws for each in sequences])
    mean, variance = draws.mean(axis=1), draws.var(axis=1) + 1e-3

    def loss(move: Array) -> float:
        more = value.deviation**2 * np.expm1(2 * slopes.deviation @ move / value.deviation)
        stretch = np.sqrt(np.maximum(1 + more / variance, 0.1))
        moved = (mean + slopes.mean @ move)[:, None] + stretch[:, None] * (draws - mean[:, None])
        crps = sorted_crps(moved, seen).sum()
        prior = np.sum((here + move) ** 2)
        return WEIGHTS["crps"] * crps - gradient @ move + (move @ curvature @ move + prior) / 2

    bounds = [(-LONGEST_MOVE, LONGEST_MOVE)] * len(here)
    best = _law(here + minimize(loss, np.zeros(len(here)), bounds=bounds, options={"eps": 1e-3}).x)
    return replace(best, **{name: float(f"{getattr(best, name):.3g}") for name in NAMES})


def as_table(laws: dict[str, LearningLaw]) -> pd.DataFrame:
    """A row for each number, and a column for each law."""
    columns = {name: astuple(law) for name, law in laws.items()}
    return pd.DataFrame(columns, pd.Index(NAMES, name="number")).reset_index()


def _working(law: LearningLaw) -> Array:
    """The numbers as deviations from the START."""
    numbers, start = np.array(astuple(law), float), np.array(astuple(START), float)
    logs = np.log(np.where(LOGGED, numbers, 1) / np.where(LOGGED, start, 1))
    return np.where(LOGGED, logs, numbers - start) / DEVIATIONS


def _law(working: Array) -> LearningLaw:
    start, moves = np.array(astuple(START), float), working * DEVIATIONS
    return LearningLaw(*np.where(LOGGED, start * np.exp(moves), start + moves).tolist())
