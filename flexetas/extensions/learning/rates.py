"""The rates of a state that learns. Until its training ends they are the frozen model's."""

import numpy as np

from flexetas.catalogs.cells import Cells
from flexetas.core.branching import Brood, Outlook
from flexetas.core.cell_rates import CellRates
from flexetas.core.productivity import Productivity
from flexetas.core.rates import Course, Rates
from flexetas.core.state import State
from flexetas.engine import learning as engine
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array
from flexetas.extensions.learning.filtering import Filter, Learnt
from flexetas.extensions.learning.law import ordinary_offspring
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve
from flexetas.numerics.time_blocks import Changing

# A parent's decay is taken as known for this many days, however young it is.
FIRST_HOUR = 1 / 24
# Kernels with less than this share of a window's events are left out of its map.
UNMAPPED = 1e-5


class LearntRates(Rates):
    """`Rates` with what the filter has learnt by each time."""

    def __init__(self, state: State, learning: Filter) -> None:
        super().__init__(state)
        self.filter, self.from_day = learning, max(learning.span.trained, learning.span.begins)

    def outlook(self, time: float, days: float, given: bool = False) -> Outlook:
        frozen = super().outlook(time, days, given)
        if time < self.from_day:
            return frozen
        learnt, (own,) = self.filter.as_of(time), frozen.broods
        weights = own.weights.copy()
        weights[learnt.parents] *= learnt.factors
        generic = Brood(self.filter.generic, self.filter.kernels(learnt.kernels), learnt.weights)
        broods = own._replace(weights=weights), generic
        if not days:
            return Outlook(Curve.constant(learnt.level), broods)
        drift = self.filter.numbers.drift * days / 3  # The variance of a random walk's mean.
        families = self.filter.law.family_spread * ordinary_offspring(self.model)
        variance = np.log1p(learnt.level_variance) + drift + families**2
        return Outlook(
            level=Curve.constant(learnt.level),
            broods=broods,
            background_spread=float(np.sqrt(variance)),
            spread=self._spread(broods, learnt, time, days),
        )

    def productivity(self, time: float) -> Productivity:
        return self.model.productivity if time < self.from_day else self.filter.productivity

    def _spread(
        self, broods: tuple[Brood, Brood], learnt: Learnt, time: float, days: float
    ) -> Curve:
        """The deviation of ln of the known parents' rate, by the days from now.

        It has the law's own `spread`, the parents' uncertain G, and an uncertain decay.
        """
        law, ahead = self.filter.law, np.r_[0, np.geomspace(days / 1000, days, 10)]
        rates, aged = [], np.zeros(len(ahead))
        for g, sources, weights in broods:
            ages = time - sources[:, TIME]
            rates.append(weights * np.interp(ages + ahead[:, None], g.lags, g.within[-1]))
            aged += np.sum(rates[-1] * np.log1p(ahead[:, None] / (ages + FIRST_HOUR)), axis=1)
        total = rates[0].sum(axis=1) + rates[1].sum(axis=1) + TINY
        generic = [np.bincount(learnt.owners, each, len(learnt.parents)) for each in rates[1]]
        shares = (rates[0][:, learnt.parents] + generic) / total[:, None]
        variance = law.spread**2 + np.log1p(shares**2 @ learnt.variances)
        return Curve(ahead, np.sqrt(variance + (law.decay_spread * aged / total) ** 2))

    def _all_in_cells(self, cells: CellRates, times: Array, window: float) -> Array:
        before, later = times[times < self.from_day], times[times >= self.from_day]
        frozen = [super()._all_in_cells(cells, before, window)] if len(before) else []
        if not len(later):
            return frozen[0]
        state, factors, mapped, levels = self.state, [], [], np.empty(len(later))
        for number, time in enumerate(later):
            learnt = self.filter.as_of(time)
            factors.append((learnt.parents, learnt.factors))
            mapped.append(self._mapped(learnt, time, window))
            levels[number] = learnt.level
        own = Changing(self.filter.priors.retires, factors, otherwise=1)
        rate = cells(later, window, state.sources, state.weights, levels, own)

        rows = np.unique(np.concatenate([kernels for kernels, _ in mapped]))
        weights = [(np.searchsorted(rows, kernels), weights) for kernels, weights in mapped]
        generic = Changing(np.full(len(rows), np.inf), weights, otherwise=0)
        kernels = cells.with_triggering(self.filter.generic)
        rate += kernels(
            later, window, self.filter.kernels(rows), np.ones(len(rows)), 0 * levels, generic
        )
        return np.concatenate([*frozen, rate])

    def _mapped(self, learnt: Learnt, time: float, window: float) -> tuple[Array, Array]:
        """The kernels that matter in a window, and their weights."""
        ages = time - self.state.events.time[learnt.parents[learnt.owners]]
        within = self.filter.generic.share_within
        due = learnt.weights * (within(ages + window) - within(ages))
        kept = due > UNMAPPED * (due.sum() + self.model.background.per_day * window)
        return learnt.kernels[kept], learnt.weights[kept]

    def totals_in(self, cells: Cells) -> Array:
        state, duration = self.state, self.state.events.duration
        self.filter.run(np.array([max(duration, self.from_day)]))
        beliefs, direct = self.filter.beliefs, self._for_totals(cells)
        echoes = np.flatnonzero(beliefs.echo_of >= 0)
        per_credit = beliefs.made[beliefs.echo_of[echoes], engine.PER_CREDIT]
        on_echoes = beliefs.credit[echoes] * (per_credit - beliefs.made_before[echoes])
        rows = np.r_[np.arange(len(state.weights)), len(state.weights) + echoes]
        made = np.r_[beliefs.made[:, engine.PRIOR], on_echoes]
        kept = made > UNMAPPED * made.sum() / 100
        # The generic g is separable, so a kernel's offspring lie alike whenever they came.
        kernels, generic = self.filter.kernels(rows[kept]), self.filter.generic
        kernels[:, TIME] = 0
        weights = made[kept] / generic.share_within(duration)
        footprints = direct.with_triggering(generic).totals(kernels, weights, duration, days=0)
        return footprints + self._totals_in(
            direct, beliefs.made[:, engine.OWN], beliefs.scalars[engine.LEVEL_DAYS]
        )

    def _all_at(self, points: Array) -> Array:
        density, later = np.empty(len(points)), np.flatnonzero(points[:, 2] >= self.from_day)
        if len(later) < len(points):
            before = points[:, 2] < self.from_day
            density[before] = super()._all_at(points[before])
        if len(later):
            later = later[np.argsort(points[later, 2], kind="stable")]
            density[later] = self.filter.run(points[later[-1:], 2], points[later])[1]
        return density

    def _all_along(self, times: Array, whole_plane: bool) -> Course:
        rate, integral = self.in_region(times, whole_plane)
        targets, later = self.state.events.points, times >= self.from_day
        stops = np.r_[self.filter.span.begins, self.from_day, times[later]]
        at_events, _, added, gained = self.filter.run(stops)
        rate[later] += added[2:]
        integral[later] += gained[2:] - gained[1]
        frozen = np.count_nonzero(targets[:, 2] < self.from_day)
        learnt = at_events[len(at_events) - len(targets) + frozen :]
        return Course(np.r_[super()._all_at(targets[:frozen]), learnt], rate, integral)
