"""Estimating how the background's level drifts, by as much as the events ask and no more."""

import numpy as np
from scipy import sparse

from flexetas.engine.threads import Array
from flexetas.extensions.drift import Drift
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps

# The level is linear between knots. What changes faster than in two months is left to triggering.
MOST_KNOTS, CLOSEST_KNOTS = 40, 60.0
# The standard deviations of the change in ln level over the whole period that are tried. The first
# stands for no drift.
DEVIATIONS = (1e-3, 0.15, 0.3, 0.6, 1.2, 2.4)
# Chance gives a steady background this much evidence for a drift in under one catalog in twenty.
EVIDENCE = 2.0


def estimated_drift(
    times: Array, background: Array, before: Drift | None, seen: Steps, duration: float
) -> Drift | None:
    """The drift of greatest evidence, with a mean level of 1; None if the level is steady.

    `background` has the p_ii of the events at the `times`, under the drift `before`. The triggering
    is held as it is, so a level b changes λ_i by the factor p_ii b_i / b_i(before) + 1 − p_ii. The
    evidence is the likelihood averaged over the random walk, by Laplace's approximation.
    """
    count = min(int(duration / CLOSEST_KNOTS), MOST_KNOTS)
    if count < 2 or background.sum() < 1:
        return None
    knots = np.linspace(0, duration, count + 1)
    days = np.array([seen.weighted(Curve(knots, unit), 0, duration) for unit in np.eye(count + 1)])
    levels = before.level(knots) if before else np.ones(count + 1)
    expected = days * background.sum() / (days @ levels)
    at_events = _interpolation(times, knots)
    per_level = sparse.diags(background / (at_events @ levels)) @ at_events
    triggered = (1 - background).clip(0)
    steps = np.diff(np.eye(count + 1), axis=0)

    logs, found = np.zeros(count + 1), []
    for deviation in DEVIATIONS:
        precision = count / deviation**2
        penalty = precision * steps.T @ steps
        for _ in range(8):
            levels = np.exp(logs)
            ratios = per_level @ levels + triggered
            shares = sparse.diags(1 / ratios) @ per_level @ sparse.diags(levels)
            score = shares.T @ np.ones(len(times)) - expected * levels
            information = (shares.T @ shares).toarray() + np.diag(np.maximum(-score, 0)) + penalty
            step = np.linalg.solve(information, score - penalty @ logs)
            logs = logs + step / max(np.abs(step).max(), 1)
            if np.abs(step).max() < 1e-3:
                break
        levels = np.exp(logs)
        fit = np.log(per_level @ levels + triggered).sum() - expected @ levels
        occam = (
            count * np.log(precision) - np.linalg.slogdet(information)[1] - logs @ penalty @ logs
        )
        drift = Drift(Curve(knots, levels * days.sum() / (days @ levels)), deviation**2 / duration)
        found.append((fit + occam / 2, drift))
    (steady, _), *drifting = found
    evidence, drift = max(drifting, key=lambda each: each[0])
    return drift if evidence > steady + EVIDENCE else None


def _interpolation(times: Array, knots: Array) -> sparse.csr_matrix:
    """The matrix from values at evenly spaced knots to values at the times."""
    places = np.clip(times / knots[1], 0, len(knots) - 1 - 1e-9)
    below, share = places.astype(int), places % 1
    entries = np.column_stack([1 - share, share]).ravel()
    columns = np.column_stack([below, below + 1]).ravel()
    starts = 2 * np.arange(len(times) + 1)
    return sparse.csr_matrix((entries, columns, starts), (len(times), len(knots)))
