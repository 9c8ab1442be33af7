"""The learning filter with dense matrices, for a model with circles and no magnitude scaling."""

import numpy as np

from flexetas.parts.ruptures import ONSET
from flexetas.process.patches import YOUTH


def drift(mean, variance, prior, elapsed):
    kept = np.exp(-elapsed)
    centre = kept * (np.log(mean) - variance / 2) - (1 - kept) * prior / 2
    variance = kept**2 * variance + (1 - kept**2) * prior
    return np.exp(centre + variance / 2), variance


def learn(learnt):
    """Each step's means and variances, and λ before thinning at each event that teaches."""
    model, law, patches, events = learnt.model, learnt.law, learnt.patches, learnt.events
    g, x, y, t, count = model.triggering, events.x, events.y, events.time, patches.count
    shocks, counts, widths = learnt.shocks.time, learnt.ruptures.counts, learnt.ruptures.widths
    loads = patches.at(np.eye(count), x, y).T
    distance = np.hypot(np.subtract.outer(x, x), np.subtract.outer(y, y))
    triggered = learnt.weights * g(distance, np.subtract.outer(t, t))
    visible = np.zeros(len(t))
    visible[t >= learnt.stops[0] - YOUTH] = learnt._young.visible
    footprints = np.column_stack([field(x, y) for field in learnt.ruptures.footprints])
    kernels = np.zeros(distance.shape)
    for width, masses in zip(widths, learnt.kernels.masses.T, strict=True):
        gaussians = np.exp(-0.5 * (distance[:, learnt.taught] / width) ** 2)
        kernels[:, learnt.taught] += masses * gaussians / (2 * np.pi * width**2)

    def spent(lag):
        fine = np.geomspace(g.lags[0], g.lags[-1], 200_000)
        density = np.interp(np.log(fine), np.log(g.lags), g.within[-1])
        return np.interp(lag, fine, np.cumsum(density * np.gradient(fine)), 0)

    until = spent(np.subtract.outer(learnt.stops, t))
    prior = np.r_[patches.prior, patches.prior, np.full(len(shocks), law.variance)]
    mean, variance = np.ones(len(prior)), prior.copy()
    weights, history, rates = np.zeros(footprints.shape), [], []
    for step, (start, end) in enumerate(zip(learnt.stops[:-1], learnt.stops[1:], strict=True)):
        history.append((mean.copy(), variance.copy()))
        on_mu, on_alpha, on_shocks = np.split(mean, [count, 2 * count])
        now, young, active = (t >= start) & (t < end), t >= start - YOUTH, shocks < start
        age = np.maximum(np.subtract.outer(t[now], shocks), 0) + ONSET
        on_priors = law.prior_weight(start - shocks)
        places = on_priors * footprints[now] + kernels[now] @ weights
        terms = np.hstack(
            [
                model.background.rate(x[now], y[now])[:, None] * loads[now] * on_mu,
                (triggered[now] * young) @ loads * on_alpha,
                active
                * on_shocks
                * counts
                * age**-law.decay
                * places
                / (on_priors + weights.sum(0)),
            ]
        )
        rate = terms.sum(axis=1) + triggered[now] @ ~young
        credits = terms / rate[:, None]
        weights[now] = credits[:, 2 * count :] * age**law.fading
        rates.extend(rate)

        expected = learnt.seen[step] * np.r_[
            patches.per_day * (end - start),
            (learnt.weights * visible * young * (until[step + 1] - until[step])) @ loads,
            active * counts * (law.until(end - shocks) - law.until(start - shocks)),
        ]  # fmt: skip
        shape = 1 / variance + credits.sum(axis=0)
        mean, variance = shape / (1 / (variance * mean) + expected), 1 / shape
        days = np.diff(np.floor(np.array([start, end]) - learnt.stops[0] + 1e-9))
        ages = np.maximum(np.subtract.outer([start, end], shocks), 0) + ONSET
        elapsed = np.r_[days / np.tile(patches.memory, 2), np.log(ages[1] / ages[0]) / law.memory]
        mean, variance = drift(mean, variance, prior, elapsed)
    means, variances = np.transpose(history, (1, 0, 2))
    return means, variances, np.array(rates)
