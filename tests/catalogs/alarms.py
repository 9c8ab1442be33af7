"""How often the check of coverage warns of simulated catalogs, whole and damaged."""

import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.coverage import check_training
from flexetas.catalogs.events import COLUMNS
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import DAY, to_time
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.models.model import Model
from flexetas.models.presets import etas_model
from flexetas.models.sufficiency import check_catalog

START = to_time("2000-01-01")
# Each model is fitted to about so many background events, and used on as many again.
TRAINING_EVENTS = 400


def simulated(rate: float, seed: int) -> tuple[Catalog, np.datetime64]:
    """A catalog that declares nothing, as a file does, and the end of its training period."""
    shape = {"k": 0.015, "a": 1.4, "c": 0.01, "p": 1.2, "d": 20, "q": 2, "max_magnitude": 7.5}
    truth = etas_model(Region.box(10, 14, 40, 44), min_magnitude=4, background_rate=rate, **shape)
    split = START + round(TRAINING_EVENTS / rate) * DAY
    events = truth.simulate(START, split + (split - START) + 60 * DAY, seed=seed)
    return Catalog(events.table[list(COLUMNS)]), split


def alarms(rate: float, seed: int, dates: int) -> dict[str, float]:
    """For each case, the share of random dates on which the check warns."""
    whole, split = simulated(rate, seed)
    chosen = {"start": START, "end": split, "min_magnitude": 4}
    training = whole.select(region=Region.box(10, 14, 40, 44), **chosen)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlexetasWarning)
        model = fit(training, "etas-uniform")
    days = np.random.default_rng(seed).integers((split - START) // DAY, size=dates)
    found = pd.DataFrame([_on_a_date(model, whole, split + day * DAY) for day in days])
    return {"sound: fit": float(_warns(check_training, training, None)), **found.mean()}


def _on_a_date(model: Model, whole: Catalog, now: np.datetime64) -> dict[str, bool]:
    time, month = whole.time, now + 30 * DAY
    for_forecasts = {
        "sound: forecast from the whole file": whole,
        "sound: forecast from a catalog declared up to date": whole.select(end=now),
        "sound: forecast from an up-to-date file": whole[time < now],
        "damaged: ends 90 days early": whole[time < now - 90 * DAY],
        "damaged: starts that day": whole[time >= now],
        "damaged: lacks the 90 days before": whole[(time < now - 90 * DAY) | (time >= now)],
        "damaged: covers half the region": whole[whole.longitude < 12],
        "damaged: cut 0.2 above the threshold": whole[whole.magnitude >= 4.2],
    }
    likelihood = _warns(check_catalog, model, whole, now, month, observed=True)
    return {"sound: likelihood of a month": likelihood} | {
        case: _warns(check_catalog, model, catalog, now, now)
        for case, catalog in for_forecasts.items()
    }


def _warns(check: Callable[..., None], *arguments: Any, **keywords: Any) -> bool:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", FlexetasWarning)
        check(*arguments, **keywords)
    return any(warning.category is FlexetasWarning for warning in caught)
