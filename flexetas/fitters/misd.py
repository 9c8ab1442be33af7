"""Kernel MISD, the algorithm of Kwon, Zheng and Jun.

`KernelMisd.parts` is its steps 1 to 4, and `KernelMisd.terms` hands them to step 5, the E step.
`iterate` repeats the five until no probability changes.
"""

import numpy as np

from flexetas.engine.threads import Array
from flexetas.fitters.e_step import Expectation, Pairs, Terms
from flexetas.fitters.iteration import LARGE_FROM, Control, Estimate, iterate
from flexetas.fitters.names import Variant
from flexetas.grids.fields import Field
from flexetas.grids.lattice import Lattice
from flexetas.grids.mesh import mesh_with_spacing
from flexetas.grids.plane import KM_PER_DEGREE
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.background import Background, abramson_kernels, kernel_background
from flexetas.parts.productivity import MagnitudeRegression, Productivity, relative_productivity
from flexetas.parts.triggering import LogKernelDensity, Triggering, log_deviations
from flexetas.process.events import PlaneEvents

MESH_CELLS_PER_BANDWIDTH = 8
# Several values of k can be self-consistent. Plain steps let it settle as it does in the paper.
# Large catalogs go without, since those steps need groups of their own.
PLAIN_STEPS = 8
# Even the years round Tōhoku leave over a tenth of their events to the background.
LEAST_BACKGROUND = 0.05


class KernelMisd:
    """The M step. Its state is the square roots of p_ii, of n_j and of the binned p_ij."""

    def __init__(
        self,
        events: PlaneEvents,
        variant: Variant,
        anisotropy: Anisotropy,
        grouping: str,
        bandwidth: float,
        triggering_bandwidth: float,
        min_distance: float,
    ) -> None:
        plane = events.plane
        self.events, self.variant, self.bandwidth = events, variant, bandwidth * plane.degree
        self.mesh = mesh_with_spacing(plane, self.bandwidth / MESH_CELLS_PER_BANDWIDTH)
        sources = events.sources(anisotropy)
        # Far enough for the kernel's tail beyond the most distant pair.
        farthest = 4 * (plane.diameter * np.sqrt(variant.axis_ratio) + plane.degree)
        nearest = max(min_distance * plane.degree, events.blur)
        self.lattice = Lattice.spanning(nearest, min(farthest, 1e10 * nearest), 1e-3)
        self.pairs = Pairs(events.points, sources, self.lattice, grouping)

        deviations = log_deviations(sources[events.targets], plane.degree, grouping == "exact")
        deviations = np.maximum(deviations, [min_distance, 1e-3])
        self.density = LogKernelDensity(
            self.lattice, deviations, triggering_bandwidth, plane.degree
        )

        # The last event has had no chance of offspring.
        self.parents = events.targets[:-1]
        self.regression = MagnitudeRegression(events.magnitude[self.parents])
        x, y = events.x[self.parents], events.y[self.parents]
        self.alpha_kernels = abramson_kernels(self.mesh, x, y, np.ones(len(x)), self.bandwidth)

    def start(self) -> Array:
        """The state for p_ij = 1 / i, or for a typical ETAS model if the catalog is large."""
        events = self.events
        terms = Terms(
            np.ones(len(events.targets)), np.ones(len(events.x)), np.ones(self.lattice.shape)
        )
        if len(events.targets) > LARGE_FROM:
            terms = _typical(events, self.lattice)
        self.pairs.regroup(terms)
        return self.update(np.empty(0), self.pairs.expect(terms))

    def parts(
        self, state: Array, whole_curve: bool = False
    ) -> tuple[Background, Productivity, Array]:
        """μ, α·κ and the table of g. Without `whole_curve`, κ is only at the magnitudes seen."""
        events, regression = self.events, self.regression
        ends = np.cumsum([len(events.targets), len(events.x)])
        probabilities, offspring, counts = np.split(state**2, ends)
        offspring = offspring[self.parents]

        # Step 1: the background μ, from p_ii.
        kernels = abramson_kernels(self.mesh, *events.places, probabilities, self.bandwidth)
        background = kernel_background(kernels, probabilities, events.duration)

        # Step 2: the productivity by magnitude κ, from n_j.
        kappa = regression.curve(offspring) if whole_curve else regression.at_events(offspring)

        # Step 3: the productivity by place α, from n_j and κ.
        alpha = Field.constant(1)
        if self.variant.varying:
            expected = kappa(regression.seen)[regression.bins]
            alpha = relative_productivity(self.alpha_kernels, offspring, expected)

        # Step 4: the triggering density g, from p_ij.
        table = self.density(counts.reshape(self.lattice.shape), self.variant.separable)
        return background, Productivity(kappa, alpha), table

    def terms(self, state: Array) -> Terms:
        # Step 5: the terms of λ_i, whose shares of it `Pairs.expect` takes as p_ii and p_ij.
        events = self.events
        background, productivity, table = self.parts(state)
        weights = productivity(events.x, events.y, events.magnitude)
        return Terms(background.rate(*events.places), weights, table)

    def update(self, state: Array, found: Expectation) -> Array:
        self.regression.choose(found.offspring[self.parents])
        sums = found.background_probability, found.offspring, found.counts.ravel()
        return np.sqrt(np.concatenate(sums))


