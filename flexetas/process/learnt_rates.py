"""A learning model's rates in cells: window by window, or summed over a period."""

from functools import cached_property

import numpy as np

from flexetas.engine.threads import Array
from flexetas.process.cell_rates import CellRates
from flexetas.process.learning import Learnt
from flexetas.process.outlook import Outlook
from flexetas.process.patches import YOUTH


class LearntRates:
    """The direct rates of `CellRates`, with each window's factors and ruptures."""

    def __init__(self, direct: CellRates, learnt: Learnt) -> None:
        self.direct, self.learnt = direct, learnt

    @cached_property
    def _footprints(self) -> list[Array]:
        return [self.direct.shares_of(field) for field in self.learnt.ruptures.footprints]

    @cached_property
    def _sides(self) -> list[tuple[Array, Array]]:
        return self.learnt.kernels.sides(self.direct.cells, self.direct.averaged)

    @cached_property
    def _masses(self) -> Array:
        kernels = self.learnt.kernels
        return kernels.masses_in(self.direct.cells) if self.direct.averaged else kernels.masses

    def aftershocks(self, on_priors: Array, on_events: Array) -> Array:
        """[latitude, longitude]: so many events by each prior footprint and about each event."""
        direct, some = self.direct, np.flatnonzero(on_events > 1e-9 * on_priors.sum())
        grid = np.zeros(direct.cells.shape)
        for (up, across), masses in zip(self._sides, self._masses.T, strict=True):
            grid += (up[some].T * (on_events[some] * masses[some])) @ across[some]
        grid *= direct.cells.coverage
        for amount, shares in zip(on_priors, self._footprints, strict=False):
            grid[direct.active] += amount * shares
        return grid

    def __call__(self, outlooks: list[Outlook]) -> tuple[Array, Array]:
        """rate[time, latitude, longitude], and on the same axes the factor on new events' α."""
        learnt, direct, patches = self.learnt, self.direct, self.learnt.patches
        times = np.array([outlook.time for outlook in outlooks])
        young_from = np.array([outlook.young_from for outlook in outlooks])
        factors = np.array([outlook.patch_factors for outlook in outlooks], float)

        def on_parents(windows: slice, parents: Array) -> Array:
            x, y, births = learnt.sources[parents, :3].T
            young = births >= young_from[windows, None]
            return np.where(young, patches.at(factors[windows, 1], x, y), 1.0)

        on_background, on_alpha = patches.at(factors, *direct.geometry[:, :2].T).transpose(1, 0, 2)
        days = outlooks[0].days
        rate = direct(times, days, learnt.sources, learnt.weights, (young_from, on_parents))
        rate[:, direct.active] += (on_background - 1) * direct.background * direct.areas
        on_new_events = np.ones(rate.shape)
        on_new_events[:, direct.active] = on_alpha
        for outlook, grid, factor in zip(outlooks, rate, on_new_events, strict=True):
            if len(outlook.ages):
                counts, seen = outlook.expected() if direct.averaged else outlook.now()
                counts = counts / (days if direct.averaged else 1)
                on_priors, on_events = outlook.footprints
                grid *= seen
                factor *= seen
                grid += self.aftershocks(on_priors * counts, on_events @ counts)
        return np.maximum(rate, 0), on_new_events

    def over_period(self) -> tuple[Array, Array, Array]:
        """From time 0 on: the mean factor on each parent and on each patch's background, and the
        direct aftershocks of the ruptures in each cell."""
        learnt, patches, g = self.learnt, self.learnt.patches, self.learnt.model.triggering
        stops, births = np.maximum(learnt.stops, 0), learnt.sources[:, 2]
        until = g.lattice.lag.cumulative(g.within[-1])

        def due(first: float, last: float, births: Array) -> Array:
            return np.diff(np.interp([first - births, last - births], g.lags, until, 0), axis=0)[0]

        on_background, on_parents, on_shocks = np.split(
            learnt.means, [patches.count, 2 * patches.count], axis=1
        )
        gained = np.zeros(len(births))
        for step in np.flatnonzero(np.diff(stops)):
            young = slice(*np.searchsorted(births, learnt.stops[step : step + 2] - [YOUTH, 0]))
            factors = learnt.seen[step] * patches.at(on_parents[step], *learnt.sources[young, :2].T)
            gained[young] += (factors - 1) * due(stops[step], stops[step + 1], births[young])
        on_each = 1 + gained / (due(0, stops[-1], births) + 1e-300)
        on_patches = 1 + np.diff(stops) @ (learnt.seen[:, None] * on_background - 1) / stops[-1]

        counts = np.diff(learnt.law.until(stops[:, None] - learnt.shocks.time), axis=0)
        counts *= learnt.ruptures.counts * on_shocks * (learnt.seen * learnt.held)[:, None]
        credited = np.zeros((len(stops), counts.shape[1]))
        np.add.at(credited, learnt.event_steps + 1, learnt.credits)
        on_priors = learnt.law.prior_weight(learnt.stops[:-1, None] - learnt.shocks.time)
        counts /= on_priors + np.cumsum(credited, axis=0)[:-1]
        later = counts.sum(axis=0) - np.cumsum(counts, axis=0)
        on_events = np.sum(learnt.credits * later[learnt.event_steps], axis=1)
        grid = self.aftershocks(np.sum(on_priors * counts, axis=0), on_events)
        return on_each, on_patches, grid
