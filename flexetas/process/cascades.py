"""The offspring of a forecast window's own events, and theirs in turn."""

import warnings

import numpy as np
from scipy import fft

from flexetas.engine.rates import KNOTS
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.errors import FlexetasWarning
from flexetas.parts.magnitudes import MagnitudeLaw
from flexetas.process.cell_rates import CellRates, cell_geometry
from flexetas.process.patches import subcritical

GENERATIONS = 40
# Offspring further than this many cells from a parent of the same window are left out.
MOST_CELLS_AWAY = 48


class Cascades:
    """Adds Σ_n M_n (κ̄ α)ⁿ Kⁿ ∗ rate to the direct rate of a window.

    κ̄ is κ averaged over the magnitude law, K spreads one generation between cells, and M_n is
    the chance that n lags in a row, from a uniform time in the window, still end inside it.
    α is that of the first event's cell, and K that of the region's centre.
    """

    def __init__(self, direct: CellRates, window: float, law: MagnitudeLaw) -> None:
        model, cells = direct.model, direct.cells
        self.coverage = cells.coverage
        by_magnitude = law.probabilities * model.productivity.by_magnitude(law.values)
        alpha = model.relative_productivity(*np.meshgrid(cells.longitude, cells.latitude))
        chances = _still_inside(model.triggering.lags, model.triggering.mass.sum(axis=0), window)
        generations = np.polynomial.Polynomial(np.r_[0, chances])
        mean = min(by_magnitude.sum(), 1e3)
        self.generations, self.offspring = generations, np.minimum(mean * alpha, 1e3)
        self.growth = generations(self.offspring)
        self.prompt = self.offspring * model.triggering.share_within(window)
        if chances[-1] * mean**GENERATIONS > 1e-3:
            warnings.warn(
                f"The model is near or past critical within a window of {window:g} days, so the "
                f"forecast stops after {GENERATIONS} generations. Use a shorter horizon.",
                FlexetasWarning,
                stacklevel=2,
            )
        away = [min(side - 1, MOST_CELLS_AWAY) for side in cells.shape]
        self.padded = [
            fft.next_fast_len(side + extra, True)
            for side, extra in zip(cells.shape, away, strict=True)
        ]
        spread = _one_generation(direct, by_magnitude, window, away)
        spread = np.pad(
            spread, [(0, size - side) for size, side in zip(self.padded, spread.shape, strict=True)]
        )
        spectrum = fft.rfft2(np.roll(spread, np.negative(away), axis=(0, 1)))
        self.spectrum = generations(mean * spectrum) / (generations(mean) + 1e-300)

    def add_to(self, rate: Array, factors: Array | None = None) -> None:
        """Add the cascades to rate[time, latitude, longitude], in place, with `factors` on α."""
        rows, columns = self.coverage.shape

        def task(part: slice) -> None:
            growth = self.growth
            if factors is not None:
                growth = self.generations(self.offspring * subcritical(factors[part], self.prompt))
            spectrum = fft.rfft2(rate[part] * growth, self.padded) * self.spectrum
            spread = fft.irfft2(spectrum, self.padded)[:, :rows, :columns]
            rate[part] += np.maximum(spread, 0) * self.coverage

        list(in_parallel(task, slices(len(rate), 8)))


def _still_inside(lags: Array, masses: Array, window: float) -> Array:
    """M_1, M_2, ...: the lags are binned linearly on an even grid over the window and convolved."""
    steps = 512
    places = np.minimum(lags / window * steps, steps)
    below, share = places.astype(int), places % 1
    one = np.bincount(below, masses * (1 - share), steps + 2) + np.bincount(
        below + 1, masses * share, steps + 2
    )
    total, chances = np.ones(1), []
    for _ in range(GENERATIONS):
        total = np.convolve(total, one[:steps])[:steps]
        chances.append(total @ (1 - np.arange(steps) / steps))
    return np.array(chances)


def _one_generation(
    direct: CellRates, by_magnitude: Array, window: float, away: list[int]
) -> Array:
    """The share of a parent's prompt offspring in each cell around its own."""
    model = direct.model
    longitude, latitude = np.array(model.region.centre)[:, None]
    cell = cell_geometry(model, longitude, latitude, direct.cells.size)[0]
    east, north = cell[2:4], cell[4:6]
    up, across = np.mgrid[-away[0] : away[0] + 1, -away[1] : away[1] + 1]
    middles = 2 * (across.reshape(-1, 1) * east + up.reshape(-1, 1) * north)
    geometry = np.column_stack([middles, np.tile(cell[2:], (len(middles), 1))])
    # Parents stand at Gauss points of the cell, and at three typical magnitudes of a parent.
    shares = np.cumsum(by_magnitude) / (by_magnitude.sum() + 1e-300)
    typical = (
        np.interp([1 / 6, 1 / 2, 5 / 6], shares, model.magnitudes.values) - model.min_magnitude
    )
    typical = np.maximum(typical if model.triggering.scaling else typical[:1], 0)
    steps, weights = np.polynomial.legendre.leggauss(4)
    a, b, excess = (grid.ravel() for grid in np.meshgrid(steps, steps, typical))
    x, y = np.outer(east, a) + np.outer(north, b)
    sources = np.column_stack([x, y, np.zeros(len(x)), excess, model.anisotropy.whitening(x, y)])
    weights = np.repeat(np.outer(weights, weights).ravel(), len(typical)) / (4 * len(typical))
    density = direct.triggered(geometry, np.full(KNOTS, 1e-12), window / 2, sources, weights)[:, 0]
    g = model.triggering
    prompt = np.interp(np.log(window / 2), np.log(g.lags), g.lattice.lag.cumulative(g.within[-1]))
    spread = (
        density * 4 * abs(east[0] * north[1] - east[1] * north[0]) * window / 2 / (prompt + 1e-300)
    )
    return (spread / max(spread.sum(), 1.0)).reshape(up.shape)
