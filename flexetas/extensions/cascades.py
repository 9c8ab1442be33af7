"""The offspring of events that a forecast cannot know, and theirs in turn.

Those are a window's own events, and any since the catalog's knowledge ended. Generation n adds
v_n M_n events for each direct one. M_n follows the generations through slices of time, and v_n
follows sampled chains of offspring through α and the region's edge. Neither knows of the cells,
which only share out the total.
"""

from collections.abc import Iterable, Iterator
from functools import cache, lru_cache

import numpy as np
from scipy import fft

from flexetas.core.branching import Brood, Offspring, draw_background
from flexetas.core.cell_rates import CellRates
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import Productivity
from flexetas.core.rates import Rates
from flexetas.engine.lookup import EXCESS, TIME
from flexetas.engine.threads import Array
from flexetas.errors import warn
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve
from flexetas.numerics.sampling import evenly_chosen
from flexetas.numerics.tiles import cell_geometry

GENERATIONS = 40
# A mean κ far past critical is held here, so that its powers stay finite.
MOST_CHILDREN = 1e3
# So many chains give a total to about 1%.
CHAINS = 1024
# The bounds of the slices, as shares of the time. A fresh shock's offspring need the short ones.
SLICES = np.union1d(np.linspace(0, 1, 25), np.geomspace(1e-5, 0.1, 16))
# The magnitudes above the threshold at which a window's detection is given.
EXCESSES = np.arange(41) / 10
# A generation that adds less than this share of the direct events is the last.
NEGLIGIBLE = 2e-4
# A forecast is doubtful if generations from this one on make more than this share of it.
LATE_GENERATION, MOST_LATE = 8, 0.05


