"""The law of magnitudes, from which simulated events draw theirs."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from flexetas.catalogs.rounding import magnitude_steps
from flexetas.engine.threads import Array
from flexetas.errors import InputError

# The tail's b-value is pulled toward 1 with the weight of this many events.
PRIOR_EVENTS = 20


@dataclass(frozen=True, eq=False)
class MagnitudeLaw:
    """Relative frequencies of evenly spaced magnitudes, none drawn above `maximum`."""

    values: Array
    frequencies: Array
    b_value: float
    maximum: float

    @classmethod
    def gutenberg_richter(cls, threshold: float, b_value: float, maximum: float) -> "MagnitudeLaw":
        """threshold + Exp(b ln 10), at the middles of bins 0.01 wide."""
        values = np.arange(threshold + 0.005, max(10.0, threshold + 1), 0.01)
        law = cls(values, 10 ** (-b_value * (values - threshold)), float(b_value), 10.0)
        return law.up_to(maximum)

    @classmethod
    def estimate(cls, magnitudes: Array) -> "MagnitudeLaw":
        """The observed frequencies, with a Gutenberg-Richter tail for the largest fifth.

        A catalog is seldom complete down to its threshold, and one exponential fitted from
        there would make large events far too common. The maximum is half a unit above the
        largest event, but no more than 9.5 on that account.
        """
        steps = magnitude_steps(magnitudes)
        step, origin = (steps.size, float(steps.up(0.0))) if steps.size > 0.01 else (0.01, 0.0)
        bins = np.floor((magnitudes - origin) / step + 0.5 + 1e-6).astype(int)
        first, knee = bins.min(), int(np.quantile(bins, 0.8, method="lower"))
        grid = np.arange(first, max(round(10 / step), bins.max()) + 1)
        tail = bins[bins >= knee] - knee
        mean = (tail.sum() + PRIOR_EVENTS / (10**step - 1)) / (len(tail) + PRIOR_EVENTS)
        ratio = mean / (1 + mean)
        frequencies = np.bincount(bins - first, minlength=len(grid)).astype(float)
        frequencies[grid >= knee] = len(tail) * (1 - ratio) * ratio ** (grid[grid >= knee] - knee)
        largest = float(magnitudes.max())
        # Rounding to the grid must not take the smallest magnitudes below the threshold.
        values = np.maximum(np.round(origin + grid * step, 2), magnitudes.min())
        maximum = max(min(largest + 0.5, 9.5), largest)
        return cls(values, frequencies, float(-np.log10(ratio) / step), maximum)

    def up_to(self, maximum: float | None) -> "MagnitudeLaw":
        """The same law with another maximum magnitude."""
        if maximum is None:
            return self
        highest = max(self.values[-1], 10)
        if not (isinstance(maximum, Real) and self.values[0] <= maximum <= highest):
            raise InputError(
                f"max_magnitude must lie between {self.values[0]:g} and 10, not at {maximum}."
            )
        return replace(self, maximum=float(maximum))

    def with_tail(self, magnitude: float, b_value: float) -> "MagnitudeLaw":
        """The same share of events from this magnitude up, spread with this b-value."""
        tail = self.values >= magnitude - 1e-6
        shape = 10 ** (-b_value * self.values) * tail
        shape *= self.frequencies[tail].sum() / shape.sum()
        return replace(self, frequencies=np.where(tail, shape, self.frequencies), b_value=b_value)

    @property
    def probabilities(self) -> Array:
        kept = self.frequencies * (self.values <= self.maximum + 1e-9)
        return kept / kept.sum()

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        return generator.choice(self.values, count, p=self.probabilities)
