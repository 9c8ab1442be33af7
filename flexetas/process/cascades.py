"""The offspring of a forecast window's own events, and theirs in turn."""

import numpy as np
from scipy import fft

from flexetas.engine.rates import KNOTS
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.errors import warn
from flexetas.parts.magnitudes import MagnitudeLaw
from flexetas.process.cell_rates import CellRates
from flexetas.process.patches import subcritical
from flexetas.process.tiles import cell_geometry

GENERATIONS = 40
# Offspring further than this many cells from a parent of the same window are left out.
MOST_CELLS_AWAY = 48
# Large cells are split until the region is this many parts wide, with so many parts at most.
PARTS_ACROSS, MOST_PARTS = 16, 60_000
# A forecast is doubtful if generations from this one on make more than this share of it.
LATE_GENERATION, MOST_LATE = 8, 0.05
# So is one whose cut cells could hide this share more.
MOST_CUT = 0.15


class Cascades:
    """Adds Σ_n M_n (κ̄ α)ⁿ Kⁿ ∗ rate to the direct rate of a window.

    κ̄ is κ averaged over the magnitude law, K spreads one generation between cells, and M_n is
    the chance that n lags in a row, from a uniform time in the window, still end inside it.
    K is that of the region's centre. Each cell's total follows the generations through α and
    the region's edge; how that total is spread supposes the mean α.
    """

    def __init__(self, direct: CellRates, window: float, law: MagnitudeLaw) -> None:
        model, cells = direct.model, direct.cells
        self.coverage = cells.coverage
        by_magnitude = law.probabilities * model.productivity.by_magnitude(law.values)
        chances = _still_inside(model.triggering.lags, model.triggering.mass.sum(axis=0), window)
        generations = np.polynomial.Polynomial(np.r_[0, chances])
        mean = min(by_magnitude.sum(), 1e3)
        self.window, self.background = window, np.zeros(cells.shape)
        self.background[direct.active] = direct.background * direct.areas
        self.lost = abs(self.background.sum() - model.background.per_day)
        self.warned: set[str] = set()
        spectrum, self.padded = _one_generation(direct, by_magnitude, window, split=1)
        self.spectrum = generations(mean * spectrum) / (generations(mean) + 1e-300)
        descendants, self.late = _descendants(direct, by_magnitude, window, chances)
        # `add_to` loses what it spreads beyond the region, which `descendants` has lost already.
        retained = _spread(self.coverage, self.spectrum, self.padded)
        self.growth, self.family = descendants / np.maximum(retained, 1e-6), 1 + descendants
        # The κ̄ α that would give each cell this growth, were it the same everywhere.
        trials = np.r_[0, np.geomspace(1e-4, 1e3, 4000)]
        self.generations = generations
        self.offspring = np.interp(self.growth, generations(trials), trials)
        places = model.plane.project(*np.meshgrid(cells.longitude, cells.latitude))
        local = np.minimum(mean * model.productivity.by_place(*places), 1e3)
        self.prompt = local * model.triggering.share_within(window)

    def add_to(self, rate: Array, factors: Array | None = None) -> None:
        """Add the cascades to rate[time, latitude, longitude], in place, with `factors` on α."""
        rows, columns = self.coverage.shape
        self._warn_of_doubts(rate)

        def task(part: slice) -> None:
            growth = self.growth
            if factors is not None:
                growth = self.generations(self.offspring * subcritical(factors[part], self.prompt))
            spectrum = fft.rfft2(rate[part] * growth, self.padded) * self.spectrum
            spread = fft.irfft2(spectrum, self.padded)[:, :rows, :columns]
            rate[part] += np.maximum(spread, 0) * self.coverage

        list(in_parallel(task, slices(len(rate), 8)))

    def _warn_of_doubts(self, rate: Array) -> None:
        late, total = (np.tensordot(rate, field) for field in (self.late, self.family))
        # A cell that the edge cuts keeps its inner share of the rate, wherever that really lies.
        triggered = np.maximum(rate.mean(axis=0) - self.background, 0)
        cut = self.lost + np.sum(triggered * (1 - self.coverage) / (self.coverage + 1e-9))
        critical = (
            f"The model is near or past critical within a window of {self.window:g} days, at least "
            "where α is high: much of the forecast comes from long chains of offspring, so its "
            "total is unreliable. Use a shorter horizon, or continuations and their median."
        )
        coarse = (
            "Much of the forecast lies in cells that the region's edge cuts, so its total is "
            "unreliable. Use smaller cells (--cell-size)."
        )
        doubts = {
            critical: np.any(late > MOST_LATE * total),
            coarse: cut > MOST_CUT * rate.sum() / len(rate),
        }
        for doubt in [text for text, holds in doubts.items() if holds and text not in self.warned]:
            self.warned.add(doubt)
            warn(doubt)


