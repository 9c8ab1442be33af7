"""What a model needs of a catalog, for the check of coverage."""

from dataclasses import replace

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.coverage import Coverage, check_coverage, coverage_of
from flexetas.catalogs.extent import Need
from flexetas.catalogs.gaps import independent_places, quiet_rate
from flexetas.catalogs.times import DAY, days_between
from flexetas.errors import warn
from flexetas.extensions.process import ExtendedProcess
from flexetas.models.history import events_for, has_no_past
from flexetas.numerics import TINY


def check_catalog(
    model: ExtendedProcess,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    *,
    observed: bool = False,
) -> Coverage:
    """What the catalog covers up to `end`, after refusals and warnings of what it lacks.

    Its events are parents only, unless those from `start` on are `observed` and scored too.
    """
    catalog = events_for(model, catalog)
    return check_coverage(catalog, _need(model, catalog, start, end, observed))


def coverage_for(model: ExtendedProcess, catalog: Catalog, end: np.datetime64) -> Coverage:
    """The coverage that a forecast from `end` has, with no checks."""
    catalog = events_for(model, catalog)
    return coverage_of(catalog, _need(model, catalog, end, end, observed=False))


def _need(
    model: ExtendedProcess,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    observed: bool,
) -> Need:
    law, fitted = model.magnitudes, model.catalog
    ends = [time for time in (catalog.start, catalog.end) if time is not None]
    # What came before the training's end the model knows itself. Otherwise all begins from nothing.
    since = min([start, *ends, *catalog.time[:1]])
    if model.end is not None and not has_no_past(catalog):
        since = min([start, model.end, *catalog.time[-1:]])
    # Some models put most of the steady rate into long lags of g, and little into μ.
    per_day = max(model.background.per_day, quiet_rate(np.diff(fitted.time) / DAY))
    if not len(fitted):
        # A model from parameters is tried on made-up shocks, and on catalogs that it does not suit.
        per_day = min(per_day, quiet_rate(np.diff(catalog.time) / DAY))
    need = Need(
        owner="model",
        region=model.region,
        start=since,
        end=end,
        min_magnitude=model.min_magnitude,
        max_depth=model.max_depth,
        as_history=not observed,
        per_day=per_day,
        places=_places(model),
        magnitudes=np.column_stack([law.values, law.probabilities]),
        fitted=fitted if len(fitted) else None,
    )
    return _as_far_as_seen(model, need)


def warn_of_unseen(model: ExtendedProcess, start: np.datetime64, end: np.datetime64) -> None:
    """Warn if a forecast for the period counts events that the catalog will not show."""
    if (seen := model.detection) is None or not seen.stated:
        return
    worst = seen.worst(*days_between(model.start, np.array([start, end])))
    if seen.shares(worst) < 1:
        warn(
            f"The forecast counts every event of magnitude {model.min_magnitude:g} or more, but in "
            f"its period the completeness is as high as {worst:g}. Only {seen.shares(worst):.0%} "
            "of them reach that. To score a forecast against the catalog, fit a model with that "
            "minimum magnitude."
        )


def _as_far_as_seen(model: ExtendedProcess, need: Need) -> Need:
    """The need without the events that the model knows the catalog to miss, at its quietest."""
    period = days_between(model.start or need.start, np.array([need.start, need.end]))
    if model.drift:
        level = model.drift.level
        need = replace(need, per_day=need.per_day * level(np.clip(level.x, *period)).min())
    if (seen := model.detection) is None:
        return need
    assert need.magnitudes is not None
    worst = seen.worst(*period)
    magnitudes, probabilities = need.magnitudes.T
    held = probabilities * seen.chances(magnitudes, np.array(worst))
    law = np.column_stack([magnitudes, held / held.sum()])[held > 0] if held.any() else None
    return replace(
        need,
        min_magnitude=worst if seen.stated else need.min_magnitude,
        per_day=need.per_day * float(seen.shares(worst)),
        magnitudes=law,
    )


def _places(model: ExtendedProcess) -> np.ndarray:
    """The fitted events, which unlike a smooth μ are never where nothing happens; or else μ."""
    fitted, region = model.catalog, model.region
    if len(fitted):
        days = (fitted.time - fitted.time[0]) / DAY
        return independent_places(days, region.unwrap(fitted.longitude), fitted.latitude)
    west, east, south, north = region.bounds
    steps = (np.arange(64) + 0.5) / 64
    x, y = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    weights = model.background_rate(x, y) * np.cos(np.radians(y)) * region.contains(x, y)
    return np.column_stack([x.ravel(), y.ravel(), weights.ravel() + TINY])
