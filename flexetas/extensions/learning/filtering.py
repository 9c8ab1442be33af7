"""Running the learning rule over a catalog, and reading what it knows as of a time."""

from typing import NamedTuple

import numpy as np

from flexetas.core.state import State
from flexetas.core.triggering import Triggering
from flexetas.engine import learning as engine
from flexetas.engine.lookup import EXCESS, TIME
from flexetas.engine.threads import Array
from flexetas.extensions.learning.law import LearningLaw, generic_triggering
from flexetas.numerics import TINY
from flexetas.numerics.exposure import Exposure

# A parent that adds less than this share of the background to the region's rate goes back to the
# frozen model. So few are active at a time, and the cost grows about as the events do.
NEGLIGIBLE = 1e-3
YEAR = 365.25
# Learning begins this many days before training ends, so a sequence under way is known.
WARM_UP = 100.0
# A forecast passes over so many windows at a time, once for its parents and again for cascades.
REMEMBERED = 400


class Span(NamedTuple):
    """In days: when learning begins, when training ended, and when the catalog ends."""

    begins: float
    trained: float
    known_until: float


class Learnt(NamedTuple):
    """What is known as of a time.

    The `parents` have `factors` on their α κ, and their G the relative `variances`. The `kernels`
    are rows of `Filter.kernels`, with `weights` on the generic g and with the `owners`' places
    among the parents. The background has a `level`, with a relative variance.
    """

    parents: Array
    factors: Array
    variances: Array
    kernels: Array
    weights: Array
    owners: Array
    level: float
    level_variance: float