def _descendants(
    direct: CellRates, by_magnitude: Array, window: float, chances: Array
) -> tuple[Array, Array]:
    """An event's descendants in the region and window, by cell: all, and the late generations.

    That is Σ_n M_n v_n, where v_0 = 1 and v_n = κ̄ α K ∗ (v_{n−1} inside the region). Large cells
    are split to follow α and the region's edge, and their parts are weighted by μ.
    """
    model, cells = direct.model, direct.cells
    split = _parts_a_side(direct)
    rows, columns = cells.shape
    longitude, latitude = np.meshgrid(
        *(
            corner + (np.arange(count * split) + 0.5) * cells.size / split
            for corner, count in zip(cells.origin, (columns, rows), strict=True)
        )
    )
    inside = model.region.contains(longitude, latitude)
    x, y = model.plane.project(longitude, latitude.clip(-90, 90))
    offspring = np.minimum(by_magnitude.sum() * model.productivity.by_place(x, y), 1e3)
    spectrum, padded = _one_generation(direct, by_magnitude, window, split)
    each, sums = np.ones(inside.shape), np.zeros((2, *inside.shape))
    for generation, chance in enumerate(chances, 1):
        each = offspring * _spread(each * inside, spectrum, padded)
        sums[: 1 + (generation >= LATE_GENERATION)] += chance * each
        if chance * each.max() < 1e-6:
            break
    weights = (model.background.rate(x, y) + 1e-100) * (inside + 1e-9)

    def mean_by_cell(values: Array, weights: Array) -> Array:
        parts = np.reshape([values * weights, weights], (2, rows, split, columns, split))
        return np.divide(*parts.sum(axis=(2, 4)))

    # Earlier chains leave their offspring where chains are long, which matters for the late ones.
    return mean_by_cell(sums[0], weights), mean_by_cell(sums[1], weights * (1 + sums[0]))


def _parts_a_side(direct: CellRates) -> int:
    model, cells = direct.model, direct.cells
    west, east, south, north = model.region.bounds
    wanted = model.region.shape.area / max(east - west, north - south) / PARTS_ACROSS
    alpha = model.productivity.by_place
    if not alpha.is_constant:
        spacing = (alpha.extent[3] - alpha.extent[2]) / (len(alpha.values) - 1)
        wanted = min(wanted, 4 * spacing / model.plane.degree)
    most = np.sqrt(MOST_PARTS / np.prod(cells.shape))
    return max(int(min(np.ceil(cells.size / wanted), most)), 1)


def _spread(values: Array, spectrum: Array, padded: list[int]) -> Array:
    spread = fft.irfft2(fft.rfft2(values, padded) * spectrum, padded)
    return np.maximum(spread[: values.shape[0], : values.shape[1]], 0)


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
    direct: CellRates, by_magnitude: Array, window: float, split: int
) -> tuple[Array, list[int]]:
    """The spectrum of the shares of a parent's prompt offspring in the cells around its own.

    Cells are split into so many parts a side. Also returns the shape to which grids are padded.
    """
    model, shape = direct.model, [side * split for side in direct.cells.shape]
    away = [min(side - 1, MOST_CELLS_AWAY * split) for side in shape]
    padded = [fft.next_fast_len(sum(pair), True) for pair in zip(shape, away, strict=True)]
    longitude, latitude = np.array(model.region.centre)[:, None]
    cell = cell_geometry(model, longitude, latitude, direct.cells.size / split)[0]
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
    shares = np.zeros(padded)
    shares[up, across] = (spread / max(spread.sum(), 1.0)).reshape(up.shape)
    return fft.rfft2(shares), padded
