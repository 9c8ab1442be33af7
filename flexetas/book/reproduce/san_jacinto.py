"""The San Jacinto benchmark of EarthquakeNPP: `auto`, our ETAS, and the published ETAS."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.reproduce.blocks import ratio_with_interval
from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between
from flexetas.errors import FlexetasWarning
from flexetas.forecasts.blocks import BLOCK_DAYS, block_of
from flexetas.models.model import Model
from flexetas.models.presets import etas_model
from flexetas.studies.batch import run_many
from flexetas.studies.study_file import get_study

STUDY, REFERENCE = "san-jacinto", "published parameters"
# The benchmark's own (temporal, spatial) scores. Its neural model is the best one in each column.
PUBLISHED = {"Poisson": (0.7939, -9.2405), "neural": (1.132, -6.397), "ETAS": (1.1325, -5.3981)}
# Whether g is integrated over the whole plane, as the benchmark does, or over the region.
INTEGRALS = {"plane": True, "region": False}


def run(**running: Any) -> Iterator[Results]:
    """san_jacinto.csv: each model's scores under both integrals. …_choices.csv: what `auto` tried.

    ETAS is fitted under the integral that it is scored with, and `auto` always over the region.
    """
    catalog = benchmark_catalog()
    jobs = [{"catalog": catalog, "name": "auto"}] + [
        {"catalog": catalog, "name": "etas-uniform", "whole_plane": whole}
        for whole in INTEGRALS.values()
    ]
    auto, *ours = run_many(fit_quietly, jobs, **running)
    autos = {"frozen": replace(auto, learning_law=None), "auto": auto}
    tables = [
        score_models({REFERENCE: published_etas(), "etas-uniform": etas, **autos}, catalog, name)
        for name, etas in zip(INTEGRALS, ours, strict=True)
    ]
    settings = {"magnitudes": "rounded to 0.1", "block_days": BLOCK_DAYS}
    data = {STUDY: data_hash(catalog)}
    yield Results("san_jacinto", pd.concat(tables), settings, data)
    yield Results("san_jacinto_choices", auto.estimates.reset_index(), settings, data)


def benchmark_catalog() -> Catalog:
    """The study's events, with magnitudes rounded to 0.1 as in the benchmark."""
    events = get_study(STUDY).catalog()
    table = events.table.assign(magnitude=np.floor(events.magnitude * 10 + 0.5) / 10)
    return Catalog(table, region=events.region, start=events.start, end=events.end, min_magnitude=1)


def published_etas() -> Model:
    """The benchmark's ETAS, from its published parameters."""
    k0, d, gamma, rho = 10**-3.478640, 10**-2.493899, 0.833517, 0.470075
    # Its (r² + D)^(−1−ρ) integrates to π D^(−ρ) / ρ, which moves into k and a.
    return etas_model(
        get_study(STUDY).region,
        min_magnitude=1,
        background_rate=10**-4.126678 * 10306,
        k=k0 * np.pi / rho * d**-rho,
        a=1.256128 - gamma * rho,
        c=10**-4.388619,
        p=1 - 0.181338,
        tau=10**3.009628,
        d=d,
        q=1 + rho,
        gamma=gamma,
    )


def fit_quietly(catalog: Catalog, name: str, **options: Any) -> Model:
    """A fit to the training years; the table says whether it converged."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlexetasWarning)
        return get_study(STUDY).fit(name, catalog, **options)


def score_models(models: dict[str, Model], catalog: Catalog, integral: str) -> pd.DataFrame:
    """Both scores, and their gains over the published parameters with 95% intervals by blocks."""
    setup, rows = get_study(STUDY), []
    period = setup.forecast_start, setup.forecast_end
    found = {
        name: model.likelihood(catalog, *period, whole_plane=INTEGRALS[integral])
        for name, model in models.items()
    }
    days = days_between(period[0], found[REFERENCE].per_event["time"].to_numpy())
    block = block_of(days, float(days_between(*period)))
    for name, result in found.items():
        row = {"model": name, "integral": integral, "converged": models[name].converged}
        row |= {"events": result.events, "expected_events": result.expected_events}
        for part in ("temporal", "spatial"):
            gains = (result.per_event[part] - found[REFERENCE].per_event[part]).groupby(block)
            names = (f"{part}_{name}" for name in ("gain", "low", "high"))
            row[part] = getattr(result, part)
            row |= zip(names, ratio_with_interval(gains.sum(), gains.size()), strict=True)
        rows.append(row)
    return pd.DataFrame(rows)