class Cascades:
    """Adds the cascades to the direct rates of one window after another."""

    def __init__(self, direct: CellRates) -> None:
        self.direct, self.model, self.warned = direct, direct.model, False
        g = self.model.triggering
        self.by_lag = Curve(np.r_[0, g.lags], np.r_[0, g.share_within(g.lags)])
        self.background = direct.integrated(direct.background)
        self.alpha = direct.integrated(direct.means(self.model.productivity.by_place))
        self.alpha /= direct.integrated(np.ones(1)) + TINY
        self._offspring = cache(Offspring)
        self._reach = lru_cache(2)(self._reach_within)

    def add_to(
        self, rate: Array, rates: Rates, law: MagnitudeLaw, unknown: float, start: float, end: float
    ) -> Array:
        """Add to the direct rate[latitude, longitude] of days [start, end), in place.

        No event is known from the day `unknown` on, which is the start at the latest. Returns the
        share that the count holds of the events at each of the EXCESSES, relative to the largest.
        """
        sight, outlook = rates.state.sight.as_of(unknown), rates.outlook(start, 0)
        bounds = np.union1d(unknown + SLICES[:-1] * (end - unknown), [start, end])
        bounds = np.union1d(bounds, sight.factor.bounds(unknown, end))
        seen, in_window = sight.factor(bounds[:-1]), bounds[:-1] >= start
        # [i, j]: the seen offspring in slice j of an event with α = 1 that is anywhere in slice i.
        children = np.maximum(-np.diff(np.diff(self._lagged(bounds), axis=1), axis=0), 0)
        # A coda hides small events, so those that are seen in it have more offspring.
        productivity = rates.productivity(start)
        frequencies = law.probabilities * sight.chances(law.values, bounds[:-1])
        shares = frequencies.sum(axis=1) + TINY
        kappa = frequencies @ productivity.by_magnitude(law.values) / shares
        children *= np.outer(np.minimum(kappa, MOST_CHILDREN) / np.diff(bounds), seen)

        reach = self._reach(2 ** round(np.log2(end - unknown)), law.maximum, productivity)
        level = seen * np.diff(outlook.level.integral(bounds))
        background = np.minimum(self.background * (level @ in_window) / (end - start), rate)
        places, by_slice = self._first_generation(outlook.broods, bounds)
        added, late, events = np.zeros(rate.shape), 0.0, np.zeros(len(seen))
        for direct, counts, retained in (
            (background, level, reach.of_background),
            (rate - background, seen * by_slice, reach.retained(places)),
        ):
            generations = direct.sum() * _generations(counts, children, retained, in_window)
            parents = direct * self.alpha
            added += generations[1:].sum() * (parents / (parents.sum() + TINY))
            late += generations[LATE_GENERATION:].sum()
            events += generations.sum(axis=0)
        spread = reach.spread(added, self.direct.cells.coverage)
        rate += added.sum() * (spread / (spread.sum() + TINY))
        if late > MOST_LATE * rate.sum() and not self.warned:
            self.warned = True
            warn(
                f"The model is near or past critical within {end - unknown:.3g} days, at least "
                "where α is high: much of the forecast comes from long chains of offspring, so its "
                "total is unreliable. Use a shorter horizon, or continuations and their median."
            )
        magnitudes = self.model.min_magnitude + EXCESSES
        detected = (events / shares + TINY) @ sight.chances(magnitudes, bounds[:-1])
        return detected / detected[-1]

    def _lagged(self, bounds: Array) -> Array:
        """[i, j]: g's integral over the plane, integrated twice over lags up to bounds j − i."""
        return self.by_lag.integral(np.maximum(bounds - bounds[:, None], 0))

    def _first_generation(self, broods: tuple[Brood, ...], bounds: Array) -> tuple[Array, Array]:
        """A sample of the known parents' offspring in the region: x + iy, and counts by slice."""
        start, end = bounds[[0, -1]]
        spans = [self._offspring(brood.g).during(start, end) for brood in broods]
        due = [each.due(brood.sources) for each, brood in zip(spans, broods, strict=True)]
        total = sum(brood.weights @ each for brood, each in zip(broods, due, strict=True))
        places, counts = [], np.zeros(len(bounds))
        for offspring, (g, sources, weights), its_due in zip(spans, broods, due, strict=True):
            rows = evenly_chosen(weights * its_due * CHAINS / (total + TINY))
            x, y, _ = offspring.draw(sources[rows], np.random.default_rng(0))
            inside = self.model.plane.contains(x, y)
            places.append((x + 1j * y)[inside])
            # Each child stands for its parent's whole course, which is smoother than its own time.
            rows, children = np.unique(rows[inside], return_counts=True)
            counts += (children / its_due[rows]) @ g.share_within(
                bounds - sources[rows, TIME, None]
            )
        return np.concatenate(places), np.maximum(np.diff(counts), 0)

    def _reach_within(
        self, days: float, max_magnitude: float, productivity: Productivity
    ) -> "_Reach":
        law = self.model.magnitudes.up_to(max_magnitude)
        offspring = self._offspring(self.model.triggering).during(0, days)
        kappa = law.probabilities * productivity.by_magnitude(law.values) + TINY
        # A chain's parents have a magnitude as often as that has offspring.
        magnitudes = law.values[evenly_chosen(CHAINS * kappa / kappa.sum())]
        ratio = kappa.sum() * self.by_lag.integral(np.array(days)) / days
        return _Reach(self.direct, offspring, magnitudes, ratio)


def _generations(
    counts: Array, children: Array, retained: Iterable[float], in_window: Array
) -> Array:
    """[n, slice]: v_n M_n in the window for n = 0, 1, ..., from the direct events by slice."""
    # Where the window has next to none of them, rounding must not pass for a count.
    counts = counts / (counts @ in_window + 1e-9 * counts.sum() + TINY)
    generations = [counts * in_window]
    for share in retained:
        counts = counts @ children
        generations.append(share * counts * in_window)
        if generations[-1].sum() < NEGLIGIBLE:
            break
    return np.array(generations)


