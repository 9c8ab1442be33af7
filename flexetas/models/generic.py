"""The world's generic model, for a region with too few events to fit its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.times import days_between
from flexetas.core.background import Background
from flexetas.core.events import PlaneEvents
from flexetas.errors import InputError
from flexetas.extensions.learning.law import LearningLaw
from flexetas.fitters.declustered_background import DeclusteredBackground
from flexetas.models.model import Model
from flexetas.models.presets import etas_model

# Worldwide catalogs are complete from about here.
WORLD_THRESHOLD = 4.5
# ETAS for the world's events of M 4.5 and more, with d in km². It is book/results/generic.csv.
WORLD_ETAS = {
    "k": 0.0313,
    "a": 1.16,
    "c": 0.00498,
    "p": 0.971,
    "d": 142.0,
    "q": 1.99,
    "gamma": 0.609,
    "tau": 3650.0,
}
NEIGHBOURS = 5


def generic_model(catalog: Catalog) -> Model:
    """A learning model with the world's triggering, and a background from these few events.

    `catalog` is selected by region, period and magnitude, and may be empty. The model learns from
    the end of that period on. Its b-value is 1. With some hundreds of events, `fit` does better.
    """
    check_is_catalog(catalog)
    region, threshold = catalog.region, catalog.min_magnitude
    start, end = catalog.start, catalog.end
    if region is None or start is None or end is None or threshold is None:
        raise InputError(
            "A generic model needs a region, a period and a threshold. Give them all to "
            "catalog.select(region=, start=, end=, min_magnitude=)."
        )
    days = float(days_between(start, end))
    # Distances grow with a higher threshold, but a lower one leaves the errors of location.
    higher = max(threshold - WORLD_THRESHOLD, 0)
    parameters: dict[str, Any] = WORLD_ETAS | {
        "d": WORLD_ETAS["d"] * np.exp(WORLD_ETAS["gamma"] * higher)
    }
    model = etas_model(
        region,
        min_magnitude=threshold,
        background_rate=(len(catalog) / 2 + 0.5) / days,
        max_magnitude=max(7.5, threshold + 1),
        **parameters,
    )
    events = PlaneEvents.of(catalog, model.plane, threshold, start, end)
    weights = model.productivity(events.x, events.y, events.magnitude)
    triggered = model.triggering.rate_at(events.points, events.sources(model.anisotropy), weights)
    background, even = model.background, model.background.rate(*events.places)
    probabilities = np.ones(len(catalog))
    if len(catalog) > NEIGHBOURS:
        smoother = DeclusteredBackground(events, NEIGHBOURS)
        for _ in range(5):
            rate = smoother.at_targets(probabilities) + even / 10
            probabilities = rate / (rate + triggered)
        smoothed, flat = smoother.part(probabilities), Background.uniform(model.plane, 0.5 / days)
        field = replace(smoothed.rate, values=smoothed.rate.values + flat.rate.values[0, 0])
        background = Background(field, smoothed.per_day + flat.per_day)
    return replace(
        model,
        name="generic",
        background=background,
        catalog=catalog,
        learning_law=LearningLaw(),
    )
