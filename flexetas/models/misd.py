"""Kernel MISD, the algorithm of Kwon, Zheng and Jun."""

import numpy as np

from flexetas.engine import sweep
from flexetas.engine.threads import Array
from flexetas.models.iteration import Control, Estimate, iterate
from flexetas.models.names import Variant
from flexetas.models.pairs import Expectation, Pairs, Terms
from flexetas.models.sample import Sample
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.background import Background, abramson_kernels, kernel_background
from flexetas.parts.fields import Field
from flexetas.parts.lattice import Lattice
from flexetas.parts.mesh import mesh_with_spacing
from flexetas.parts.productivity import MagnitudeRegression, Productivity, relative_productivity
from flexetas.parts.triggering import LogKernelDensity, Triggering

MESH_CELLS_PER_BANDWIDTH = 8
# σ comes from about this many evenly spread pairs, unless the exact mode is asked for.
PAIRS_FOR_DEVIATIONS = 1_000_000
# k can flip between values for ever; after this many changes it is held.
MOST_CHANGES_OF_K = 12
# Several values of k can be self-consistent. Plain steps let it settle as it does in the paper.
# Large catalogs go without, since those steps need groups of their own.
PLAIN_STEPS, PLAIN_STEPS_UP_TO = 8, 30_000


class KernelMisd:
    """The M step. Its state is the square roots of p_ii, of n_j and of the binned p_ij."""

    def __init__(
        self,
        sample: Sample,
        variant: Variant,
        anisotropy: Anisotropy,
        mode: str,
        bandwidth: float,
        triggering_bandwidth: float,
        min_distance: float,
    ) -> None:
        plane = sample.plane
        self.sample, self.variant, self.bandwidth = sample, variant, bandwidth * plane.degree
        self.mesh = mesh_with_spacing(plane, self.bandwidth / MESH_CELLS_PER_BANDWIDTH)
        sources = sample.sources(anisotropy)
        # Far enough for the kernel's tail beyond the most distant pair.
        farthest = 4 * (plane.diameter * np.sqrt(variant.axis_ratio) + plane.degree)
        nearest = min_distance * plane.degree
        self.lattice = Lattice.spanning(nearest, min(farthest, 1e10 * nearest), 1e-3)
        self.pairs = Pairs(sample.points, sources, self.lattice, mode)

        in_degrees = sources[sample.targets] / np.r_[plane.degree, plane.degree, np.ones(5)]
        stride = 1 if mode == "exact" else 1 + len(in_degrees) ** 2 // (2 * PAIRS_FOR_DEVIATIONS)
        deviations = np.maximum(sweep.log_moments(in_degrees, stride), [min_distance, 1e-3])
        self.density = LogKernelDensity(
            self.lattice, deviations, triggering_bandwidth, plane.degree
        )

        # The last event has had no chance of offspring.
        self.parents = sample.targets[:-1]
        self.regression = MagnitudeRegression(sample.magnitude[self.parents])
        self.choice, self.changes = -1, 0
        x, y = sample.x[self.parents], sample.y[self.parents]
        self.alpha_kernels = abramson_kernels(self.mesh, x, y, np.ones(len(x)), self.bandwidth)

    def start(self) -> Array:
        """The state for p_ij = 1 / i."""
        sample = self.sample
        even = Terms(
            np.ones(len(sample.targets)), np.ones(len(sample.x)), np.ones(self.lattice.shape)
        )
        self.pairs.regroup(even)
        return self.update(np.empty(0), self.pairs.expect(even))

    def update(self, state: Array, expectation: Expectation) -> Array:
        if self.changes < MOST_CHANGES_OF_K:
            choice = int(np.argmin(self.regression.errors(expectation.offspring[self.parents])))
            self.choice, self.changes = choice, self.changes + (choice != self.choice)
        sums = expectation.background, expectation.offspring, expectation.counts.ravel()
        return np.sqrt(np.concatenate(sums))

    def parts(
        self, state: Array, whole_curve: bool = False
    ) -> tuple[Background, Productivity, Array]:
        """Steps 1 to 4 of the algorithm: μ, κ and α, and the table of g."""
        sample = self.sample
        ends = np.cumsum([len(sample.targets), len(sample.x)])
        probabilities, offspring, counts = np.split(state**2, ends)
        offspring = offspring[self.parents]

        kernels = abramson_kernels(self.mesh, *sample.places, probabilities, self.bandwidth)
        background = kernel_background(kernels, probabilities, sample.duration)
        regress = self.regression.curve if whole_curve else self.regression.at_events
        kappa = regress(offspring, self.choice)
        alpha = Field.constant(1)
        if self.variant.varying:
            expected = kappa(self.regression.seen)[self.regression.bins]
            alpha = relative_productivity(self.alpha_kernels, offspring, expected)
        table = self.density(counts.reshape(self.lattice.shape), self.variant.separable)
        return background, Productivity(kappa, alpha), table

    def terms(self, state: Array) -> Terms:
        sample = self.sample
        background, productivity, table = self.parts(state)
        weights = productivity(sample.x, sample.y, sample.magnitude)
        return Terms(background.rate(*sample.places), weights, table)


def fit_misd(
    sample: Sample,
    control: Control,
    variant: Variant,
    theta: float | None,
    *,
    bandwidth: float = 0.5,
    triggering_bandwidth: float = 0.2,
    min_distance: float = 0.01,
) -> Estimate:
    """Fit a model of the paper's family.

    `bandwidth` is h0 of μ and α, and `min_distance` the floor on Δs, both in degrees.
    `triggering_bandwidth` is in standard deviations of ln(1 + Δs) and ln(1 + Δt).
    """
    anisotropy = Anisotropy.uniform(variant.axis_ratio, theta)
    estimator = KernelMisd(
        sample, variant, anisotropy, control.pairs, bandwidth, triggering_bandwidth, min_distance
    )
    plain_steps = PLAIN_STEPS if len(sample.targets) <= PLAIN_STEPS_UP_TO else 0
    solution = iterate(estimator, estimator.start(), control, plain_steps)
    background, productivity, table = estimator.parts(solution.state, whole_curve=True)
    triggering = Triggering.on(estimator.lattice, table)
    return Estimate(background, productivity, triggering, anisotropy, estimator.pairs, solution)