class _Reach:
    """How far prompt offspring go, from parents of these magnitudes that have `ratio` of them."""

    def __init__(
        self, direct: CellRates, offspring: Offspring, magnitudes: Array, ratio: float
    ) -> None:
        self.model = model = direct.model
        random = np.random.default_rng(0)
        excess = np.maximum(magnitudes - model.min_magnitude, 0)
        circles = np.outer(np.ones(CHAINS), [0, 0, 0, 0, 1, 0, 1])
        circles[:, EXCESS] = random.permutation(excess)
        self.steps = offspring.draw(circles, random)[:2]
        x, y, _ = draw_background(model, CHAINS / (model.background.per_day + TINY), random)
        self.of_background = list(self.retained((x + 1j * y)[model.plane.contains(x, y)]))

        self.padded = [fft.next_fast_len(2 * side - 1, True) for side in direct.cells.shape]
        one = fft.rfft2(self._shares(direct, excess, offspring.end)).real
        # The sum over generations, which only shapes the map, is kept from diverging.
        self.spectrum = one / (1 - min(ratio, 0.9) * one)
        self.at_home = fft.irfft2(self.spectrum, self.padded)[0, 0]

    def retained(self, places: Array) -> Iterator[float]:
        """v_n: over chains from these places, the mean product of α, or 0 once outside."""
        model, x, y = self.model, places.real, places.imag
        w11, w12, w22 = model.anisotropy.whitening(x, y).T
        weights = np.full(len(x), 1 / max(len(x), 1))
        for generation in range(1, GENERATIONS + 1):
            # Each generation deals the same steps out to other chains.
            a, b = np.take(self.steps, np.arange(len(x)) + 37 * generation, axis=1, mode="wrap")
            weights = weights * model.productivity.by_place(x, y)
            x, y = x + w22 * a - w12 * b, y + w11 * b - w12 * a
            weights *= model.plane.contains(x, y)
            yield float(weights.sum())

    def spread(self, parents: Array, coverage: Array) -> Array:
        """In proportion to the descendants, by cell, of parents[latitude, longitude]."""
        spread = fft.irfft2(fft.rfft2(parents, self.padded) * self.spectrum, self.padded)
        # A cut cell's parents are in its inner part, so only the arrivals are cut with it.
        stay = self.at_home * parents
        return stay + coverage * np.maximum(spread[: len(stay), : stay.shape[1]] - stay, 0)

    def _shares(self, direct: CellRates, excess: Array, days: float) -> Array:
        """The shares of a parent's offspring in the cells round its own, at the region's centre."""
        g, centre = self.model.triggering, np.array(self.model.region.centre)[:, None]
        size = direct.cells.size
        cell = cell_geometry(self.model.plane, centre[0], centre[1], size, size)[0]
        w11, w12, w22 = self.model.anisotropy.whitening(np.zeros(1), np.zeros(1))[0]
        east, north = 2 * cell[2:].reshape(2, 2) @ [w11 + 1j * w12, w12 + 1j * w22]
        up, across = (fft.fftfreq(side, 1 / side) for side in self.padded)
        distances = np.abs(up[:, None] * north + across * east)

        within = g.within @ (g.lattice.lag.weights * np.maximum(1 - g.lags / days, 0))
        scales = np.exp(g.scaling * excess[CHAINS // 32 :: CHAINS // 16, None])
        within = np.interp(g.distances / scales, g.distances, within).mean(axis=0)
        # A cell gets the mean density of a ring as wide as itself, and the parent's own the rest.
        half = min(abs(east), abs(north)) / np.sqrt(np.pi)
        inner, outer = (np.interp(distances + way * half, g.distances, within) for way in (-1, 1))
        area = abs((east.conjugate() * north).imag)
        shares = area * (outer - inner) / (4 * np.pi * half * np.maximum(distances, half))
        shares[0, 0] = 0
        beyond = within[-1] - np.interp(distances[0].max(), g.distances, within)
        shares[0, 0] = max(outer[0, 0], within[-1] - beyond - shares.sum())
        return shares / max(shares.sum(), within[-1], TINY)
