"""Parametric ETAS straight from its formulas, with no tables."""

from dataclasses import dataclass

import numpy as np

from tests.twins.lookup import mahalanobis


@dataclass(frozen=True)
class Etas:
    """The parameters of `etas_model`, without a taper. Magnitudes m are above the threshold."""

    k: float
    a: float
    c: float
    p: float
    d: float
    q: float | None
    gamma: float = 0.0
    axis_ratio: float = 1.0
    theta: float = 0.0

    def size(self, m):
        return self.d * np.exp(self.gamma * m)

    def in_space(self, dx, dy, m):
        squared = mahalanobis(dx, dy, self.axis_ratio, self.theta) ** 2 / self.size(m)
        if self.q is None:
            return np.exp(-squared / 2) / (2 * np.pi * self.size(m))
        return (self.q - 1) / (np.pi * self.size(m)) * (1 + squared) ** -self.q

    def within(self, distance, m=0.0):
        squared = distance**2 / self.size(m)
        return 1 - (np.exp(-squared / 2) if self.q is None else (1 + squared) ** (1 - self.q))

    def in_time(self, lag, m=0.0):
        return (lag > 0) * self.k * np.exp(self.a * m) * (np.abs(lag) + self.c) ** -self.p

    def until(self, lag, m=0.0):
        """The expected number of offspring, anywhere, by this lag."""
        power = 1 - self.p
        integral = ((np.maximum(lag, 0) + self.c) ** power - self.c**power) / power
        return self.k * np.exp(self.a * m) * integral
