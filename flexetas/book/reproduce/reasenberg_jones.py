"""A baseline for aftershock counts: Reasenberg and Jones (1989), updated as in Page et al. (2016).

The shock alone triggers, at the rate 10^(a + M − m0) (t + C)^(−P). To be on equal terms it has our
fitted law of missed events and of magnitudes, and our uncertain decay.
"""

from dataclasses import replace

import numpy as np

from flexetas.book.reproduce.sequences import WINDOWS, Case
from flexetas.catalogs.times import days_between
from flexetas.engine.threads import Array
from flexetas.extensions.learning.filtering import YEAR
from flexetas.extensions.learning.law import LearningLaw
from flexetas.models.model import Model
from flexetas.numerics.steps import Steps

# Page et al.'s generic values for subduction zones serve the world. The regions have the decay of
# our own generic law, since those were not made for them.
A_MEAN, A_DEVIATION, C, WORLD_P = -2.47, 0.49, 0.018, 0.88
# It has no cascades to widen its ranges, so ln of its mean gets this deviation instead.
WIDENING, RUNS = 0.5, 5000


def baseline_counts(
    case: Case, model: Model, law: LearningLaw, window: str, generator: np.random.Generator
) -> Array:
    """Draws of a window's count from the counted magnitude up, given the events before it."""
    first, last = WINDOWS[window]
    known = case.catalog.between(case.time, case.period(window)[0])
    detection, magnitudes = model.detection, model.magnitudes
    assert detection is not None
    latest = replace(detection, lasting=Steps.constant(detection.reference))
    limits = latest.limits(np.zeros(1), np.array([case.magnitude]))
    decay = WORLD_P if case.source == "world" else law.decay
    excess = case.magnitude - model.min_magnitude + 0.05
    per_day = len(case.training) / float(days_between(model.start, model.end))
    if case.source != "world":
        # The median year's, as the USGS's model has it: one old sequence can swamp a region's mean.
        years_back = (days_between(model.end, case.training.time) // -YEAR).astype(int)
        per_day = np.median(np.bincount(years_back, minlength=10)[:10]) / YEAR
    counted = magnitudes.probabilities * (magnitudes.values >= case.counted - 1e-6)

    def seen_at_unit_productivity(first: float, last: float, of: Array) -> float:
        ages = np.geomspace(max(first, 1e-6), last, 400)
        shares = detection.chances(magnitudes.values, limits(ages)[:, None]) @ of
        return float(np.trapezoid(10**excess * shares * (ages + C) ** -decay, ages))

    a = A_MEAN + A_DEVIATION * np.linspace(-6, 6, 2001)
    expected = (
        10**a * seen_at_unit_productivity(0, first, magnitudes.probabilities) + per_day * first
    )
    logs = (len(known) - 1) * np.log(expected) - expected - 0.5 * ((a - A_MEAN) / A_DEVIATION) ** 2
    chances = np.exp(logs - logs.max())
    drawn = generator.choice(a, RUNS, p=chances / chances.sum())
    aftershocks = 10**drawn * seen_at_unit_productivity(first, last, counted)
    spread = np.hypot(WIDENING, law.decay_spread * np.log(last / first) / 2)
    aftershocks *= generator.lognormal(-(spread**2) / 2, spread, RUNS)
    return generator.poisson(aftershocks + per_day * counted.sum() * (last - first))
