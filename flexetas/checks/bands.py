"""Uncertainty bands from refits, and the two questions that they answer."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import xarray as xr

from flexetas.catalogs.cells import Cells
from flexetas.catalogs.times import days_between
from flexetas.checks.residuals import on_cells, round_cell_size
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.models.model import Model

TOTALS = ("events", "background events per day", "branching ratio")
# Two periods are not compared where μ is below this share of its mean in both.
QUIET_SHARE = 0.1
_TINY = 1e-100


class Ruler:
    """The places, magnitudes, distances and lags at which a model and its refits are read."""

    def __init__(self, model: Model) -> None:
        assert model.start is not None and model.end is not None
        self.cells = Cells(model.region, round_cell_size(model.region, 5000))
        self.magnitudes = np.linspace(model.min_magnitude, model.catalog.magnitude.max(), 100)
        reach, days = np.sqrt(model.region.area), float(days_between(model.start, model.end))
        self.distances = np.geomspace(reach / 1000, reach, 100)
        self.lags = np.geomspace(min(1e-3, days / 1e4), days, 100)

    def read(self, model: Model) -> dict[str, Array]:
        """The values of each part."""
        inside, g = self.cells.coverage > 0, model.triggering
        latitudes = np.minimum(self.cells.latitude, model.region.bounds[3])
        places = [grid[inside] for grid in np.meshgrid(self.cells.longitude, latitudes)]
        km2 = float(model.plane.km2_per_area(model.region.centre[1]))
        in_space = g.density @ g.lattice.lag.weights / km2
        in_time = g.lattice.distance.weights @ g.density
        return {
            "background": model.background_rate(*places),
            "place": model.relative_productivity(*places),
            "magnitude": model.magnitude_productivity(self.magnitudes),
            "distance": np.interp(np.log(self.distances / km2**0.5), np.log(g.distances), in_space),
            "lag": np.interp(np.log(self.lags), np.log(g.lags), in_time),
            "totals": np.r_[len(model.catalog), model.background.per_day, model.branching_ratio],
        }

    def as_maps(self, values: dict[str, Array]) -> xr.Dataset:
        """Values of the region's cells as maps, which are NaN outside it."""
        grids = {name: np.full(self.cells.shape, np.nan) for name in values}
        for name, grid in grids.items():
            grid[self.cells.coverage > 0] = values[name]
        return on_cells(self.cells, **grids)


