"""The baseline for aftershock counts: Reasenberg and Jones (1989), as in Page et al. (2016)."""

import numpy as np

from flexetas.engine.threads import Array

# The generic values for subduction zones; rounded magnitudes of 4.5 begin at 4.45.
A_MEAN, C, P, THRESHOLD = -2.47, 0.018, 0.88, 4.45
# The widened form multiplies each mean by a log-normal factor of this μ and σ.
WIDENING = (-0.15, 0.5)


def completeness(magnitude: float, ages: Array) -> Array:
    """The magnitude above which the catalog is complete, at these days after a shock."""
    return magnitude / 2 - 0.25 - np.log10(ages + 1e-12)


def seen_at_unit_productivity(magnitude: float, first: float, last: float) -> float:
    """∫ 10^(M − m) (t + c)^(−p) over the ages, times the share that the catalog holds."""
    ages = np.geomspace(max(first, 1e-6), last, 2000)
    shortfall = np.maximum(completeness(magnitude, ages) - THRESHOLD, 0)
    return float(np.trapezoid(10 ** (magnitude - THRESHOLD - shortfall) * (ages + C) ** -P, ages))


def baseline_counts(
    magnitude: float,
    so_far: int,
    per_day: float,
    window: tuple[float, float],
    widened: bool,
    runs: int,
    generator: np.random.Generator,
) -> Array:
    """Draws of a window's count, in a box whose usual rate is `per_day`.

    `so_far` counts the aftershocks before it that lay above the `completeness` of their time.
    """
    deviation = np.sqrt(0.49**2 + 570**2 / 10**magnitude)
    a = A_MEAN + deviation * np.linspace(-6, 6, 4001)
    expected = 10**a * seen_at_unit_productivity(magnitude, 0, window[0]) + per_day * window[0]
    logs = so_far * np.log(expected) - expected - 0.5 * ((a - A_MEAN) / deviation) ** 2
    chances = np.exp(logs - logs.max())
    drawn = generator.choice(a, runs, p=chances / chances.sum())
    means = 10**drawn * seen_at_unit_productivity(magnitude, *window) + per_day * np.ptp(window)
    return generator.poisson(means * (generator.lognormal(*WIDENING, runs) if widened else 1))
