"""ETAS with a productivity for each zone, an ellipse and late spreading, all fitted at once.

Each pair's term of λ is the plain fit's, times a ratio r that is 1 where all coefficients are 0:

    ln L = Σ_i ln(Σ_j weight_ij r_ij) − Σ_imagined weight · r
    r    = exp(level · β) f(Δs; D exp(size · δ), q) / f(distance; D, q₀)
    Δs²  = √(1 + |v|²) (x² + y²) − v₁ (x² − y²) − v₂ · 2xy,    v = sinh(ln η) (cos 2θ, sin 2θ)

f is ETAS's power law. Whatever is not a listed pair (the background, and offspring at long lags)
is one more term for each child, which has a level for each zone and no kernel.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from flexetas.engine.threads import Array
from flexetas.forecasts.blocks import Estimate, jackknife

# A prior deviation of 3 for each coefficient only matters where the events say nothing of it.
RIDGE = 1 / 3**2
MOST_STEPS = 100


@dataclass(frozen=True, eq=False)
class Terms:
    """Terms of λ or of its integral, as rows. The coefficients run β, δ, ln((q−1)/(q₀−1)), v."""

    weight: Array
    level: Array  # [row, β]
    size: Array  # [row, δ]
    offset: Array  # x + iy in units of √D; NaN for a term without a kernel
    group: Array  # the child of a term of λ, or the block of time of a term of the integral
    q: float

    def at(self, coefficients: Array) -> tuple[Array, Array]:
        """Each row's weight · r, and the gradient of its ln r."""
        beta, delta = np.split(coefficients[:-3], [self.level.shape[1]])
        tail, v = coefficients[-3], coefficients[-2:]
        has_kernel, square = ~np.isnan(self.offset), np.nan_to_num(self.offset) ** 2
        plain, sides = np.abs(square), np.column_stack([square.real, square.imag])
        q, even, log_area = 1 + (self.q - 1) * np.exp(tail), np.sqrt(1 + v @ v), self.size @ delta
        shrink = np.exp(-log_area)
        u = (even * plain - sides @ v) * shrink
        kernel = tail - log_area - q * np.log1p(u) + self.q * np.log1p(plain)
        slopes = np.column_stack(
            [
                self.size * (q * u / (1 + u) - 1)[:, None],
                1 - (q - 1) * np.log1p(u),
                (sides - np.outer(plain, v / even)) * (q * shrink / (1 + u))[:, None],
            ]
        )
        values = self.weight * np.exp(self.level @ beta + has_kernel * kernel)
        return values, np.hstack([self.level, has_kernel[:, None] * slopes])

    def sums(self, coefficients: Array, groups: int) -> tuple[Array, Array]:
        """Each group's Σ weight · r, and its gradient."""
        values, slopes = self.at(coefficients)
        rows = np.arange(len(values))
        by_group = csr_array((values, (self.group, rows)), shape=(groups, len(rows)))
        return by_group.sum(axis=1), by_group @ slopes


@dataclass(frozen=True, eq=False)
class Maximum:
    """The likeliest coefficients, with each block's gradient of ln L and its information."""

    coefficients: Array
    gradients: Array  # [block, coefficient]
    informations: Array  # [block, coefficient, coefficient]

    def estimate(self, value: float, slope: Array) -> Estimate:
        """The error of a function of the coefficients, which has this value and this gradient.

        The fit without a block is taken as one scoring step from the whole fit. The error is at
        least the model's own, since blocks that all lack offspring agree without showing anything.
        It is at most the prior's, which is what remains if one block holds all the evidence.
        """
        whole = self.informations.sum(axis=0) + RIDGE * np.eye(len(slope))
        steps = np.linalg.solve(whole - self.informations, self.gradients[..., None])[..., 0]
        direction = np.linalg.solve(whole, slope)
        found = jackknife(value, value - steps @ slope, self.informations @ direction @ direction)
        error = np.clip(found.error, np.sqrt(direction @ slope), np.sqrt(slope @ slope / RIDGE))
        return Estimate(value, float(error), found.freedom)


def maximise(seen: Terms, expected: Terms, blocks: Array, count: int) -> Maximum:
    """Maximise ln L by Fisher scoring. `blocks` has each child's block, of `count`."""

    def at(coefficients: Array) -> tuple[float, Array, Array]:
        rates, slopes = seen.sums(coefficients, len(blocks))
        totals, costs = expected.sums(coefficients, count)
        value = np.log(rates).sum() - totals.sum() - RIDGE * coefficients @ coefficients / 2
        return value, slopes / rates[:, None], costs + RIDGE * coefficients / count

    coefficients = np.zeros(seen.level.shape[1] + seen.size.shape[1] + 3)
    value, scores, costs = at(coefficients)
    for _ in range(MOST_STEPS):
        gradient = scores.sum(axis=0) - costs.sum(axis=0)
        step = np.linalg.solve(scores.T @ scores + RIDGE * np.eye(len(gradient)), gradient)
        # This is the step's squared length in standard errors.
        if step @ gradient < 1e-3:
            break
        step /= max(np.abs(step).max(), 1)
        while (tried := at(coefficients + step))[0] < value:
            step /= 2
        coefficients, (value, scores, costs) = coefficients + step, tried
    parts = [scores[blocks == block] for block in range(count)]
    gradients = np.array([part.sum(axis=0) for part in parts]) - costs
    return Maximum(coefficients, gradients, np.array([part.T @ part for part in parts]))
