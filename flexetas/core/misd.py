"""Kernel MISD, the algorithm of Kwon, Zheng and Jun. Start reading here.

It estimates the parts of

    λ(x, y, t) = μ(x, y) + Σ_{t_j < t} α(x_j, y_j) κ(m_j) g(Δs, Δt)

from the probabilities p_ii, that event i is background, and p_ij, that j triggered it. Then it
takes the probabilities from the parts. `KernelMisd.parts` is steps 1 to 4, `Pairs.expect` is
step 5, and `iterate` repeats the five:

    estimator = KernelMisd(events, anisotropy, varying=True, separable=False, ...)
    solution = iterate(estimator, estimator.start(), Control())
    background, productivity, g = estimator.parts(solution.vector, whole_curve=True)
"""

import numpy as np

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background, abramson_kernels, kernel_background
from flexetas.core.e_step import Expectation, Pairs, Terms
from flexetas.core.events import PlaneEvents
from flexetas.core.productivity import MagnitudeRegression, Productivity, relative_productivity
from flexetas.core.triggering import LogKernelDensity, log_deviations
from flexetas.engine.threads import Array
from flexetas.numerics.fields import Field
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.mesh import mesh_with_spacing

# μ and α are held at the nodes of a mesh. At this fineness even the narrowest kernels span a node.
MESH_CELLS_PER_BANDWIDTH = 8
# In days. g is flat below this lag, which is far below what its kernels resolve.
MIN_LAG = 1e-3


class KernelMisd:
    """Steps 1 to 4, for one catalog and one member of the paper's family.

    α is `varying` (V) or 1 (C), and g0 is `separable` (S) or not (N). `bandwidth` is h0 of μ and α,
    and `min_distance` the floor on Δs, both in degrees. `triggering_bandwidth` is h of step 4.

    The vector that goes from step to step holds p_ii, then n_j, then the binned p_ij. It holds
    their square roots, so that no leap of the acceleration can make one negative.
    """

    def __init__(
        self,
        events: PlaneEvents,
        anisotropy: Anisotropy,
        *,
        varying: bool,
        separable: bool,
        bandwidth: float,
        triggering_bandwidth: float,
        min_distance: float,
        grouping: str,
    ) -> None:
        self.events, self.varying, self.separable = events, varying, separable
        plane, sources = events.plane, events.sources(anisotropy)

        # For step 1.
        self.h0 = bandwidth * plane.degree
        self.mesh = mesh_with_spacing(plane, self.h0 / MESH_CELLS_PER_BANDWIDTH)
        self.q = self.mesh.share_inside(self.h0)

        # For steps 2 and 3, which leave out the last event: it has had no chance of offspring.
        self.parents = events.targets[:-1]
        self.regression = MagnitudeRegression(events.magnitude[self.parents])
        x, y = events.x[self.parents], events.y[self.parents]
        # α's pilot is unweighted, so its kernels are the same at every step.
        self.alpha_kernels = abramson_kernels(self.mesh, x, y, np.ones(len(x)), self.h0)

        # For steps 4 and 5. g's table reaches well past the farthest pair, for its kernel's tail.
        nearest = max(min_distance * plane.degree, events.blur)
        farthest = 4 * (plane.diameter * np.sqrt(anisotropy.longest) + plane.degree)
        self.lattice = Lattice.spanning(nearest, min(farthest, 1e10 * nearest), MIN_LAG)
        self.pairs = Pairs(events.points, sources, self.lattice, grouping)
        sigmas = log_deviations(sources[events.targets], plane.degree, grouping == "exact")
        # All events may share one place or time. A kernel much narrower than the floor on Δs or Δt
        # would then put more than all of g inside that floor.
        sigmas = np.maximum(sigmas, [2 * min_distance, 10 * MIN_LAG])
        self.density = LogKernelDensity(self.lattice, sigmas, triggering_bandwidth, plane.degree)

    def start(self, terms: Terms | None = None) -> Array:
        """The first vector: that of the paper's p_ij = 1 / i, unless other `terms` are given."""
        if terms is None:
            # With μ, α·κ and g all 1, the background and each earlier event are equally likely.
            mu, weights = np.ones(len(self.events.targets)), np.ones(len(self.events.x))
            terms = Terms(mu, weights, np.ones(self.lattice.shape))
        self.pairs.regroup(terms.triggers)
        return self.update(np.empty(0), self.pairs.expect(terms))

    def parts(
        self, vector: Array, whole_curve: bool = False
    ) -> tuple[Background, Productivity, Array]:
        """μ, α·κ and g[distance, lag]. Without `whole_curve`, κ is only at the magnitudes seen."""
        events, regression = self.events, self.regression
        p_ii, n_j, counts = np.split(vector**2, np.cumsum([len(events.targets), len(events.x)]))
        n_j = n_j[self.parents]

        # Step 1: the background μ, from p_ii.
        x, y = events.places
        kernels = abramson_kernels(self.mesh, x, y, p_ii, self.h0)
        background = kernel_background(kernels, p_ii, self.q, events.duration)

        # Step 2: the productivity by magnitude κ, from n_j.
        kappa = regression.curve(n_j) if whole_curve else regression.at_events(n_j)

        # Step 3: the productivity by place α, from n_j and κ.
        alpha = Field.constant(1)
        if self.varying:
            kappa_j = kappa(regression.seen)[regression.bins]
            alpha = relative_productivity(self.alpha_kernels, n_j, kappa_j)

        # Step 4: the triggering density g, from p_ij.
        g = self.density(counts.reshape(self.lattice.shape), self.separable)
        return background, Productivity(kappa, alpha), g

    def terms(self, vector: Array) -> Terms:
        """The parts at the events, as step 5 needs them."""
        events = self.events
        background, productivity, g = self.parts(vector)
        weights = productivity(events.x, events.y, events.magnitude)
        return Terms(background.rate(*events.places), weights, g)

    def update(self, vector: Array, found: Expectation) -> Array:
        """The next vector, from step 5's sums. κ's k is chosen here, since it depends on n_j."""
        self.regression.choose(found.offspring[self.parents])
        sums = found.background_probability, found.offspring, found.counts.ravel()
        return np.sqrt(np.concatenate(sums))
