"""The paper's forecast experiment: its 88 fits, each scored and tested against CS-1:1."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.studies.batch import run_many
from flexetas.studies.named import get_study
from flexetas.studies.published import published_scores
from flexetas.studies.reproduce.tables import Results, data_hash
from flexetas.studies.results import score_models

BASELINE = "CS-1:1"
SCORING: dict[str, Any] = {"kind": "start-of-day", "cell_size": 0.1, "seed": 0}
_SCORES = (
    "partial_auc",
    "auc_difference",
    "auc_low",
    "auc_high",
    "p_value",
    "log_likelihood_per_event",
    "expected_events",
    "events",
)


def run(**running: Any) -> Iterator[Results]:
    """paper.csv: a row for each study and model, with its test against the baseline."""
    fits = published_scores()
    catalogs = {study: get_study(study).catalog() for study in fits["study"].unique()}
    # The four models of one axis ratio share a job, and so one forecast by the baseline.
    groups = fits.groupby(["study", fits["model"].str[3:]])["model"]
    jobs = [
        {"study": study, "catalog": catalogs[study], "names": list(names)}
        for (study, _), names in groups
    ]
    rows = pd.concat(run_many(score_fits, jobs, **running))
    yield Results(
        "paper",
        fits[["study", "model"]].merge(rows),
        {"fit": "the defaults, with theta by regression", "baseline": BASELINE, **SCORING},
        {study: data_hash(catalog) for study, catalog in catalogs.items()},
    )


def score_fits(study: str, catalog: Catalog, names: list[str]) -> pd.DataFrame:
    """The rows of these models in one study."""
    setup = get_study(study)
    models = {name: setup.fit(name, catalog) for name in dict.fromkeys([*names, BASELINE])}
    _, scores = score_models(setup, catalog, models, baseline=BASELINE, **SCORING)
    rows = [
        {
            "study": study,
            "model": name,
            **scores.reindex(columns=_SCORES).loc[name],
            "background_per_day": models[name].background.per_day,
            "branching_ratio": models[name].branching_ratio,
            "converged": models[name].converged,
        }
        for name in names
    ]
    return pd.DataFrame(rows)
