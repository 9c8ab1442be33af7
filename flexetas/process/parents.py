"""Parents and their weights: what likelihood, simulation and forecasts start from."""

from typing import NamedTuple

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.process.events import PlaneEvents
from flexetas.process.process import Process


class Parents(NamedTuple):
    """Events, their rows as the engine reads them, and their α·κ."""

    events: PlaneEvents
    sources: Array
    weights: Array


def parents_of(
    model: Process, catalog: Catalog, start: np.datetime64, end: np.datetime64
) -> Parents:
    """The events before `end` that the model counts, with time 0 at `start`."""
    if not isinstance(catalog, Catalog):
        raise InputError(f"Expected a Catalog, not {type(catalog).__name__}. Use read_catalog.")
    counted = catalog.select(min_magnitude=model.min_magnitude, max_depth=model.max_depth)
    events = PlaneEvents.of(counted, model.plane, model.min_magnitude, start, end)
    if not model.outside_parents:
        events = events.where(events.inside)
    weights = model.productivity(events.x, events.y, events.magnitude, events.depth)
    return Parents(events, events.sources(model.anisotropy), weights)
