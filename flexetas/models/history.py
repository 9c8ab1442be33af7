"""Events that are parents without being fitted: those before a period, or outside its region."""

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import (
    Catalog,
    check_is_catalog,
    earlier_events,
    extra_column,
    remembering,
    with_earlier_events,
)
from flexetas.catalogs.doubles import counted_once
from flexetas.catalogs.times import days_between
from flexetas.core.process import Process

# A fit takes unasked as many earlier events as it has of its own, or this many.
ALWAYS_TAKEN = 2000


def given_history(catalog: Catalog, history: Catalog) -> Catalog:
    """The events of a user's history that meet the catalog's thresholds."""
    check_is_catalog(history)
    thresholds = history.select(min_magnitude=catalog.min_magnitude, max_depth=catalog.max_depth)
    return counted_once(thresholds)


def own_history(catalog: Catalog, room: int) -> Catalog:
    """The events that the catalog's start cut off, or those with most offspring still to come."""
    earlier = counted_once(earlier_events(catalog))
    most = int(np.clip(room, 0, max(len(catalog), ALWAYS_TAKEN)))
    if len(earlier) <= most:
        return earlier
    # By Omori's law with p = 1, and a productivity that grows tenfold with each magnitude.
    ages = -days_between(catalog.start, earlier.time)
    to_come = 10**earlier.magnitude * np.log1p(days_between(catalog.start, catalog.end) / ages)
    return earlier[np.argsort(-to_come)[:most]]


def fitted_with(catalog: Catalog, history: Catalog | None) -> Catalog:
    """The catalog as a model keeps it: it remembers the earlier events that were its parents."""
    if history is None:
        return catalog[:]
    return remembering(catalog, history.select(region=catalog.region, end=catalog.start))


def events_for(model: Process, catalog: Catalog) -> Catalog:
    """Each event once. If earlier events were parents in the model's fit, they are here too."""
    check_is_catalog(catalog)
    if len(earlier_events(model.catalog)):
        catalog = with_earlier_events(catalog)
    return counted_once(catalog)


def after_training(model: Process, catalog: Catalog, start: np.datetime64) -> Catalog:
    """`events_for`, led by the model's own events from before both the catalog and `start`."""
    catalog = events_for(model, catalog)
    if not len(model.catalog) or has_no_past(catalog):
        return catalog
    begins = min([start, *catalog.time[:1]] if catalog.start is None else [start, catalog.start])
    own = with_earlier_events(model.catalog)
    return with_earlier_events(remembering(catalog, own[own.time < begins]))


def has_no_past(catalog: Catalog) -> bool:
    """Whether it is a whole simulation: each event is background, or a child of an earlier row."""
    column = extra_column(catalog, "parent")
    if column is None or not len(column):
        return False
    parents = pd.to_numeric(column, errors="coerce").to_numpy(float, na_value=np.nan)
    return bool(np.all((parents >= -1) & (parents < np.arange(len(parents)))))
