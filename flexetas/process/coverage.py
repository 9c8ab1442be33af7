"""What a model needs of a catalog, for the check of coverage."""

from dataclasses import replace

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, extra_column
from flexetas.catalogs.coverage import FEWEST_REAL, MANY_EVENTS, Need, check_coverage
from flexetas.catalogs.gaps import independent_places, quiet_rate
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import DAY, days_between
from flexetas.errors import warn
from flexetas.process.process import Process

# Parents are needed from at least this many days before the first time that is computed.
HISTORY_DAYS = 30
LONGEST_HISTORY_DAYS = 3650


def check_catalog(
    model: Process,
    catalog: Catalog,
    start: np.datetime64,
    end: np.datetime64,
    *,
    observed: bool = False,
) -> None:
    """Check that the catalog holds the model's events up to `end`, with a history before `start`.

    They are parents only, unless the events from `start` on are `observed` and scored too.
    """
    law, fitted = model.magnitudes, model.catalog
    # Some models put most of the steady rate into long lags of g, and little into μ.
    per_day = max(model.background.per_day, quiet_rate(np.diff(fitted.time) / DAY))
    need = Need(
        owner="model",
        region=model.region,
        start=_history_start(model, catalog, start, observed, per_day),
        end=end,
        min_magnitude=model.min_magnitude,
        max_depth=model.max_depth,
        as_history=not observed,
        per_day=per_day,
        places=_places(model),
        magnitudes=np.column_stack([law.values, law.probabilities]),
        fitted=fitted if len(fitted) else None,
    )
    check_coverage(catalog, _as_far_as_seen(model, need))


def warn_of_unseen(model: Process, start: np.datetime64, end: np.datetime64) -> None:
    """Warn if a forecast for the period counts events that the catalog will not show."""
    if (seen := model.detection) is None:
        return
    worst = seen.worst(*days_between(model.start, np.array([start, end])))
    if seen.shares[worst] < 1:
        warn(
            f"The forecast counts every event of magnitude {model.min_magnitude:g} or more, but in "
            f"its period the completeness is as high as {seen.limits[worst]:g}. Only "
            f"{seen.shares[worst]:.0%} of them reach that. To score a forecast against the "
            "catalog, fit a model with that minimum magnitude."
        )


def _as_far_as_seen(model: Process, need: Need) -> Need:
    """The need without the events that the model knows the catalog to miss."""
    if model.detection is None:
        return need
    assert need.per_day is not None and need.magnitudes is not None
    seen, days = model.detection, days_between(model.start, np.array([need.start, need.end]))
    worst = seen.worst(*days)
    floor = float(seen.limits[worst])
    law = need.magnitudes[need.magnitudes[:, 0] >= floor - STORAGE_ERROR]
    total = law[:, 1].sum()
    return replace(
        need,
        min_magnitude=floor,
        per_day=need.per_day * seen.shares[worst],
        magnitudes=law / [1, total] if total else None,
    )


def _history_start(
    model: Process, catalog: Catalog, start: np.datetime64, observed: bool, per_day: float
) -> np.datetime64:
    if not isinstance(catalog, Catalog):
        return start
    # A model from parameters is tried on catalogs that begin from nothing, and on made-up shocks.
    if model.start is None and (observed or 0 < len(catalog) < FEWEST_REAL):
        return start if observed else min(start, catalog.time[0])
    days = float(HISTORY_DAYS)
    if catalog.start is None:
        # Where events are rare, only a longer silence shows that a file starts late.
        needed = MANY_EVENTS / max(per_day, 1e-9)
        days = float(np.clip(needed, days, LONGEST_HISTORY_DAYS))
    since = start - int(np.ceil(days)) * DAY
    if model.start is not None and model.start <= start:
        since = max(since, model.start)
    if _has_no_past(catalog):
        since = max(since, min(start, catalog.time[0] if catalog.start is None else catalog.start))
    return since


def _has_no_past(catalog: Catalog) -> bool:
    """Whether it is a whole simulation: each event is background, or a child of an earlier row."""
    column = extra_column(catalog, "parent")
    if column is None or not len(column):
        return False
    parents = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return bool(np.all((parents >= -1) & (parents < np.arange(len(parents)))))


def _places(model: Process) -> np.ndarray:
    """The fitted events, which unlike a smooth μ are never where nothing happens; or else μ."""
    fitted, region = model.catalog, model.region
    if len(fitted):
        days = (fitted.time - fitted.time[0]) / DAY
        return independent_places(days, region.unwrap(fitted.longitude), fitted.latitude)
    west, east, south, north = region.bounds
    steps = (np.arange(64) + 0.5) / 64
    x, y = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    weights = model.background_rate(x, y) * np.cos(np.radians(y)) * region.contains(x, y)
    return np.column_stack([x.ravel(), y.ravel(), weights.ravel() + 1e-300])
