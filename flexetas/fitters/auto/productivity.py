"""A productivity that leans on its prior where the data are thin."""

import numpy as np
from scipy.linalg import block_diag

from flexetas.core.productivity import magnitude_nodes
from flexetas.engine.threads import Array
from flexetas.fitters.newton import bending_penalty, hats, improve
from flexetas.numerics.fields import Curve
from flexetas.numerics.mesh import Mesh

KNOT_SPACING = 0.5
# The prior of ln κ: its slope, and the deviations of that slope and of the bend at each knot.
SLOPE, SLOPE_DEVIATION, BENDING = 1.5, 1.0, 0.1
DEPTH_KNOTS, DEPTH_DEVIATION = 5, 0.3
# α is pulled toward 1 with the weight of this many offspring.
PRIOR_OFFSPRING = 5.0
# Sequences differ by more than Poisson chance, so none counts for more offspring than this.
LARGEST_SEQUENCE = 5.0


class SmoothProductivity:
    """ln κ and the log of a depth factor, as penalised lines through knots.

    Beyond the largest magnitude seen, ln κ goes on straight. `share` of the offspring are targets.
    """

    def __init__(self, excess: Array, depth: Array, share: float = 1) -> None:
        self.knots = KNOT_SPACING * np.arange(max(int(excess.max() / KNOT_SPACING), 1) + 2)
        known = depth[~np.isnan(depth)]
        self.depths = (
            np.unique(np.quantile(known, np.linspace(0.02, 0.98, DEPTH_KNOTS)))
            if len(known)
            else np.zeros(1)
        )
        by_depth = np.nan_to_num(hats(depth, self.depths)) * ~np.isnan(depth)[:, None]
        self.design = np.hstack([hats(excess, self.knots), by_depth])
        count = len(self.knots)
        slope = (np.eye(count)[-1] - np.eye(count)[0]) / self.knots[-1]
        curve = bending_penalty(count, BENDING) + np.outer(slope, slope) / SLOPE_DEVIATION**2
        self.penalty = block_diag(
            curve + 1e-2 * np.eye(count), np.eye(len(self.depths)) / DEPTH_DEVIATION**2
        )
        logs = SLOPE * self.knots + np.log(0.5 * share / np.mean(np.exp(SLOPE * excess)))
        self.prior = np.r_[logs, np.zeros(len(self.depths))]

    def at_events(self, coefficients: Array) -> Array:
        return np.exp(np.clip(self.design @ coefficients, -50, 20))

    def improve(
        self, coefficients: Array, offspring: Array, exposure: Array, with_depth: bool
    ) -> Array:
        free = slice(None if with_depth else len(self.knots))
        improved = coefficients.copy()
        model = self.design[:, free], self.penalty[free, free]
        improved[free] = improve(coefficients[free], *model, offspring, exposure, self.prior[free])
        return improved

    def scaled(self, coefficients: Array, log_factor: float) -> Array:
        return coefficients + log_factor * (np.arange(len(coefficients)) < len(self.knots))

    def curves(self, coefficients: Array, threshold: float) -> tuple[Curve, Curve]:
        """(κ, the depth factor). The factor averages 1 over the events."""
        logs, by_depth = np.split(coefficients, [len(self.knots)])
        mean = np.mean(np.exp(self.design[:, len(self.knots) :] @ by_depth))
        magnitudes = magnitude_nodes(threshold)
        excess = magnitudes - threshold
        slope = np.clip((logs[-1] - logs[-2]) / KNOT_SPACING, 0, 2.5)
        line = np.interp(excess, self.knots, logs) + slope * np.maximum(excess - self.knots[-1], 0)
        return Curve(magnitudes, mean * np.exp(line)), Curve(self.depths, np.exp(by_depth) / mean)


def shrunk_alpha(
    mesh: Mesh, x: Array, y: Array, offspring: Array, expected: Array, bandwidth: float
) -> Array:
    """α on the mesh: (Σ ω n_j K_j + c) / (Σ ω e_j K_j + c), with K a Gaussian of peak 1.

    e_j is the number expected with α = 1, c is PRIOR_OFFSPRING, and ω = 1 / (1 + e_j / φ) with φ
    the LARGEST_SEQUENCE. The e_j are first scaled to the n_j, which leaves the overall level to κ.
    """
    weights = 1 / (1 + expected / LARGEST_SEQUENCE)
    expected = expected * (weights @ offspring + 1e-9) / (weights @ expected + 1e-9)
    seen, usual = (
        mesh.blur(x, y, weights * values, bandwidth).values for values in (offspring, expected)
    )
    return (seen + PRIOR_OFFSPRING) / (usual + PRIOR_OFFSPRING)