def _typical(events: PlaneEvents, lattice: Lattice) -> Terms:
    """Power laws that trigger half of the events. From 1 / i, g takes dozens of steps to narrow."""
    count, plane = len(events.targets), events.plane
    in_space = (1 + (lattice.distance.nodes / (plane.diameter / 150)) ** 2) ** -1.5
    in_time = (1 + lattice.lag.nodes / 0.01) ** -1.1
    table = np.outer(lattice.distance.normalised(in_space), lattice.lag.normalised(in_time))
    weights = np.exp(1.5 * events.excess)
    background = np.full(count, 0.5 * count / (events.duration * plane.shape.area))
    return Terms(background, 0.5 * weights / weights.mean(), table)


def fit_misd(
    events: PlaneEvents,
    control: Control,
    variant: Variant,
    theta: float | None,
    *,
    bandwidth: float,
    triggering_bandwidth: float,
    min_distance: float,
) -> Estimate:
    """Fit a model of the paper's family.

    `bandwidth` is h0 of μ and α, and `min_distance` the floor on Δs, both in degrees.
    `triggering_bandwidth` is in standard deviations of ln(1 + Δs) and ln(1 + Δt).
    """
    anisotropy = Anisotropy.uniform(variant.axis_ratio, theta)
    estimator = KernelMisd(
        events, variant, anisotropy, control.grouping, bandwidth, triggering_bandwidth, min_distance
    )
    plain_steps = PLAIN_STEPS if len(events.targets) <= LARGE_FROM else 0
    solution = iterate(estimator, estimator.start(), control, plain_steps)
    background, productivity, table = estimator.parts(solution.state, whole_curve=True)
    triggering = Triggering.on(estimator.lattice, table)
    parts = background, productivity, triggering, anisotropy
    caveats = _unsuited_scales(events, bandwidth, min_distance) + _absorbed(solution.expectation)
    ellipse = variant.axis_ratio, theta
    return Estimate(*parts, estimator.pairs, solution, ellipse=ellipse, caveats=caveats)


def _unsuited_scales(events: PlaneEvents, bandwidth: float, min_distance: float) -> tuple[str, ...]:
    """The paper's distances were chosen for subduction zones, and blur a small field."""
    spans = np.diff(np.quantile(events.places, [0.02, 0.98], axis=1), axis=0)
    across = float(np.linalg.norm(spans)) / events.plane.degree
    if across == 0 or (min_distance < across / 20 and bandwidth < 2 * across):
        return ()
    return (
        f"The paper's scales do not suit this region: the events span {across * KM_PER_DEGREE:.2g} "
        f"km, but distances under {min_distance * KM_PER_DEGREE:.2g} km count as equal and maps "
        f"are smoothed over {bandwidth * KM_PER_DEGREE:.3g} km, so triggering is missed. Use auto "
        f"or etas, or the options bandwidth={across / 30:.1g} and "
        f"min_distance={across / 1500:.1g}.",
    )


def _absorbed(found: Expectation) -> tuple[str, ...]:
    """g may take any shape at long lags, so with enough parents it can mimic a steady rate."""
    share = found.background_probability.mean()
    if share >= LEAST_BACKGROUND:
        return ()
    return (
        f"Only {share:.1%} of the events count as background. Unless the catalog is one aftershock "
        "sequence, g has absorbed the background, as it does in the paper's models on a long or "
        "crowded catalog, so μ is far too low and κ too high. Use auto or etas.",
    )
