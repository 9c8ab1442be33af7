"""Newton steps uphill on the expected log-likelihood, for the M steps that have no closed form."""

from collections.abc import Callable

import numpy as np

from flexetas.core.e_step import Expectation
from flexetas.engine.threads import Array
from flexetas.numerics import TINY
from flexetas.numerics.lattice import Axis

LARGEST_SCALING = 1.5


def log_slopes(shape: Callable[[Array], Array], parameters: Array) -> Array:
    """∂ ln shape / ∂ parameters, one row for each parameter."""
    logs = np.log(shape(parameters) + TINY)
    moved = [np.log(shape(parameters + step) + TINY) for step in 1e-6 * np.eye(len(parameters))]
    return (np.array(moved) - logs) / 1e-6


def improve_shape(
    shape: Callable[[Array], Array],
    parameters: Array,
    bounds: Array,
    counts: Array,
    exposure: Array,
    profiled: bool = True,
) -> Array:
    """One scoring step for counts ~ Poisson(constant · exposure · shape(parameters)).

    The constant is `profiled` out, or else is 1. `bounds` has a row (low, high) for each parameter.
    """

    def objective(candidate: Array) -> float:
        values = shape(candidate) + TINY
        if not profiled:
            return counts @ np.log(values) - exposure @ values
        return counts @ np.log(values) - counts.sum() * np.log(exposure @ values + TINY)

    expected = exposure * shape(parameters) + TINY
    expected /= expected.sum() if profiled else counts.sum() + 1e-9
    slopes = log_slopes(shape, parameters)
    if profiled:
        slopes -= (slopes @ expected)[:, None]
    score = slopes @ counts / (counts.sum() + TINY) - (0 if profiled else slopes @ expected)
    free = np.where(score < 0, parameters > bounds[:, 0], parameters < bounds[:, 1])
    # Damping by the score keeps a flat direction, such as a long taper, from taking the whole step.
    damping = np.diag(np.abs(score[free]) + 1e-9)
    information = (slopes[free] * expected) @ slopes[free].T + damping
    step = np.zeros(len(parameters))
    step[free] = np.linalg.lstsq(information, score[free])[0]
    step /= max(np.abs(step).max(), 1.0)
    start = objective(parameters)
    for length in 0.25 ** np.arange(5):
        candidate = np.clip(parameters + length * step, *bounds.T)
        if objective(candidate) >= start:
            return candidate
    return parameters


def improve_scaling(
    expectation: Expectation, excess: Array, exposure_slopes: Array, axis: Axis, pivot: float
) -> float:
    """One scoring step for the exponent of distance on magnitude, the pivot's scale being fixed.

    `exposure_slopes` is the derivative of each parent's visible mass in ln s_j. The information
    in one offspring about ln s is the variance of ∂ ln g / ∂ ln Δs.
    """
    terms = expectation.terms
    score = expectation.stretch[1] - pivot * expectation.stretch[0]
    score -= (terms.weights * exposure_slopes) @ (excess - pivot)
    counts = expectation.counts.sum(axis=1)[:-3]
    slopes = np.gradient(np.log(terms.table[:-3].sum(axis=1) + TINY), axis.step) + 2
    information = max(counts @ slopes**2 / (counts.sum() + TINY), 0.5)
    step = score / (information * (expectation.offspring @ (excess - pivot) ** 2) + 1)
    return float(np.clip(terms.scaling + np.clip(step, -0.1, 0.1), 0, LARGEST_SCALING))


def bending_penalty(count: int, deviation: float) -> Array:
    """The precision of a prior with this deviation for second differences. Lines are free."""
    differences = np.diff(np.eye(count), 2, axis=0)
    return differences.T @ differences / deviation**2


def hats(values: Array, knots: Array) -> Array:
    """The design matrix of a line through knots, flat beyond the first and the last."""
    return np.column_stack([np.interp(values, knots, unit) for unit in np.eye(len(knots))])


def improve(
    coefficients: Array, design: Array, penalty: Array, counts: Array, exposure: Array, prior: Array
) -> Array:
    """One Newton step on Σ (n ln m − m) − ½ δᵀ penalty δ, with m = exposure · exp(design β).

    δ is β less its prior mean. The step is shortened until it gains.
    """

    def objective(candidate: Array) -> float:
        logs, offset = np.minimum(design @ candidate, 300), candidate - prior
        return counts @ logs - exposure @ np.exp(logs) - 0.5 * offset @ penalty @ offset

    expected = exposure * np.exp(np.minimum(design @ coefficients, 300))
    score = design.T @ (counts - expected) - penalty @ (coefficients - prior)
    information = (design.T * expected) @ design + penalty
    ridge = 1e-6 + 1e-10 * np.trace(information)
    step = np.linalg.solve(information + ridge * np.eye(len(score)), score)
    step /= max(np.abs(step).max() / 3, 1)
    start = objective(coefficients)
    for length in 0.3 ** np.arange(5):
        if objective(coefficients + length * step) >= start:
            return coefficients + length * step
    return coefficients
