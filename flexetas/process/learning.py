"""What a learning model makes of the events after its training: a factor on each source of λ.

    λ = D(t) [ξ_μ(x, t) μ + Σ_j ξ_α(x_j, t) α κ g + Σ_s ξ_s(t) k_s h(t − t_s) f_s(x, t)]

j runs over parents and s over ruptures, and D is the share of events that the catalog sees. The
factors ξ and footprints f_s change at stops: daily, at the full hour after each event, and often
after a rupture.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from flexetas.engine import learning as engine
from flexetas.engine.threads import Array
from flexetas.parts.ruptures import ONSET, RuptureLaw
from flexetas.process.detection import Detection, share_after_shocks
from flexetas.process.events import PlaneEvents
from flexetas.process.exposure import Exposure
from flexetas.process.patches import YOUTH, Patches
from flexetas.process.process import Process
from flexetas.process.ruptures import Gaussians, Ruptures

# A rupture's stops, by its age in days: from a minute to three days, an hour among them.
AGES = 1.2 ** np.arange(-22, 24) / 24
# Days of silence after which the daily stops end.
LONGEST_SILENCE = 1000


def learning_stops(times: Array, shocks: Array, first: float, last: float) -> Array:
    """The stops from day `first` to `last`. Each depends on earlier events alone."""
    times = times[times >= first]
    days = first + np.arange(np.floor(last - first) + 1)
    latest = np.r_[first, times][np.searchsorted(times, days)]
    hours = first + (np.floor((times - first) * 24) + 1) / 24
    after_shocks = np.r_[np.nextafter(shocks, np.inf), np.add.outer(shocks, AGES).ravel()]
    stops = np.unique(np.r_[days[days - latest < LONGEST_SILENCE], hours, after_shocks])
    return stops[stops <= last]


class Learnt:
    """The factors through time. `weights` are the frozen α·κ, which are 0 for the `shocks`.

    `means` and `variances` are [step, factor]. `credits` are [aftershock, rupture], for the events
    at the places `x`, `y` that came in the steps `event_steps`. Under a `detection`, the catalog
    holds only `held` times what each step's rates give; those rates are left as they are.
    """

    def __init__(
        self,
        model: Process,
        events: PlaneEvents,
        weights: Array,
        shocks: Array,
        stops: Array,
        detection: Detection | None = None,
    ) -> None:
        assert model.ruptures is not None
        self.model, self.events, self.weights = model, events, weights
        self.sources = events.sources(model.anisotropy)
        self.patches, self.shocks = Patches(model), events.where(shocks)
        self.stops = np.r_[stops, max(events.duration, stops[-1]) + 1e-9]
        self.detection = detection
        self.held = detection.mean_factors(self.stops) if detection else np.ones(len(stops))
        self.taught = np.flatnonzero(events.inside & (events.time >= stops[0]))
        self.x, self.y = events.x[self.taught], events.y[self.taught]
        self.event_steps = self.step(events.time[self.taught])
        self.points = np.column_stack([self.x, self.y, events.time[self.taught]])
        self.adopt(model.ruptures)

    def adopt(self, law: RuptureLaw) -> None:
        """Take this prior for the ruptures. Trying another costs little, since the rest is kept."""
        self.law, self.ruptures = law, Ruptures(self.model, law, self.shocks)
        self.kernels = Gaussians(self.model.plane, self.ruptures.widths, self.x, self.y)
        # D is taken in the middle of a step of AGES.
        blind_days = self.ruptures.blind_days / np.sqrt(AGES[1] / AGES[0])
        self.seen = share_after_shocks(
            self.stops[:-1], self.shocks.time, blind_days, law.blind_power
        )
        if self.detection:
            # What is missed below a declared limit is not missed a second time.
            shares = self.detection.shares[self.detection.step(self.stops[:-1])]
            self.seen = np.minimum(self.seen / shares, 1)
        vars(self).pop("_course", None)

    def step(self, times: Array) -> Array:
        """The step whose factors hold at each time. Before the first they are the prior's."""
        return np.clip(np.searchsorted(self.stops, times, "right") - 1, 0, len(self.stops) - 2)

    @cached_property
    def _triggered(self) -> Array:
        return self.model.triggering.rate_at(self.points, self.sources, self.weights)

    @cached_property
    def _young(self) -> engine.Young:
        g = self.model.triggering
        young = self.events.time >= self.stops[0] - YOUTH
        sources = self.sources[young]
        newborn = sources * (np.arange(sources.shape[1]) != engine.TIME)
        cumulative = np.ascontiguousarray(g.lattice.lag.cumulative(g.within))
        visible, whole = (
            Exposure(newborn, plane, g.lattice, YOUTH).by_parent(cumulative, g.scaling)[0]
            for plane in (self.model.plane, None)
        )
        patches = self.patches.of(*sources[:, :2].T)
        return engine.Young(
            sources, self.weights[young], visible / (whole + 1e-300), *patches, YOUTH
        )

    def _run(self, probes: Array) -> tuple[Array, ...]:
        """The filter's results. Those by point are for the events and then the `probes`."""
        model, law, patches, ruptures = self.model, self.law, self.patches, self.ruptures
        places = np.vstack([self.points, probes])
        order = np.argsort(places[:, 2], kind="stable")
        triggered = np.r_[
            self._triggered, model.triggering.rate_at(probes, self.sources, self.weights)
        ]
        places, is_event = places[order], order < len(self.points)
        x, y = places[:, 0], places[:, 1]
        points = engine.Points(
            places, is_event, *patches.of(x, y), model.background.rate(x, y), triggered[order]
        )
        g, count = model.triggering, len(ruptures.times)
        by_lag = g.within[-1]
        tables = engine.Tables(
            g.density, g.scaling, g.lattice.axes, g.lags, by_lag, g.lattice.lag.cumulative(by_lag)
        )
        footprints, heights = np.zeros((len(x), count)), np.zeros((len(x), len(ruptures.widths)))
        for shock, field in enumerate(ruptures.footprints):
            footprints[:, shock] = field(x, y)
        if count:
            heights[is_event] = self.kernels.masses / (2 * np.pi * ruptures.widths**2)
        in_time = ruptures.times.copy(), ruptures.counts, ONSET, law.decay
        shocks = engine.Shocks(
            *in_time, footprints, law.prior_events, law.fading, ruptures.widths, heights
        )
        prior = np.r_[patches.prior, patches.prior, np.full(count, law.variance)]
        memory = np.r_[patches.memory, patches.memory, np.full(count, law.memory)]
        means, variances, credits, found, added = engine.learn(
            self.stops,
            self.seen * self.held,
            points,
            self._young,
            tables,
            shocks,
            patches.per_day,
            prior,
            memory,
        )
        return means, variances, credits[is_event], found[np.argsort(order)], added

    @cached_property
    def _course(self) -> tuple[Array, ...]:
        return self._run(np.empty((0, 3)))

    @property
    def means(self) -> Array:
        return self._course[0]

    @property
    def variances(self) -> Array:
        return self._course[1]

    @property
    def credits(self) -> Array:
        return self._course[2]

    def rates_at(self, probes: Array) -> Array:
        """λ at rows (x, y, t), per unit of the plane's area and day."""
        return self._run(probes)[3][len(self.points) :, 0] * self.seen[self.step(probes[:, 2])]

    @property
    def blind_stops(self) -> Array:
        """The bounds of the steps in which events are missed."""
        blind = np.flatnonzero(self.seen < 1)
        return self.stops[np.union1d(blind, blind + 1)]

    def along(
        self, points: Array, frozen: Callable[[Array], Array], targets: Array | slice = slice(2, -1)
    ) -> tuple[Array, Array, Array]:
        """λ at the points, and the region's rate and its integral up to their times.

        `frozen(times)` gives those last two without learning. The points are sorted in time, and
        the rows `targets` are all the events from time 0 on.
        """
        times = points[:, 2]
        taught = np.zeros(len(points), bool)
        taught[targets] = times[targets] >= self.stops[0]
        *_, all_found, added = self._run(points[~taught])
        found = np.empty((len(points), 3))
        found[taught] = all_found[len(self.points) - taught.sum() : len(self.points)]
        found[~taught] = all_found[len(self.points) :]

        every = np.union1d(times, self.blind_stops)
        rate, integral = frozen(every)
        at_stops, rows = np.interp(self.stops, every, integral), np.searchsorted(every, times)
        step = self.step(times)
        seen = self.seen[step]
        before = np.r_[0, np.cumsum(self.seen * added + (self.seen - 1) * np.diff(at_stops))][step]
        within = seen * found[:, 2] + (seen - 1) * (integral[rows] - at_stops[step])
        return (
            seen * found[:, 0],
            seen * (rate[rows] + found[:, 1]),
            integral[rows] + before + within,
        )
