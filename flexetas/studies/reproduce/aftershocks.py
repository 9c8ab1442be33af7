"""The prior of a rupture, and the benchmark of forecasts after the world's large shocks.

The prior that forecasts a shock is estimated without the sequences of that shock's three years,
or of the 38 days on either side of them. The package's own prior is estimated from all years.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import days_between
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.models.generic import generic_model
from flexetas.models.model import Model
from flexetas.parts.ruptures import RuptureLaw
from flexetas.studies.batch import run_many
from flexetas.studies.reproduce import aftershock_scores as scores
from flexetas.studies.reproduce import rupture_prior, sequences
from flexetas.studies.reproduce.reasenberg_jones import baseline_counts, completeness
from flexetas.studies.reproduce.tables import Results, data_hash

FOLDS = (sequences.BENCHMARK_START, "2012-01-01", "2015-01-01", sequences.END)
# Shocks before this day have too short a past for a background.
FIRST_SHOCK = "2004-09-11"
# Each ablation takes one thing away, by a number so extreme that it has no effect.
ABLATIONS = {
    "no missed events": {"blind": -20.0},
    "fixed productivity": {"variance": 1e-6},
    "no drift": {"memory": 1e9},
    "fixed footprint": {"prior_events": 1e9},
}
MAPPED = ("auto", "frozen", "fixed footprint")


def run(**running: Any) -> Iterator[Results]:
    """rupture_prior.csv, aftershock_windows.csv with every forecast, and aftershock_scores.csv."""
    world = sequences.world_catalog()
    shocks = sequences.mainshocks(world, 7)
    margin = pd.Timedelta(days=rupture_prior.DAYS)
    shocks = shocks[shocks["time"].between(FIRST_SHOCK, pd.Timestamp(sequences.END))]
    cases = {
        shock["id"]: {
            "catalog": world.select(region=sequences.box_of(shock)),
            "time": np.datetime64(shock["time"], "us"),
        }
        for _, shock in shocks.iterrows()
    }
    for case, model in zip(
        cases.values(), run_many(model_before, cases.values(), **running), strict=True
    ):
        case["model"] = model

    def priors(chosen: list[pd.Series], start: RuptureLaw) -> list[pd.DataFrame]:
        jobs = [
            {"cases": [cases[name] for name in shocks["id"][each]], "start": start}
            for each in chosen
        ]
        return run_many(estimate_prior, jobs, **running)

    time, folds = shocks["time"], list(pairwise(map(pd.Timestamp, FOLDS)))
    (early,) = priors([time < folds[0][0] - margin], rupture_prior.START)
    outside = [~time.between(first - margin, last + margin) for first, last in folds]
    *crossed, whole = priors([*outside, time.notna()], rupture_prior.law_of(early))
    names = ["all", *(f"not {first.year}-{last.year - 1}" for first, last in folds)]
    table = pd.concat([whole, *crossed], keys=names, names=["years"]).reset_index()
    data = {"world": data_hash(world)}
    yield Results("rupture_prior", table, {"sequences": len(shocks)}, data)

    benchmark = sequences.benchmark_shocks(world)
    fold = np.searchsorted(pd.to_datetime(FOLDS), benchmark["time"], "right") - 1
    jobs = [
        cases[name] | {"law": rupture_prior.law_of(crossed[number]), "magnitude": magnitude}
        for name, magnitude, number in zip(
            benchmark["id"], benchmark["magnitude"], fold, strict=True
        )
    ]
    keys = pd.MultiIndex.from_frame(benchmark[["id", "magnitude"]])
    windows = pd.concat(run_many(forecast_sequence, jobs, **running), keys=keys).reset_index()
    settings = {"runs": scores.RUNS, "seed": 0, "windows": scores.WINDOWS}
    yield Results("aftershock_windows", windows, settings, data)
    yield Results("aftershock_scores", scores.summary(windows), settings, data)


def model_before(catalog: Catalog, time: np.datetime64) -> Model:
    """`auto` up to the midnight before the shock, or the generic model if events are too few."""
    earlier = catalog.select(end=time.astype("datetime64[D]"))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlexetasWarning)
        enough = len(catalog.select(end=time)) >= sequences.FEWEST_EARLIER
        return fit(earlier) if enough else generic_model(earlier)


def estimate_prior(cases: list[dict[str, Any]], start: RuptureLaw) -> pd.DataFrame:
    return rupture_prior.estimate([rupture_prior.Sequence(**case) for case in cases], start, 6)


def forecast_sequence(
    model: Model, catalog: Catalog, time: np.datetime64, magnitude: float, law: RuptureLaw
) -> pd.DataFrame:
    """One shock's scores, by model and window."""
    laws = {"auto": law, "frozen": None} | {
        name: replace(law, **change) for name, change in ABLATIONS.items()
    }
    models = {name: replace(model, ruptures=each) for name, each in laws.items()}
    models["generic"] = replace(generic_model(model.catalog), ruptures=law)
    assert catalog.start is not None
    per_day = len(catalog.select(end=time)) / float(days_between(catalog.start, time))
    rows = {}
    for window, ages in scores.WINDOWS.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlexetasWarning)
            for name, each in models.items():
                rows[name, window] = scores.window_scores(
                    each, catalog, time, window, name in MAPPED
                )
        start, end = scores.period_of(time, window)
        known, came = catalog.between(time, start), len(catalog.between(start, end))
        so_far = int(
            np.sum(known.magnitude >= completeness(magnitude, days_between(time, known.time)))
        )
        for name, widened in (("Reasenberg-Jones", False), ("Reasenberg-Jones, widened", True)):
            counts = baseline_counts(
                magnitude,
                so_far,
                per_day,
                ages,
                widened,
                10 * scores.RUNS,
                np.random.default_rng(0),
            )
            rows[name, window] = scores.count_scores(counts, came)
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "window"])
