"""The filter that learns each event's own productivity and footprint, one event after another.

A factor G has a gamma law of `shape` a and `rate` b, so its mean is a / b. Each offspring adds its
share to a, and the offspring that G = 1 would have given are added to b. While nothing happens G
therefore falls, and ∫ G dE = a ln(b_after / b_before), E being that expected number.

Only the `active` parents have a factor. The filter gives what they change in the frozen model.
Their own terms also share one factor H, which changes only at events.
"""

import math
from functools import partial
from typing import NamedTuple

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    Axes,
    X,
    Y,
    distance_position,
    interpolate,
    lag_integral,
    lag_position,
    split,
    squared_distance,
)
from flexetas.engine.threads import Array, inline, kernel

# A footprint is drawn from this many of the latest offspring, which bounds the cost of an event.
MOST_ECHOES = 300


class Decay(NamedTuple):
    """A g's integral over the plane at its `lags`, and the integral of that `until` them."""

    lags: Array
    rate: Array
    until: Array
    axes: Axes


class Priors(NamedTuple):
    """What is fixed for each parent. `visible` are the shares of its kernels inside the region."""

    sources: Array
    weights: Array  # α κ
    generic_share: Array  # s
    generic: Array  # s k
    pseudo_count: Array  # 1 / the variance of G
    radius: Array
    echo_radius: Array
    own_visible: Array
    generic_visible: Array
    retires: Array  # The time from which it is no longer active.


class Numbers(NamedTuple):
    """Those of the `LearningLaw`, with `drift` per day; the background a day, and the usual H."""

    memory: float
    inheritance: float
    prior_events: float
    fading: float
    drift: float
    onset: float
    shared_events: float
    shared_memory: float
    shared_days: float
    per_day: float
    usual_share: float


class Beliefs(NamedTuple):
    """What the filter knows so far, for each parent. It is changed in place."""

    active: Array  # Their rows, then −1.
    shape: Array
    rate: Array
    inherited: Array
    spent: Array  # [parent, own or generic]: ∫ g up to the last stop.
    on_prior: Array  # The share of the footprint that its first kernel holds.
    echoes: Array  # The sum of its echoes' credits.
    last_echo: Array
    # An event is an echo of one parent, with a credit. The echoes of a parent form a chain.
    echo_of: Array
    credit: Array
    previous_echo: Array
    # [parent, OWN, PRIOR or PER_CREDIT]: offspring expected while counting, beyond the frozen ones.
    made: Array
    made_before: Array  # Its parent's PER_CREDIT when an echo came.
    # The fields below.
    scalars: Array


OWN, PRIOR, PER_CREDIT = range(3)
LAST_STOP, LAST_EVENT, LEVEL_SHAPE, LEVEL_RATE, LEVEL_DAYS = range(5)
# H; the offspring that came, and those expected over H. Each parent's count by its 1 − s.
SHARED, SHARED_SEEN, SHARED_DUE = range(5, 8)
# The columns of `stops`. SEEN holds since the stop before, and is 0 where nothing can be learnt.
# ROW is an event's row, or NO_PLACE or PROBE; BACKGROUND and TRIGGERED are the frozen terms of λ.
SEEN, ROW, BACKGROUND, TRIGGERED, TRAINED, COUNTING = range(3, 9)
NO_PLACE, PROBE = -1, -2


@inline
def _rate_and_integral(decay: Decay, age: float) -> tuple[float, float]:
    k, past = split(lag_position(age, decay.axes), len(decay.lags))
    n, a, b = lag_integral(age, decay.lags, decay.axes)
    rate = decay.rate[k] + past * (decay.rate[k + 1] - decay.rate[k])
    return rate, decay.until[n] + a * decay.rate[n] + b * decay.rate[n + 1]


@inline
def _mean_while_waiting(shape: float, rate: float, added: float) -> float:
    """The mean of a / b while b grows by `added`."""
    return shape * math.log1p(added / rate) / added if added > 1e-9 * rate else shape / rate


@inline
def _kernel(squared: float, radius: float) -> float:
    return (radius / (radius * radius + squared)) ** 2 / math.pi


