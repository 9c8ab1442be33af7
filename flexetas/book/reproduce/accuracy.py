"""What grouping far parents costs in accuracy, against the sum over all pairs."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.forecasts.scoring import score
from flexetas.models.fitting import fit
from flexetas.studies.batch import run_many
from flexetas.studies.published import published_studies
from flexetas.studies.study_file import get_study

SETTINGS: dict[str, Any] = {"model": "VN-2:1", "tolerance": 1e-5}


def run(**running: Any) -> Iterator[Results]:
    """accuracy.csv: a row for each study and each way of summing over pairs but the exact one."""
    names = ["san-jacinto", *published_studies().index]
    catalogs = {name: get_study(name).catalog() for name in names}
    jobs = [{"study": name, "catalog": catalog} for name, catalog in catalogs.items()]
    table = pd.concat(run_many(against_exact, jobs, **running))
    yield Results(
        "accuracy", table, SETTINGS, {name: data_hash(each) for name, each in catalogs.items()}
    )


def against_exact(study: str, catalog: Catalog) -> pd.DataFrame:
    """The largest change in a background probability, and the change in the partial AUC.

    San Jacinto is fitted whole, as in the benchmark of speed, so it has no forecast to score.
    """
    setup, found = get_study(study), {}
    for pairs in ("exact", "auto", "grouped"):
        if study == "san-jacinto":
            model, auc = fit(catalog, theta="principal-axis", pairs=pairs, **SETTINGS), float("nan")
        else:
            model = setup.fit(catalog=catalog, pairs=pairs, **SETTINGS)
            period = setup.forecast_start, setup.forecast_end
            auc = score(model.forecast(catalog, *period, kind="start-of-day"), catalog).partial_auc
        found[pairs] = model.events["background_probability"], auc, model.converged
    exact, exact_auc, exact_converged = found.pop("exact")
    return pd.DataFrame(
        {
            "study": study,
            "events": len(exact),
            "pairs": pairs,
            "probability_change": (probabilities - exact).abs().max(),
            "auc_change": auc - exact_auc,
            "converged": converged and exact_converged,
        }
        for pairs, (probabilities, auc, converged) in found.items()
    )
