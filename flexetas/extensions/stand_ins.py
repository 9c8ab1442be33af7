"""Parents that stand in for the events of a time that the catalog does not cover.

They are a small simulation of the mean: each has the mean κ, and a weight for as many events as it
stands for. The draws are the same every time.
"""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from flexetas.core.branching import Brood, Offspring, draw_background
from flexetas.core.rates import Rates
from flexetas.core.state import State
from flexetas.engine.lookup import EXCESS, TIME, X, Y
from flexetas.engine.threads import Array
from flexetas.numerics import TINY
from flexetas.numerics.sampling import evenly_chosen

# A slice of a gap starts with about so many from its background, and as many from earlier parents.
PER_SLICE = 100
# A gap's last events matter most afterwards, so slices begin this many days before its end.
SLICES = np.geomspace(4**7, 4**-1, 9)
GENERATIONS = 40


def with_stand_ins(state: State, rates: Rates, gaps: Array) -> State:
    """The state with the stand-ins that its rates give for the gaps, rows [start, end) in days."""
    model, random = rates.model, np.random.default_rng(0)
    made = Brood(model.triggering, np.empty((0, 7)), np.empty(0))
    for start, end in gaps:
        for days in pairwise(np.r_[start, end - SLICES[end - start > SLICES], end]):
            made = _extended(made, rates, days, _missing_kappa(rates, start, end), random)

    x, y, time, excess = made.sources[:, [X, Y, TIME, EXCESS]].T
    order = np.argsort(np.r_[state.events.time, time], kind="stable")
    events, none = state.events, np.zeros(len(x))
    events = replace(
        events,
        x=np.r_[events.x, x],
        y=np.r_[events.y, y],
        time=np.r_[events.time, time],
        magnitude=np.r_[events.magnitude, events.threshold + excess],
        depth=np.r_[events.depth, none + np.nan],
        inside=np.r_[events.inside, none > 0],
    )
    weights, multiplicity = np.r_[state.weights, made.weights], np.r_[state.multiplicity, none]
    return replace(
        state, events=events.where(order), weights=weights[order], multiplicity=multiplicity[order]
    )


def _missing_kappa(rates: Rates, start: float, end: float) -> Array:
    """κ times the probability of each of the law's magnitudes, but for those that the gap holds."""
    law, events = rates.magnitudes(end), rates.state.events
    held = events.magnitude[events.inside & (events.time >= start) & (events.time < end)]
    # It holds a magnitude only if it has as many events as the background alone has that large.
    expected = rates.model.background.per_day * (end - start) * (1 - np.cumsum(law.probabilities))
    missing = (law.values < held.min(initial=np.inf)) | (expected > len(held))
    return missing * law.probabilities * rates.productivity(end).by_magnitude(law.values) + TINY


def _extended(
    made: Brood, rates: Rates, days: tuple[float, float], kappa: Array, random: np.random.Generator
) -> Brood:
    """The stand-ins so far, and those of these days."""
    model, (start, end) = rates.model, days
    outlook, values = rates.outlook(end, 0), model.magnitudes.values

    def standing(x: Array, y: Array, time: Array, events: Array | float) -> Brood:
        # Magnitude still sets how far offspring go, so it is drawn as often as it has them.
        magnitudes = random.choice(values, len(x), p=kappa / kappa.sum())
        excess = np.maximum(magnitudes - model.min_magnitude, 0)
        sources = np.column_stack([x, y, time, excess, model.anisotropy.whitening(x, y)])
        weights = events * kappa.sum() * model.productivity.by_place(x, y)
        inside = model.plane.contains(x, y)
        return Brood(made.g, sources[inside], weights[inside])

    def children(brood: Brood, offspring: Offspring, fewest_events: float) -> Brood:
        expected = brood.weights * offspring.due(brood.sources)
        events = max(expected.sum() / PER_SLICE, fewest_events)
        x, y, time = offspring.draw(brood.sources[evenly_chosen(expected / events)], random)
        return standing(x, y, time, events)

    x, y, when = draw_background(model, PER_SLICE / (model.background.per_day + TINY), random)
    time, inside = start + when * (end - start), int(model.plane.contains(x, y).sum())
    events = model.background.per_day * (end - start) / max(inside, 1)
    new = [standing(x, y, time, events * outlook.level(time))]
    for brood in (*outlook.broods, made):
        new.append(children(brood, Offspring(brood.g, start, end), events + TINY))
    offspring, generation = Offspring(made.g, start, end), _joined(new)
    for _ in range(GENERATIONS):
        if len(generation.weights):
            made = _joined([made, generation])
            generation = children(generation, offspring, events + TINY)
    return made


def _joined(broods: list[Brood]) -> Brood:
    g, sources, weights = zip(*broods, strict=True)
    return Brood(g[0], np.vstack(sources), np.concatenate(weights))
