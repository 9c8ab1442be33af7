"""What a learning model expects as of one time, and random draws of what it does not know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flexetas.engine.learning import drift
from flexetas.engine.threads import Array
from flexetas.parts.magnitudes import MagnitudeLaw
from flexetas.parts.ruptures import ONSET, WORLD_THRESHOLD
from flexetas.process.detection import share_after_shocks
from flexetas.process.learning import Learnt
from flexetas.process.patches import YOUTH

# A window is cut into spans in which the youngest rupture's ln age grows by this much.
SPAN = 0.15
# The largest magnitude lies this far above the largest rupture so far, but not above LARGEST.
HEADROOM, LARGEST = 1.0, 9.5


@dataclass(frozen=True, eq=False)
class Outlook:
    """The next `days` as of `time`. It uses the factors of one step, and so only earlier events."""

    learnt: Learnt
    time: float
    days: float

    @cached_property
    def step(self) -> int:
        return int(self.learnt.step(np.array(self.time)))

    @cached_property
    def ages(self) -> Array:
        """The ages of the ruptures so far."""
        times = self.learnt.shocks.time
        return self.time - times[times < min(self.learnt.stops[self.step], self.time)]

    @property
    def young_from(self) -> float:
        """Parents from this time on follow their patches."""
        return self.learnt.stops[self.step] - YOUTH

    @cached_property
    def factors(self) -> tuple[Array, Array]:
        """Means and relative variances: the background's patches, the parents', the ruptures."""
        kept = slice(2 * self.learnt.patches.count + len(self.ages))
        return self.learnt.means[self.step, kept], self.learnt.variances[self.step, kept]

    @property
    def patch_factors(self) -> Array:
        """Two rows of means: on the background, and on young parents."""
        return self.factors[0][: 2 * self.learnt.patches.count].reshape(2, -1)

    @property
    def largest(self) -> float:
        """The magnitude of the largest rupture so far."""
        return float(np.max(self.learnt.shocks.magnitude[: len(self.ages)], initial=-np.inf))

    def magnitudes(self, law: MagnitudeLaw) -> MagnitudeLaw:
        """The law after the ruptures so far: the world's slope, and room for a larger shock."""
        if not len(self.ages):
            return law
        maximum = min(max(law.maximum, min(self.largest + HEADROOM, LARGEST), self.largest), 10)
        return law.with_tail(WORLD_THRESHOLD, self.learnt.law.b_value).up_to(maximum)

    def share(self, offsets: Array) -> Array:
        """D at these days from now, after the ruptures so far."""
        blind_days = self.learnt.ruptures.blind_days[: len(self.ages)]
        blind = blind_days > self.ages
        power = self.learnt.law.blind_power
        return share_after_shocks(offsets, -self.ages[blind], blind_days[blind], power)

    @cached_property
    def spans(self) -> Array:
        """The bounds of the spans, in days from now."""
        youngest = np.min(self.ages, initial=self.days * 1e3) + ONSET / 10
        count = int(np.log1p(self.days / youngest) / SPAN) + 1
        return np.geomspace(youngest, youngest + self.days, count + 1) - youngest

    @cached_property
    def _aftershocks(self) -> tuple[Array, Array, Array]:
        """[span, rupture]: the count at a factor of 1, memories passed, and the mean factor."""
        learnt, law, first = self.learnt, self.learnt.law, 2 * self.learnt.patches.count
        ages = self.spans[:, None] + self.ages
        counts = learnt.ruptures.counts[: len(self.ages)] * np.diff(law.until(ages), axis=0)
        known_at = self.ages - (self.time - learnt.stops[self.step])
        elapsed = np.log(((ages[1:] + ages[:-1]) / 2 + ONSET) / (known_at + ONSET)) / law.memory
        mean, variance = (values[first:].astype(float) for values in self.factors)
        return counts, elapsed, drift(mean, variance, law.variance, elapsed)[0]

    def expected(self) -> tuple[Array, float]:
        """Each rupture's direct aftershocks that will be seen, and the mean D at their times."""
        counts, _, means = self._aftershocks
        shares = self.share((self.spans[1:] + self.spans[:-1]) / 2)
        seen = shares[:, None] * counts * means
        return seen.sum(axis=0), float(np.average(shares, weights=seen.sum(axis=1) + 1e-300))

    def now(self) -> tuple[Array, float]:
        """Each rupture's direct aftershocks a day that are seen at this instant, and D."""
        learnt, count = self.learnt, len(self.ages)
        rates = learnt.ruptures.counts[:count] * (self.ages + ONSET) ** -learnt.law.decay
        seen = float(learnt.seen[self.step])
        return seen * rates * self.factors[0][2 * learnt.patches.count :], seen

    @cached_property
    def footprints(self) -> tuple[Array, Array]:
        """Each rupture's weight on its prior footprint, and [aftershock, rupture] on each event."""
        learnt = self.learnt
        credits = learnt.credits[: np.searchsorted(learnt.event_steps, self.step), : len(self.ages)]
        on_priors = learnt.law.prior_weight(self.ages - self.time + learnt.stops[self.step])
        totals = on_priors + credits.sum(axis=0)
        return on_priors / totals, credits / totals

    def draw_patch_factors(self, runs: int, generator: np.random.Generator) -> Array:
        """[background or parents, run, patch], from their gamma laws."""
        count = self.learnt.patches.count
        mean, variance = (values[: 2 * count].reshape(2, 1, count) for values in self.factors)
        return generator.standard_gamma(1 / variance, (2, runs, count)) * (mean * variance)

    def draw_aftershocks(
        self, runs: int, generator: np.random.Generator, most: int
    ) -> tuple[Array, Array, Array]:
        """(run, rupture, time) of the direct aftershocks, each run with its own drifting factors.

        For the sake of memory, runs have no more than about `most` on average.
        """
        law, (counts, elapsed, means) = self.learnt.law, self._aftershocks
        variance = self.factors[1][2 * self.learnt.patches.count :].astype(float)
        counts = counts * min(1, most / (np.sum(counts * means) + 1e-300))
        noise = np.sqrt(variance) * generator.standard_normal((runs, len(variance)))
        drawn = np.empty((len(counts), *noise.shape), int)
        for row, kept in enumerate(np.exp(-np.diff(elapsed, axis=0, prepend=0))):
            fresh = (1 - kept**2) * law.variance
            noise = kept * noise + np.sqrt(fresh) * generator.standard_normal(noise.shape)
            variance = kept**2 * variance + fresh
            # Log-normal, with the gamma law's mean and variance.
            spread = np.log1p(variance)
            factors = means[row] * np.exp(noise * np.sqrt(spread / variance) - spread / 2)
            drawn[row] = generator.poisson(counts[row] * factors)
        span, run, rupture = (np.repeat(index, drawn[drawn > 0]) for index in np.nonzero(drawn))
        until = law.until(self.spans[:, None] + self.ages)
        low, high = until[span, rupture], until[span + 1, rupture]
        time = law.age_at(low + generator.random(len(run)) * (high - low)) - self.ages[rupture]
        return run, rupture, np.maximum(time, 0)