@dataclass(frozen=True, eq=False, repr=False)
class Bands:
    """How much the parts of `model` would vary if its period were run again, at one `level`.

    `uncertainty` makes them. Every table and map has the model's `estimate`; `low` and `high`,
    which are quantiles of the refits, scaled so that their median falls on the estimate; and
    `bias`, that median divided by the estimate.

    So a band shows chance alone, at one point at a time, with the model's form taken as right. It
    is a band for what this estimator typically gives, not for the truth: smoothing blurs peaks and
    edges in every catalog alike. `bias` shows only part of that, since the model that was simulated
    is smooth already. Where no event has happened a band is too narrow.
    """

    model: Model
    level: float
    _refits: dict[str, Array]
    _null_refits: Array

    @property
    def replicates(self) -> int:
        """The number of refits."""
        return len(self._refits["totals"])

    @cached_property
    def _ruler(self) -> Ruler:
        return Ruler(self.model)

    @cached_property
    def _estimates(self) -> dict[str, Array]:
        return self._ruler.read(self.model)

    def _limits(self, samples: Array) -> Array:
        # These quantiles leave a new sample outside with just the chance 1 − level.
        tails = [(1 - self.level) / 2, (1 + self.level) / 2]
        return np.quantile(samples, tails, axis=0, method="weibull")

    def _spread(self, part: str) -> tuple[Array, Array]:
        """Each refit as a multiple of the refits' median, and the bias."""
        refits = self._refits[part] + _TINY
        median = np.median(refits, axis=0)
        return refits / median, median / (self._estimates[part] + _TINY)

    def _band(self, part: str) -> dict[str, Array]:
        estimate, (spread, bias) = self._estimates[part], self._spread(part)
        low, high = estimate * self._limits(spread)
        return {"estimate": estimate, "low": low, "high": high, "bias": bias}

    @property
    def background(self) -> xr.Dataset:
        """Maps of μ, in events per km² and day."""
        return self._ruler.as_maps(self._band("background"))

    @property
    def relative_productivity(self) -> xr.Dataset:
        """Maps of α. `differs` is +1 or −1 where it is above or below the refits made under α = 1.

        By chance alone about 1 − level of the map differs, in patches: see `productivity_p_value`.
        """
        band = self._band("place")
        low, high = self._limits(self._null_refits)
        differs = 1.0 * (band["estimate"] > high + 1e-9) - (band["estimate"] < low - 1e-9)
        return self._ruler.as_maps(band | {"differs": differs})

    @property
    def productivity_p_value(self) -> float:
        """One test for the whole map. It is how often α strays as far from 1 when in truth it is 1.

        The distance is the mean square of √α's standard score, with μ as the weight of a place.
        """
        roots = np.sqrt(np.vstack([self._estimates["place"], self._null_refits]))
        scores = (roots - roots.mean(axis=0)) / (roots.std(axis=0) + 1e-9)
        distances = scores**2 @ self._estimates["background"]
        return float(np.mean(distances >= distances[0] * (1 - 1e-9)))

    @property
    def magnitude_productivity(self) -> pd.DataFrame:
        """κ by magnitude."""
        index = pd.Index(self._ruler.magnitudes, name="magnitude")
        return pd.DataFrame(self._band("magnitude"), index)

    @property
    def distance(self) -> pd.DataFrame:
        """∫ g dt, per km², by distance in km."""
        return pd.DataFrame(self._band("distance"), pd.Index(self._ruler.distances, name="km"))

    @property
    def lag(self) -> pd.DataFrame:
        """∬ g dx dy, per day, by lag in days."""
        return pd.DataFrame(self._band("lag"), pd.Index(self._ruler.lags, name="days"))

    @property
    def totals(self) -> pd.DataFrame:
        """The number of events, the background events per day, and the branching ratio."""
        return pd.DataFrame(self._band("totals"), list(TOTALS))

    def background_change(self, earlier: "Bands") -> xr.Dataset:
        """This μ divided by that of another period: maps of ratio, low, high, bias and differs.

        `differs` is +1 or −1 where the band leaves out 1 both as it stands and divided by `bias`,
        since a period with a great earthquake may be biased differently from one without. Places
        that are quiet in both periods are NaN. `total_ratio` and so on are for the whole region.
        """
        if not isinstance(earlier, Bands) or any(
            getattr(self.model, name) != getattr(earlier.model, name)
            for name in ("region", "min_magnitude", "max_depth")
        ):
            raise InputError("Compare the Bands of two models with one region and thresholds.")

        def change(part: str) -> dict[str, Array]:
            (new, new_bias), (old, old_bias) = self._spread(part), earlier._spread(part)
            # Refits of the same number may share a seed, so each is paired with others.
            rows = np.arange(max(len(new), len(old)))
            pairs = [new[rows % len(new)] / old[(rows + shift) % len(old)] for shift in range(1, 9)]
            ratio = (self._estimates[part] + _TINY) / (earlier._estimates[part] + _TINY)
            (low, high), bias = ratio * self._limits(np.vstack(pairs)), new_bias / old_bias
            differs = 1.0 * (low > np.maximum(bias, 1)) - (high < np.minimum(bias, 1))
            return {"ratio": ratio, "low": low, "high": high, "bias": bias, "differs": differs}

        rates = self._estimates["background"], earlier._estimates["background"]
        quiet = np.all([rate < QUIET_SHARE * rate.mean() for rate in rates], axis=0)
        maps = {name: np.where(quiet, np.nan, grid) for name, grid in change("background").items()}
        totals = {f"total_{name}": values[1] for name, values in change("totals").items()}
        return self._ruler.as_maps(maps).assign(totals)

    def __repr__(self) -> str:
        rows = [
            f"\n  {name}: {estimate:,.{digits}f} ({low:,.{digits}f} to {high:,.{digits}f}), "
            f"bias × {bias:.2f}"
            for (name, estimate, low, high, bias), digits in zip(
                self.totals.itertuples(), (0, 3, 2), strict=True
            )
        ]
        if not self.model.productivity.by_place.is_constant:
            rows.append(f"\n  alpha = 1 everywhere: p = {self.productivity_p_value:.2g}")
        title = f"{100 * self.level:g}% bands of {self.model.name}, from {self.replicates} refits"
        return title + "".join(rows)
