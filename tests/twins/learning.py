"""The learning rule in plain NumPy: every parent at every step, and λ summed in full."""

from typing import NamedTuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

AGES = np.r_[0, np.geomspace(1e-9, 1e5, 100_000)]


class Learnt(NamedTuple):
    """λ at each event, what learning adds to ∫ λ since training, and the last G H and level."""

    rates: np.ndarray
    gained: float
    factors: np.ndarray
    level: float


def kernel(squared, radius):
    return 1 / (np.pi * radius**2 * (1 + squared / radius**2) ** 2)


def learn(state, law, priors, span, drift, until, most_echoes):
    """`drift` is the growth of the variance of ln level, per day. λ lacks the factor `seen`."""
    model, events, g = state.model, state.events, state.model.triggering
    t, count, per_day = events.time, len(events.time), state.model.background.per_day
    places = np.column_stack([events.x, events.y])
    whitening = priors.sources[:, [[4, 5], [5, 6]]]
    stretch, share = np.exp(g.scaling * events.excess), priors.generic_share
    onset = law.onset_at(model.min_magnitude)
    learns = events.inside | (t < span.begins)

    own_decay = np.interp(np.log(AGES + 1e-300), np.log(g.lags), g.within[-1])
    decays = own_decay, (AGES + onset) ** -law.decay
    spent = [cumulative_trapezoid(decay, AGES, initial=0) for decay in decays]

    def squared_distances(place, centres, parents):
        offsets = np.einsum("...ab,...b->...a", whitening[parents], place - centres)
        return np.sum(offsets**2, axis=-1)

    offspring, expected, inherited = np.zeros(count), np.zeros(count), np.ones(count)
    on_prior, parent_of, credits = np.ones(count), np.full(count, -1), np.zeros(count)
    prior = 1 / (share * law.variance + (1 - share) * law.own_variance)
    a = np.sqrt(per_day / drift)
    b, rates, gained, now, last_event = a, [], 0.0, span.begins, span.begins
    usual = law.usual_share(model)
    shared, shared_seen, shared_due = usual, 0.0, 0.0
    stops = np.r_[t[events.inside], state.seen.changes, span.trained, until]
    for time in np.unique(stops[(stops > now) & (stops <= until)]):
        # Waiting: every factor's expected count grows.
        seen, ages = state.seen(now), np.minimum([[now], [time]], priors.retires) - t
        own_due, generic_due = (np.diff(np.interp(ages, AGES, each), axis=0)[0] for each in spent)
        frozen = learns * state.weights * priors.own_visible * own_due
        inside = on_prior * priors.generic_visible + 1 - on_prior
        as_own = inherited * (1 - share) * frozen
        due = shared * as_own + inherited * learns * priors.generic * inside * generic_due
        made = (prior + offspring) * np.log1p(seen * due / (prior + expected)) / seen
        shared_due += seen * made @ (1 - share) / shared
        if now >= span.trained:
            days = time - now
            gained += np.sum(made - frozen) + a * np.log1p(seen * per_day * days / b) / seen
            gained -= per_day * days
            b += seen * per_day * days
        expected += seen * due
        now = time
        if time == until or time not in t[events.inside]:
            continue

        # λ at the event.
        (i,) = np.flatnonzero((t == time) & events.inside)
        squared, age = squared_distances(places[i], places, slice(None)), np.maximum(time - t, 0)
        own = state.weights * g(np.sqrt(squared) / stretch, age) / stretch**2
        footprint = kernel(squared, priors.radius)
        for j in np.unique(parent_of[parent_of >= 0]):
            echoes = np.flatnonzero(parent_of == j)[-most_echoes:]
            near = kernel(squared_distances(places[i], places[echoes], j), priors.echo_radius[j])
            footprint[j] *= on_prior[j]
            footprint[j] += (1 - on_prior[j]) * np.average(near, weights=credits[echoes])
        active = learns & (t < time) & (time < priors.retires)
        factors = active * inherited * (prior + offspring) / (prior + expected)
        generic = factors * priors.generic * (age + onset) ** -law.decay * footprint
        terms = factors * (1 - share) * shared * own + generic
        background = a / b * state.level(time) * model.background.rate(*places[i])
        rates.append(background + own[~active].sum() + terms.sum())

        # Its E step.
        shares, clock = terms / rates[-1], age + onset
        if generic.any():
            j = parent_of[i] = generic.argmax()
            credits[i] = generic[j] / rates[-1] * clock[j] ** law.fading
        inherited[i] = 1 + law.inheritance * shares @ ((1 - share) * (factors - 1))
        kept = ((np.maximum(last_event - t, 0) + onset) / clock) ** (1 / law.memory)
        offspring, expected = kept * offspring + shares, kept * expected
        first = law.prior_events * clock**law.fading
        on_prior = first / (first + np.bincount(parent_of + 1, credits, count + 1)[1:])
        by_own = shares @ (1 - share)
        kept = law.shared_memory / (law.shared_memory + by_own)
        fresh = np.exp((last_event - time) / law.shared_days)
        shared_seen, shared_due = kept * (fresh * shared_seen + by_own), kept * fresh * shared_due
        shared = (law.shared_events + shared_seen) / (law.shared_events / usual + shared_due)
        if time > span.trained:
            kept = 1 / (1 + a * drift * (time - last_event))
            a, b = kept * a + background / rates[-1], kept * b
        last_event = time
    factors = shared * inherited * (prior + offspring) / (prior + expected)
    return Learnt(np.ravel(rates), gained, factors, a / b)
