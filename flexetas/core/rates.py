"""Every rate that follows from a state: λ at points, over the region, in cells, and in draws."""

from typing import NamedTuple

import numpy as np

from flexetas.catalogs.cells import Cells
from flexetas.core.branching import Brood, Outlook
from flexetas.core.cell_rates import CellRates
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import Productivity
from flexetas.core.state import State
from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics.exposure import Exposure


class Course(NamedTuple):
    """λ at a period's targets, and at some times the region's rate λ* = ∫∫ λ and Λ = ∫ λ* dt."""

    at_targets: Array
    rate: Array
    integral: Array


class Rates:
    """The rates of one state. Each depends only on the events strictly before its time.

    Densities are per day and unit of the plane's area. Times are days from the period's start.
    """

    def __init__(self, state: State) -> None:
        self.state, self.model = state, state.model

    def at(self, points: Array) -> Array:
        """λ at rows (x, y, t)."""
        return self.state.seen(points[:, 2]) * self._all_at(points)

    def along(self, times: Array, whole_plane: bool = False) -> Course:
        """The course at sorted times, which include those of the targets.

        With `whole_plane`, λ* counts the offspring outside the region too.
        """
        seen = self.state.seen
        every = np.union1d(times, seen.bounds(times[0], times[-1]))
        rows = np.searchsorted(every, times)
        of_all = self._all_along(every, whole_plane)
        return Course(
            of_all.at_targets * seen(self.state.events.points[:, 2]),
            of_all.rate[rows] * seen(times),
            seen.accumulate(every, of_all.integral)[rows],
        )

    def outlook(self, time: float, days: float, given: bool = False) -> Outlook:
        """The state as of a time, for the next so many days; with `given`, with their events.

        For 0 days it has only the means, and no spreads.
        """
        state = self.state
        known = np.searchsorted(state.events.time, time + days * given)
        brood = Brood(self.model.triggering, state.sources[:known], state.weights[:known])
        return Outlook(state.level, (brood,))

    def in_cells(self, cells: CellRates, times: Array, window: float) -> Array:
        """Events a day as [time, latitude, longitude], in windows that open at the times.

        They come from the background and from the parents known as each window opens. They have
        each window's mean of `seen`.
        """
        rate = self._all_in_cells(cells, times, window)
        seen = np.array([self._mean_seen(time, cells.days_averaged(window)) for time in times])
        return rate * seen[:, None, None]

    def totals_in(self, cells: Cells) -> Array:
        """∫ λ over the period and the part of each cell that is inside the region."""
        return self._totals_in(self._for_totals(cells))

    def _for_totals(self, cells: Cells) -> CellRates:
        # A whole period's events do not hang on one shock, so the edge may be rougher.
        return CellRates(self.model, cells, averaged=True, finest=1 / 32)

    def magnitudes(self, time: float) -> MagnitudeLaw:
        """The law of the magnitudes to come. A fitted one leaves room above every event so far."""
        events, law = self.state.events, self.model.magnitudes
        if self.model.end is None:
            return law
        real = (events.time < time) & (self.state.multiplicity > 0)
        so_far = np.r_[self.model.catalog.magnitude, events.magnitude[real]]
        return law.with_room_above(so_far.max(initial=-np.inf))

    def productivity(self, time: float) -> Productivity:
        """That of the events to come."""
        return self.model.productivity

    def _mean_seen(self, time: float, days: float) -> float:
        """The mean of `seen` over the events that are expected, as of a time, in so many days."""
        seen = self.state.sight.as_of(time).factor
        bounds = seen.bounds(time, time + days)
        if len(bounds) == 2:
            return float(seen(time))
        outlook = self.outlook(time, days)
        expected = self.model.background.per_day * outlook.level.integral(bounds)
        for g, sources, weights in outlook.broods:
            expected += g.share_within(bounds[:, None] - sources[:, TIME]) @ weights
        return float(seen.accumulate(bounds, expected)[-1] / (expected[-1] - expected[0]))

    def _all_in_cells(self, cells: CellRates, times: Array, window: float) -> Array:
        """The rates in cells of all events, seen or not."""
        levels = self.state.level(times + cells.days_averaged(window) / 2)
        return cells(times, window, self.state.sources, self.state.weights, levels)

    def _all_at(self, points: Array) -> Array:
        """λ of all events, seen or not."""
        triggered = self.model.triggering.rate_at(points, self.state.sources, self.state.weights)
        x, y, time = points.T
        return self.state.level(time) * self.model.background.rate(x, y) + triggered

    def _all_along(self, times: Array, whole_plane: bool) -> Course:
        """The course of all events, seen or not."""
        rate, integral = self.in_region(times, whole_plane)
        return Course(self._all_at(self.state.events.points), rate, integral)

    def in_region(self, times: Array, whole_plane: bool = False) -> Array:
        """Two rows: ∫∫ (level μ + Σ w_j g) at the sorted times, and its integral up to them."""
        state, g = self.state, self.model.triggering
        plane = None if whole_plane else self.model.plane
        reach = Exposure(state.sources, plane, g.lattice, state.events.duration).reach

        def task(part: slice) -> Array:
            return g.rate_in_region(times, state.sources[part], state.weights[part], reach[part])

        background = self.model.background.per_day * np.array(
            [state.level(times), state.level.integral(times)]
        )
        return sum(in_parallel(task, slices(len(state.sources), 1000)), background)

    def _totals_in(
        self, cells: CellRates, more_offspring: Array | float = 0, more_days: float = 0
    ) -> Array:
        """`totals_in`. Learning adds offspring to each parent, and days to the background."""
        state, g, duration = self.state, self.model.triggering, self.state.events.duration
        exposure = Exposure(state.sources, None, g.lattice, duration)
        cumulative = exposure.cumulative(g.density)
        due = seen = exposure.by_parent(cumulative, g.scaling)[0]
        if np.any(state.seen.values != 1):
            by_lag = exposure.lag_weights(0, duration, state.seen)
            seen, _ = exposure.during(0, duration, by_lag).by_parent(cumulative, g.scaling)
        # Of g's mass `due` in the period the catalog holds `seen`. `totals` multiplies by `due`.
        weights = np.maximum(state.weights * seen + more_offspring, 0) / (due + 1e-9)
        days = state.seen.weighted(state.level, 0, duration) + more_days
        return cells.totals(state.sources, weights, duration, days)