class Filter:
    """Steps forward through the events of a state. Asked for an earlier time, it starts again."""

    def __init__(self, state: State, law: LearningLaw, span: Span, drift: float) -> None:
        """`drift` is the fitted growth of the variance of ln level, per day."""
        self.state, self.span, self.drift = state, span, drift
        events = state.events
        self.rows = np.flatnonzero((events.time >= span.begins) & (state.multiplicity > 0))
        self.points = np.column_stack([events.x, events.y, events.time])[self.rows]
        self.frozen = self._frozen_terms(self.points)
        self.adopt(law)

    def adopt(self, law: LearningLaw) -> None:
        """Start again with these numbers. That costs little, since the frozen terms are kept."""
        model, events, weights = self.state.model, self.state.events, self.state.weights
        onset = law.onset_at(model.min_magnitude)
        self.law, self.generic = law, generic_triggering(law.decay, onset)
        self.productivity = law.future_productivity(model)
        shares, real = law.generic_shares(model, events.magnitude), self.state.multiplicity
        generic = real * shares * law.generic_rates(model, events.magnitude, events.depth)
        least = NEGLIGIBLE * model.background.per_day
        ages = np.maximum(
            _age_at(model.triggering, least / (weights + TINY)),
            _age_at(self.generic, least / (generic + TINY)),
        )
        ages *= real > 0  # What only stands in for unknown events learns nothing.
        needed = events.time + ages > self.span.begins
        radius, echo_radius = law.radii(model, events.magnitude)
        self.priors = engine.Priors(
            sources=self.state.sources,
            weights=weights,
            generic_share=shares,
            generic=generic,
            pseudo_count=1 / (shares * law.variance + (1 - shares) * law.own_variance),
            radius=radius,
            echo_radius=echo_radius,
            own_visible=_visible(self.state, model.triggering, events.excess, needed),
            generic_visible=_visible(self.state, self.generic, np.log(radius), needed),
            retires=events.time + ages,
        )
        self.numbers = engine.Numbers(
            memory=law.memory,
            inheritance=law.inheritance,
            prior_events=law.prior_events,
            fading=law.fading,
            drift=self.drift + law.drift / YEAR,
            onset=onset,
            per_day=model.background.per_day,
            shared_events=law.shared_events,
            shared_memory=law.shared_memory,
            shared_days=law.shared_days,
            usual_share=law.usual_share(model),
        )
        self.decays = _decay(model.triggering), _decay(self.generic)
        self._restart()

    def _restart(self) -> None:
        priors, begins, count = self.priors, self.span.begins, len(self.state.weights)
        ages = np.maximum(begins - priors.sources[:, TIME], 0)
        earlier = np.flatnonzero((ages > 0) & (priors.retires > begins))
        spent = [
            g.share_within(ages) * (ages > 0) for g in (self.state.model.triggering, self.generic)
        ]
        # The level is as well known as a long run of this filter would leave it.
        level = np.sqrt(self.numbers.per_day / self.numbers.drift)
        self.beliefs = engine.Beliefs(
            active=np.r_[earlier, np.full(count + 1, -1)],
            shape=priors.pseudo_count.copy(),
            rate=priors.pseudo_count.copy(),
            inherited=np.ones(count),
            spent=np.column_stack(spent),
            on_prior=np.ones(count),
            echoes=np.zeros(count),
            last_echo=np.full(count, -1),
            echo_of=np.full(count, -1),
            credit=np.zeros(count),
            previous_echo=np.full(count, -1),
            made=np.zeros((count, 3)),
            made_before=np.zeros(count),
            scalars=np.array([begins, begins, level, level, 0, self.numbers.usual_share, 0, 0]),
        )
        self._taught, self._scratch = 0, np.empty((2, count + 1))
        self._learnt: dict[float, Learnt] = {}

    @property
    def time(self) -> float:
        """How far it has come."""
        return float(self.beliefs.scalars[engine.LAST_STOP])

    def run(self, times: Array, probes: Array | None = None) -> tuple[Array, Array, Array, Array]:
        """Go on to the last of the sorted times, none of which is before the span begins.

        Returns λ at the region's events that were passed and at the `probes`, rows (x, y, t) in
        time order. Then, at the times, what learning adds to the region's rate and to its integral.
        """
        state, span = self.state, self.span
        probes = np.empty((0, 3)) if probes is None else probes
        if np.r_[times, probes[:, 2]].min() < self.time:
            self._restart()
        now, until = self.time, times[-1]
        new = slice(self._taught, np.searchsorted(self.points[:, 2], until))
        # The filter also stops wherever what it is told about a stretch of time changes.
        changes = np.r_[state.seen.bounds(now, until), np.clip([0, *span], now, until)]
        # An event outside the region becomes a parent, in an instant in which nothing is learnt.
        inside = state.events.inside[self.rows[new]]
        changes = np.r_[changes, self.points[new][~inside, 2]]
        placeless = np.outer(np.r_[times, changes], [0, 0, 1])
        places = np.vstack([placeless, probes, self.points[new]])
        stops = np.zeros((len(places), 9))
        stops[:, :3], stops[:, engine.ROW] = places, engine.NO_PLACE
        at_probes = slice(len(placeless), len(placeless) + len(probes))
        at_events = slice(at_probes.stop, None)
        terms = [engine.BACKGROUND, engine.TRIGGERED]
        stops[at_probes, engine.ROW], stops[at_events, engine.ROW] = engine.PROBE, self.rows[new]
        stops[at_probes, terms], stops[at_events, terms] = (
            self._frozen_terms(probes),
            self.frozen[new],
        )
        stops[:, engine.SEEN], stops[at_events, engine.SEEN] = 1, inside

        order = np.argsort(stops[:, TIME], kind="stable")
        stops = stops[order]
        since = np.r_[now, stops[:-1, TIME]]
        stops[:, engine.SEEN] *= state.seen(since) * (since < span.known_until)
        stops[:, engine.TRAINED] = since >= span.trained
        stops[:, engine.COUNTING] = state.seen(since) * (since >= max(span.trained, 0))
        g = state.model.triggering
        own, generic = self.decays
        found = np.zeros((len(stops), 3))
        engine.learn(
            stops, self.priors, g.density, g.scaling, own, generic, self.numbers, self.beliefs,
            self._scratch, found,
        )  # fmt: skip
        self._taught = int(new.stop)
        found[:, 2] = np.cumsum(found[:, 2])
        found = found[np.argsort(order)]
        rate, integral = found[: len(times), 1:].T
        return found[at_events, 0][inside], found[at_probes, 0], rate, integral

    def as_of(self, time: float) -> Learnt:
        """What the events before this time have taught. The latest answers are kept."""
        if time not in self._learnt:
            self.run(np.array([time]))
            self._learnt[time] = self._read()
            if len(self._learnt) > REMEMBERED:
                del self._learnt[min(self._learnt)]
        return self._learnt[time]

    def _read(self) -> Learnt:
        beliefs, priors = self.beliefs, self.priors
        parents = beliefs.active[: np.argmax(beliefs.active < 0)].copy()
        factors = beliefs.inherited[parents] * beliefs.shape[parents] / beliefs.rate[parents]
        generic, on_prior = factors * priors.generic[parents], beliefs.on_prior[parents]

        # Walk back along all parents' chains of echoes at once.
        owners, echoes = [np.empty(0, int)], [np.empty(0, int)]
        left, echo = np.arange(len(parents)), beliefs.last_echo[parents]
        while (echo >= 0).any() and len(echoes) <= engine.MOST_ECHOES:
            left, echo = left[echo >= 0], echo[echo >= 0]
            owners.append(left)
            echoes.append(echo)
            echo = beliefs.previous_echo[echo]
        owner, echo = np.concatenate(owners), np.concatenate(echoes)
        totals = np.bincount(owner, beliefs.credit[echo], len(parents))
        on_echoes = (generic * (1 - on_prior))[owner] * beliefs.credit[echo] / totals[owner]
        shape, rate = beliefs.scalars[[engine.LEVEL_SHAPE, engine.LEVEL_RATE]]
        return Learnt(
            parents=parents,
            factors=beliefs.scalars[engine.SHARED] * factors * (1 - priors.generic_share[parents]),
            variances=1 / beliefs.shape[parents],
            kernels=np.r_[parents, len(priors.weights) + echo],
            weights=np.r_[generic * on_prior, on_echoes],
            owners=np.r_[np.arange(len(parents)), owner],
            level=float(shape / rate),
            level_variance=float(1 / shape),
        )

    def kernels(self, rows: Array) -> Array:
        """Sources of the generic g: for row j, event j's first kernel, and for row N + j its echo.

        An echo lies at its own epicentre, and has its parent's time, ellipse and `echo_radius`.
        """
        priors, count = self.priors, len(self.priors.weights)
        events, is_echo = rows % count, rows >= count
        parents = np.where(is_echo, self.beliefs.echo_of[events], events)
        sources = priors.sources[parents]
        sources[:, :2] = priors.sources[events, :2]
        radii = np.where(is_echo, priors.echo_radius[parents], priors.radius[parents])
        sources[:, EXCESS] = np.log(radii)
        return sources

    def _frozen_terms(self, points: Array) -> Array:
        """[point, 2]: the frozen model's background and triggered rate."""
        state, model = self.state, self.state.model
        if not len(points):
            return np.empty((0, 2))
        background = state.level(points[:, 2]) * model.background.rate(points[:, 0], points[:, 1])
        triggered = model.triggering.rate_at(points, state.sources, state.weights)
        return np.column_stack([background, triggered])


def _visible(state: State, g: Triggering, excess: Array, needed: Array) -> Array:
    """The share of each `needed` parent's offspring of its first month that is in the region."""
    newborn, shares = state.sources[needed], np.ones(len(needed))
    newborn[:, TIME], newborn[:, EXCESS] = 0, excess[needed]
    exposure = Exposure(newborn, state.model.plane, g.lattice, 30)
    inside, _ = exposure.by_parent(exposure.cumulative(g.density), g.scaling)
    shares[needed] = np.minimum(inside / (g.share_within(30) + TINY), 1)
    return shares


def _decay(g: Triggering) -> engine.Decay:
    rate = g.within[-1].copy()
    return engine.Decay(g.lags.copy(), rate, g.lattice.lag.cumulative(rate), g.lattice.axes)


def _age_at(g: Triggering, rates: Array) -> Array:
    """The lag after which g's integral over the plane stays below each of these rates."""
    ceiling = np.maximum.accumulate(g.within[-1][::-1])
    return np.interp(np.log(rates), np.log(ceiling + TINY), g.lags[::-1])
