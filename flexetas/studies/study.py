"""A forecast experiment: a catalog, a region, thresholds, and periods to train and to forecast."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region, show_region
from flexetas.catalogs.sources import find_boundaries
from flexetas.catalogs.times import to_period
from flexetas.errors import InputError, warn
from flexetas.fitters.names import check_model_name, paper_variant
from flexetas.summary import Summarised

if TYPE_CHECKING:
    from flexetas.models.model import Model


@dataclass(frozen=True, kw_only=True, repr=False)
class Study(Summarised):
    """A forecast experiment, as `get_study` returns it. Periods are [start, end), in UTC.

    Attributes:
        name: What reports call it.
        region: Where events are fitted and forecast.
        train_start, train_end: The period that models are fitted to.
        forecast_start, forecast_end: The period that they are scored on.
        min_magnitude, max_depth: The thresholds; depth is in km, and None is no limit.
        theta: The direction of anisotropy for the paper's models, as `fit` takes it.
        history_start: If set, events from then to `train_start` act as parents only.
        completeness: As `fit` takes it, for the models that can allow for missed events.
        geography: Whether the region is a real place, so that its maps should have coasts.
    """

    name: str
    region: Region
    train_start: np.datetime64
    train_end: np.datetime64
    forecast_start: np.datetime64
    forecast_end: np.datetime64
    min_magnitude: float
    max_depth: float | None = None
    theta: float | str | None = None
    history_start: np.datetime64 | None = None
    completeness: Any = field(default=None, compare=False)
    # Where the events come from, as words and as a function.
    origin: str
    source: Callable[[Study], Catalog] = field(compare=False)
    geography: bool = True

    def __post_init__(self) -> None:
        for names in (("train_start", "train_end"), ("forecast_start", "forecast_end")):
            period = to_period(*(getattr(self, name) for name in names))
            for name, time in zip(names, period, strict=True):
                object.__setattr__(self, name, time)
        if self.forecast_start < self.train_end:
            raise InputError(
                f"The forecast starts on {_date(self.forecast_start)}, before training ends on "
                f"{_date(self.train_end)}, so models would be scored on events that they have "
                "seen. Start the forecast at train_end or later."
            )

    @property
    def start(self) -> np.datetime64:
        """The time from which the study needs events."""
        history = self.history_start
        return self.train_start if history is None else min(history, self.train_start)

    def catalog(self) -> Catalog:
        """The events of all the study's periods that meet its region and thresholds."""
        return self.source(self).select(
            region=self.region,
            start=self.start,
            end=self.forecast_end,
            min_magnitude=self.min_magnitude,
            max_depth=self.max_depth,
        )

    def fit(self, model: str = "auto", catalog: Catalog | None = None, **options: Any) -> Model:
        """Fit a model to the training period, with the study's θ, completeness and history.

        Pass `catalog`, as `self.catalog()` returns it, to save reading it again.
        """
        from flexetas.fitters.table import FITTERS
        from flexetas.models.fitting import fit

        catalog = self.catalog() if catalog is None else catalog
        if paper_variant(name := check_model_name(model)):
            options.setdefault("theta", self.theta)
        elif FITTERS[name].incomplete:
            options.setdefault("completeness", self.completeness)
        if self.start < self.train_start:
            options.setdefault("history", catalog.between(self.start, self.train_start))
        return fit(catalog.between(self.train_start, self.train_end), model, **options)

    def paper_settings(self, catalog: Catalog | None = None) -> dict[str, float]:
        """The `bandwidth`, `min_distance` and `theta` that suit the paper's models here, for `fit`.

        All are in degrees, and are what `fit` chooses for the training events, unless the study
        has a θ of its own. Where the plate boundaries cannot be had, θ follows the epicentres.
        """
        from flexetas.fitters.paper import suited_scales
        from flexetas.models.direction import ellipse_direction

        catalog = self.catalog() if catalog is None else catalog
        events = catalog.between(self.train_start, self.train_end).select(region=self.region)
        x, y = self.region.unwrap(events.longitude), events.latitude
        theta = self.theta
        if theta is None and len(events) > 1 and not _has_plate_boundaries():
            (xx, xy), (_, yy) = np.cov(x, y)
            theta = float(np.degrees(np.arctan2(2 * xy, xx - yy) / 2) % 180)
            warn(
                f"The plate boundaries could not be had, so θ is {theta:.0f}°, the long axis of "
                "the epicentres. For another direction, set theta in the study file."
            )
        return suited_scales(x, y) | {"theta": ellipse_direction(events, theta).theta}

    def _summary(self) -> tuple[str, dict[str, str]]:
        depth = "" if self.max_depth is None else f", depth ≤ {self.max_depth:g} km"
        rows = {
            "catalog": self.origin,
            "region": show_region(self.region),
            "events": f"magnitude ≥ {self.min_magnitude:g}{depth}",
            "training": f"{_date(self.train_start)} up to {_date(self.train_end)}",
            "forecast": f"{_date(self.forecast_start)} up to {_date(self.forecast_end)}",
        }
        if self.start < self.train_start:
            rows["history"] = f"{_date(self.start)} up to {_date(self.train_start)}"
        return f"Study {self.name}", rows


def _has_plate_boundaries() -> bool:
    try:
        return find_boundaries().is_file()
    except InputError:
        return False


def _date(time: np.datetime64) -> str:
    return str(np.datetime_as_string(time, "auto"))