@inline
def _footprint(priors: Priors, beliefs: Beliefs, j: int, x: float, y: float) -> float:
    sources, near, total = priors.sources, 0.0, 0.0
    echo = beliefs.last_echo[j]
    for _ in range(MOST_ECHOES):
        if echo < 0:
            break
        squared = squared_distance(sources, j, x - sources[echo, X], y - sources[echo, Y])
        near += beliefs.credit[echo] * _kernel(squared, priors.echo_radius[j])
        total += beliefs.credit[echo]
        echo = beliefs.previous_echo[echo]
    squared = squared_distance(sources, j, x - sources[j, X], y - sources[j, Y])
    first = beliefs.on_prior[j] * _kernel(squared, priors.radius[j])
    return first + (1 - beliefs.on_prior[j]) * near / total if total else first


@inline
def _wait(
    stop: Array, priors: Priors, own: Decay, generic: Decay, numbers: Numbers, beliefs: Beliefs,
    generic_now: Array,
) -> tuple[int, float, float]:  # fmt: skip
    """Move on to a stop: (active parents, the change in the region's rate, and in ∫ of it)."""
    scalars, time = beliefs.scalars, stop[TIME]
    days, weight = time - scalars[LAST_STOP], stop[COUNTING]
    change = gained = expected = 0.0
    if stop[TRAINED]:
        added = stop[SEEN] * numbers.per_day * days
        level = _mean_while_waiting(scalars[LEVEL_SHAPE], scalars[LEVEL_RATE], added)
        scalars[LEVEL_RATE] += added
        scalars[LEVEL_DAYS] += weight * (level - 1) * days
        gained = (level - 1) * numbers.per_day * days
        change = (scalars[LEVEL_SHAPE] / scalars[LEVEL_RATE] - 1) * numbers.per_day
    scalars[LAST_STOP] = time

    count = 0
    for j in beliefs.active:
        if j < 0:
            break
        age = max(min(time, priors.retires[j]) - priors.sources[j, TIME], 1e-12)
        own_rate, own_until = _rate_and_integral(own, age)
        generic_rate, generic_until = _rate_and_integral(generic, age)
        own_due, generic_due = own_until - beliefs.spent[j, 0], generic_until - beliefs.spent[j, 1]
        beliefs.spent[j, 0], beliefs.spent[j, 1] = own_until, generic_until
        frozen, on_prior = priors.weights[j] * priors.own_visible[j], beliefs.on_prior[j]
        as_own = scalars[SHARED] * beliefs.inherited[j] * (1 - priors.generic_share[j])
        as_generic = beliefs.inherited[j] * priors.generic[j]
        inside = on_prior * priors.generic_visible[j] + 1 - on_prior
        due = as_own * frozen * own_due + as_generic * inside * generic_due
        mean = _mean_while_waiting(beliefs.shape[j], beliefs.rate[j], stop[SEEN] * due)
        beliefs.rate[j] += stop[SEEN] * due
        expected += (1 - priors.generic_share[j]) * mean * due
        gained += mean * due - frozen * own_due
        if weight:
            made = weight * mean * as_generic * generic_due
            beliefs.made[j, OWN] += weight * (mean * as_own - 1) * priors.weights[j] * own_due
            beliefs.made[j, PRIOR] += made * on_prior
            if beliefs.echoes[j]:
                beliefs.made[j, PER_CREDIT] += made * (1 - on_prior) / beliefs.echoes[j]
        if time < priors.retires[j]:
            prior_rate = as_own * frozen * own_rate + as_generic * inside * generic_rate
            change += beliefs.shape[j] / beliefs.rate[j] * prior_rate - frozen * own_rate
            beliefs.active[count], generic_now[count] = j, as_generic * generic_rate
            count += 1
    beliefs.active[count] = -1
    scalars[SHARED_DUE] += stop[SEEN] * expected / scalars[SHARED]
    return count, change, gained


@inline
def _update_shared(scalars: Array, numbers: Numbers, share: float, days: float) -> None:
    """Learn H from an event that counts for this share, so many days after the one before."""
    kept, fresh = 1 / (1 + share / numbers.shared_memory), math.exp(-days / numbers.shared_days)
    seen, due = kept * (fresh * scalars[SHARED_SEEN] + share), kept * fresh * scalars[SHARED_DUE]
    scalars[SHARED_SEEN], scalars[SHARED_DUE] = seen, due
    prior = numbers.shared_events
    scalars[SHARED] = (prior + seen) / (prior / numbers.usual_share + due)


