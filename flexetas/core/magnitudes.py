"""The law of magnitudes, from which simulated events draw theirs."""

from dataclasses import dataclass, replace
from numbers import Real

import numpy as np

from flexetas.catalogs.rounding import magnitude_steps
from flexetas.engine.threads import Array
from flexetas.errors import InputError

# The tail's b-value is pulled toward 1 with the weight of this many events.
PRIOR_EVENTS = 20
# A later shock is seldom this much larger than any so far, and none has passed LARGEST.
ROOM, LARGEST = 1.5, 9.5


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
        there would make large events far too common. Where the events run out, the tail's
        b-value goes over to 1. The maximum leaves ROOM above the largest event.
        """
        steps = magnitude_steps(magnitudes)
        step, origin = (steps.size, float(steps.up(0.0))) if steps.size > 0.01 else (0.01, 0.0)
        bins = np.floor((magnitudes - origin) / step + 0.5 + 1e-6).astype(int)
        first, knee = bins.min(), int(np.quantile(bins, 0.8, method="lower"))
        grid = np.arange(first, max(round(10 / step), bins.max()) + 1)
        tail = bins[bins >= knee] - knee
        # The tail is a geometric law over the bins, fitted with PRIOR_EVENTS more that have b = 1.
        mean = (tail.sum() + PRIOR_EVENTS / (10**step - 1)) / (len(tail) + PRIOR_EVENTS)
        ratio = mean / (1 + mean)
        frequencies = np.bincount(bins - first, minlength=len(grid)).astype(float)
        frequencies[grid >= knee] = len(tail) * (1 - ratio) * ratio ** (grid[grid >= knee] - knee)
        b_value, as_large = float(-np.log10(ratio) / step), np.cumsum(frequencies[::-1])[::-1]
        prior_weight = (grid >= knee) * PRIOR_EVENTS / (PRIOR_EVENTS + as_large)
        frequencies *= 10 ** ((b_value - 1) * step * np.cumsum(prior_weight))
        # Rounding to the grid must not take the smallest magnitudes below the threshold.
        values = np.maximum(np.round(origin + grid * step, 2), magnitudes.min())
        return cls(values, frequencies, b_value, -np.inf).with_room_above(magnitudes.max())

    def with_room_above(self, largest: float) -> "MagnitudeLaw":
        """The same law, with a maximum of at least ROOM above this magnitude, up to LARGEST."""
        needed = max(min(largest + ROOM, LARGEST), largest)
        return replace(self, maximum=float(max(self.maximum, needed)))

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

    @property
    def probabilities(self) -> Array:
        kept = self.frequencies * (self.values <= self.maximum + 1e-9)
        return kept / kept.sum()

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        return generator.choice(self.values, count, p=self.probabilities)
