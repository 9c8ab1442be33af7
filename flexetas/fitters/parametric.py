"""The formulas of parametric ETAS, tabulated as a productivity and a triggering density."""

from dataclasses import dataclass

import numpy as np

from flexetas.core.productivity import Productivity, magnitude_nodes
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.numerics.fields import Curve
from flexetas.numerics.lattice import Axis, Lattice


@dataclass(frozen=True)
class EtasParameters:
    """An event m above the threshold triggers k e^(a m) (Δt + c)^(-p) e^(-Δt/τ) f(r) a day.

    With D = d e^(γ m), f = (q - 1) / (π D) · (1 + r² / D)^(-q), or the Gaussian of variance D
    if q is None. c and τ are in days, and d in squared units of the plane.
    """

    k: float
    a: float
    c: float
    p: float
    d: float
    q: float | None
    gamma: float = 0.0
    tau: float = np.inf

    def in_space(self, axis: Axis) -> Array:
        """f at the nodes for a parent at the threshold, scaled so that its integral is exact."""
        squared = axis.nodes**2 / self.d
        if self.q is None:
            return axis.normalised(np.exp(-0.5 * np.minimum(squared - squared[0], 500)))
        return axis.normalised((1 + squared) ** -self.q) * (1 - (1 + squared[-2]) ** (1 - self.q))

    def in_time(self, axis: Axis) -> Array:
        """(Δt + c)^(-p) e^(-Δt/τ) at the nodes, scaled so that its integral is exact."""
        lags = axis.nodes
        values = axis.closed((lags + self.c) ** -self.p * np.exp(-np.minimum(lags / self.tau, 250)))
        # Interpolation overstates a convex curve; the trapezoid rule in ln Δt has no such bias.
        integral = axis.step * (values @ lags) + (1 - axis.step / 2) * values[0] * lags[0]
        return axis.normalised(values) * integral

    def parts(self, lattice: Lattice, threshold: float) -> tuple[Productivity, Triggering]:
        """The formulas as κ and g. κ counts the offspring within the lattice's 100 years."""
        space, time = self.in_space(lattice.distance), self.in_time(lattice.lag)
        total = (space @ lattice.distance.weights) * (time @ lattice.lag.weights)
        magnitudes = magnitude_nodes(threshold)
        kappa = Curve(magnitudes, self.k * total * np.exp(self.a * (magnitudes - threshold)))
        return Productivity(kappa), Triggering.on(
            lattice, np.outer(space, time) / total, self.gamma / 2
        )