@partial(kernel, allocates=False)
def learn(
    stops: Array,
    priors: Priors,
    table: Array,
    scaling: float,
    own: Decay,
    generic: Decay,
    numbers: Numbers,
    beliefs: Beliefs,
    scratch: Array,
    found: Array,
) -> None:
    """Fill found[stop] with λ at its place, and with what learning adds to the region's rate and to
    its integral since the stop before. None has the factor SEEN. `scratch` is [2, parent].
    """
    scalars, sources = beliefs.scalars, priors.sources
    generic_now, terms = scratch[0], scratch[1]
    count, change = 0, 0.0
    for number in range(len(stops)):
        stop = stops[number]
        time, row = stop[TIME], int(stop[ROW])
        # Only the passing of time, or an event at the stop before, changes what is known.
        if not number or time > scalars[LAST_STOP] or stops[number - 1, ROW] >= 0:
            count, change, found[number, 2] = _wait(
                stop, priors, own, generic, numbers, beliefs, generic_now
            )
        found[number, 1] = change
        if row == NO_PLACE:
            continue

        # λ, with each active parent's frozen term replaced by its learnt one.
        background = stop[BACKGROUND] * scalars[LEVEL_SHAPE] / scalars[LEVEL_RATE]
        others, learnt, strongest, echo_of = stop[TRIGGERED], 0.0, 0.0, -1
        for k in range(count):
            j, terms[k] = beliefs.active[k], 0.0
            if sources[j, TIME] < time:
                dx, dy = stop[X] - sources[j, X], stop[Y] - sources[j, Y]
                shift = scaling * sources[j, EXCESS]
                u = distance_position(squared_distance(sources, j, dx, dy), own.axes)
                v = lag_position(time - sources[j, TIME], own.axes)
                frozen = interpolate(table, u - shift * own.axes[1], v)
                frozen *= priors.weights[j] * math.exp(-2 * shift)
                factor = beliefs.shape[j] / beliefs.rate[j]
                as_own = beliefs.inherited[j] * (1 - priors.generic_share[j]) * frozen
                as_own *= scalars[SHARED]
                as_generic = generic_now[k] * _footprint(priors, beliefs, j, stop[X], stop[Y])
                terms[k] = factor * (as_own + as_generic)
                others, learnt = others - frozen, learnt + terms[k]
                if factor * as_generic > strongest:
                    strongest, echo_of = factor * as_generic, k
        total = found[number, 0] = max(background + max(others, 0.0) + learnt, 1e-290)
        if row == PROBE:
            continue

        # The E step for this one event, after what came before it has faded a little.
        inherited, by_own, since = 1.0, 0.0, scalars[LAST_EVENT]
        if echo_of >= 0 and stop[SEEN]:
            j = beliefs.active[echo_of]
            age = time - sources[j, TIME] + numbers.onset
            beliefs.echo_of[row], beliefs.credit[row] = j, strongest / total * age**numbers.fading
            beliefs.previous_echo[row], beliefs.last_echo[j] = beliefs.last_echo[j], row
            beliefs.made_before[row] = beliefs.made[j, PER_CREDIT]
            beliefs.echoes[j] += beliefs.credit[row]
        for k in range(count if stop[SEEN] else 0):
            j, share = beliefs.active[k], terms[k] / total
            factor = beliefs.inherited[j] * beliefs.shape[j] / beliefs.rate[j]
            own_share = (1 - priors.generic_share[j]) * share
            inherited += numbers.inheritance * own_share * (factor - 1)
            by_own += own_share
            age = time - sources[j, TIME] + numbers.onset
            before = max(since - sources[j, TIME], 0.0) + numbers.onset
            kept, prior = (before / age) ** (1 / numbers.memory), priors.pseudo_count[j]
            beliefs.shape[j] = prior + kept * (beliefs.shape[j] - prior) + share
            beliefs.rate[j] = prior + kept * (beliefs.rate[j] - prior)
            if beliefs.echoes[j]:
                first = numbers.prior_events * age**numbers.fading
                beliefs.on_prior[j] = first / (first + beliefs.echoes[j])
        if stop[TRAINED] and stop[SEEN]:
            kept = 1 / (1 + scalars[LEVEL_SHAPE] * numbers.drift * (time - since))
            scalars[LEVEL_SHAPE] = kept * scalars[LEVEL_SHAPE] + background / total
            scalars[LEVEL_RATE] *= kept
        if stop[SEEN]:
            _update_shared(scalars, numbers, by_own, time - since)
        scalars[LAST_EVENT] = time
        beliefs.inherited[row] = inherited
        beliefs.active[count], beliefs.active[count + 1] = row, -1
