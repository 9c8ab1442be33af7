"""The background of the classical models: constant, or smoothed from declustered events."""

import numpy as np

from flexetas.engine.threads import Array
from flexetas.models.sample import Sample
from flexetas.parts.background import Background
from flexetas.parts.pyramid import KernelPyramid, neighbour_distances

# This share of a smoothed background is spread evenly, for places where nothing has happened yet.
UNIFORM_SHARE = 0.01


class DeclusteredBackground:
    """μ = Σ p_ii G_i / T, G_i as wide as the distance to event i's k-th nearest neighbour.

    That is stochastic declustering (Zhuang, Ogata and Vere-Jones 2002). With `neighbours` None,
    μ is constant.
    """

    def __init__(self, sample: Sample, neighbours: int | None) -> None:
        self.sample = sample
        self.kernels = None
        if neighbours is not None:
            mesh = KernelPyramid.finest_mesh(sample.plane)
            bandwidths = neighbour_distances(*sample.places, [neighbours])[:, 0]
            self.kernels = KernelPyramid(
                mesh, *sample.places, np.maximum(bandwidths, max(mesh.spacing))
            )

    def _shared(self, probabilities: Array, smoothed: Array) -> Array:
        even = probabilities.sum() / self.sample.plane.shape.area
        return ((1 - UNIFORM_SHARE) * smoothed + UNIFORM_SHARE * even) / self.sample.duration

    def at_targets(self, probabilities: Array) -> Array:
        """μ at the fitted events, each without its own kernel.

        An event that supported its own background would draw late aftershocks into it.
        """
        if self.kernels is None:
            return self.part(probabilities).rate(*self.sample.places)
        smoothed = self.kernels.density_at(probabilities, *self.sample.places)
        others = smoothed - probabilities * self.kernels.own_densities()
        return self._shared(probabilities, np.maximum(others, 0))

    def part(self, probabilities: Array) -> Background:
        """μ everywhere."""
        if self.kernels is None:
            return Background.uniform(self.sample.plane, probabilities.sum() / self.sample.duration)
        values = self._shared(probabilities, self.kernels.density(probabilities))
        return Background.on_mesh(self.kernels.mesh, values)
