"""The background of the classical models: constant, or smoothed from declustered events."""

import numpy as np

from flexetas.core.background import Background
from flexetas.core.events import PlaneEvents
from flexetas.engine.threads import Array
from flexetas.numerics.multiscale import KernelPyramid, neighbour_distances

# This share of a smoothed background is spread evenly, for places where nothing has happened yet.
UNIFORM_SHARE = 0.01


class DeclusteredBackground:
    """μ = Σ p_ii G_i / T, G_i as wide as the distance to event i's k-th nearest neighbour.

    That is stochastic declustering (Zhuang, Ogata and Vere-Jones 2002). With `neighbours` None,
    μ is constant.
    """

    def __init__(self, events: PlaneEvents, neighbours: int | None) -> None:
        self.events = events
        self.kernels = None
        if neighbours is not None:
            mesh = KernelPyramid.finest_mesh(events.plane)
            bandwidths = neighbour_distances(*events.places, [neighbours])[:, 0]
            self.kernels = KernelPyramid(
                mesh, *events.places, np.maximum(bandwidths, max(mesh.spacing))
            )

    def _shared(self, probabilities: Array, smoothed: Array) -> Array:
        even = probabilities.sum() / self.events.plane.shape.area
        return ((1 - UNIFORM_SHARE) * smoothed + UNIFORM_SHARE * even) / self.events.duration

    def at_targets(self, probabilities: Array) -> Array:
        """μ at the fitted events, each without its own kernel.

        An event that supported its own background would draw late aftershocks into it.
        """
        if self.kernels is None:
            return self.part(probabilities).rate(*self.events.places)
        smoothed = self.kernels.density_at(probabilities, *self.events.places)
        others = smoothed - probabilities * self.kernels.own_densities()
        return self._shared(probabilities, np.maximum(others, 0))

    def part(self, probabilities: Array) -> Background:
        """μ everywhere."""
        if self.kernels is None:
            return Background.uniform(self.events.plane, probabilities.sum() / self.events.duration)
        values = self._shared(probabilities, self.kernels.density(probabilities))
        return Background.on_mesh(self.kernels.mesh, values)
