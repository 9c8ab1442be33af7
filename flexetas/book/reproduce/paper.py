"""The paper's forecast experiment: its 88 fits, each scored and tested against CS-1:1."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from flexetas.book.reproduce import blocks
from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.plates import boundary_direction
from flexetas.forecasts.comparison import compare
from flexetas.forecasts.scoring import block_sums, scores_of
from flexetas.studies.batch import run_many
from flexetas.studies.published import published_scores
from flexetas.studies.study import Study
from flexetas.studies.study_file import get_study

BASELINE = "CS-1:1"
FORECAST: dict[str, Any] = {"kind": "start-of-day", "cell_size": 0.1}
SEED = 0
_TESTS = ("auc_difference", "block_low", "block_high", "auc_low", "auc_high", "p_value")


def run(**running: Any) -> Iterator[Results]:
    """paper.csv: a row for each study and model, with its tests against the baseline.

    `auc_low`, `auc_high` and `p_value` are from the paper's bootstrap of cell-days, and
    `block_low` and `block_high` are the 95% interval that leaves out blocks of time.
    """
    fits = published_scores()
    studies = {name: with_theta(get_study(name)) for name in fits["study"].unique()}
    catalogs = {name: study.catalog() for name, study in studies.items()}
    # The four models of one axis ratio share a job, and so one forecast by the baseline.
    groups = fits.groupby(["study", fits["model"].str[3:]])["model"]
    jobs = [
        {"study": studies[name], "catalog": catalogs[name], "names": list(names)}
        for (name, _), names in groups
    ]
    rows = pd.concat(run_many(score_fits, jobs, **running))
    settings = {"fit": "the defaults, with theta by regression", "baseline": BASELINE}
    yield Results(
        "paper",
        fits[["study", "model"]].merge(rows),
        settings | FORECAST | {"seed": SEED},
        {name: data_hash(catalog) for name, catalog in catalogs.items()},
    )


def with_theta(study: Study) -> Study:
    """The study with θ in degrees, since a worker may have no plate boundaries and no network."""
    if not isinstance(study.theta, str):
        return study
    return replace(study, theta=boundary_direction(study.region, method=study.theta))


def score_fits(study: Study, catalog: Catalog, names: list[str]) -> pd.DataFrame:
    """The rows of these models in one study."""
    period = study.forecast_start, study.forecast_end
    baseline = study.fit(BASELINE, catalog)
    reference = baseline.forecast(catalog, *period, **FORECAST)
    reference_sums = block_sums(reference, catalog)
    rows = []
    for name in names:
        model, sums, tests = baseline, reference_sums, dict.fromkeys(_TESTS, math.nan)
        if name != BASELINE:
            model = study.fit(name, catalog)
            forecast = model.forecast(catalog, *period, **FORECAST)
            sums = block_sums(forecast, catalog)
            test = compare(forecast, reference, catalog, method="paper", seed=SEED)
            lead = blocks.lead(sums, reference_sums)
            found = (*(lead[column] for column in blocks.AUC), *test.auc_interval, test.p_value)
            tests = dict(zip(_TESTS, found, strict=True))
        fit = {
            "background_per_day": model.background.per_day,
            "branching_ratio": model.branching_ratio,
            "converged": model.converged,
        }
        rows.append({"study": study.name, "model": name} | scores_of(sums) | tests | fit)
    return pd.DataFrame(rows)
