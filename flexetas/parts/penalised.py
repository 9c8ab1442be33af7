"""Smooth log-linear models of counts: the M step of `auto`'s productivity and triggering."""

import numpy as np

from flexetas.engine.threads import Array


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
