"""What each ingredient adds to the plainest model, in the paper's forecast years."""

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexetas.book.reproduce import blocks
from flexetas.book.reproduce.beyond import PAPERS, describe
from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.errors import FlexetasWarning
from flexetas.fitters.names import INGREDIENTS
from flexetas.forecasts.blocks import BLOCK_DAYS
from flexetas.forecasts.scoring import block_sums, scores_of
from flexetas.studies.batch import run_many
from flexetas.studies.study_file import get_study

_FROZEN = {"model": "auto", "learning": False}
_VARIANTS = {"none": "CS-1:1", "alpha": "VS-1:1", "ellipse": "CS-2:1", "interaction": "CN-1:1"}
# Each table's kind of forecast, and the arguments of its fits, the plainest first.
TABLES: dict[str, tuple[str, dict[str, dict[str, Any]]]] = {
    "ablation": (
        "expected",
        {"none": _FROZEN | {"ingredients": []}}
        | {name: _FROZEN | {"ingredients": [name]} for name in INGREDIENTS},
    ),
    "ablation_paper": ("start-of-day", {name: {"model": v} for name, v in _VARIANTS.items()}),
}


def run(**running: Any) -> Iterator[Results]:
    """ablation.csv: each ingredient added alone to a frozen `auto`. …_paper.csv: to CS-1:1.

    The rows of the study "all" pool the blocks of the five.
    """
    catalogs = {study: get_study(study).catalog() for study in PAPERS}
    data = {study: data_hash(catalog) for study, catalog in catalogs.items()}
    for name, (kind, fits) in TABLES.items():
        jobs = [{"study": s, "catalog": c, "kind": kind, "fits": fits} for s, c in catalogs.items()]
        found = dict(zip(PAPERS, run_many(add_each, jobs, **running), strict=True))
        found["all"] = {
            each: (pd.concat([found[study][each][0] for study in PAPERS], keys=PAPERS), {})
            for each in fits
        }
        rows = [
            {"study": study, "ingredient": each, **scores_of(tally), **about}
            | ({} if each == "none" else blocks.lead(tally, results["none"][0]))
            for study, results in found.items()
            for each, (tally, about) in results.items()
        ]
        settings = {"kind": kind, "cell_size": 0.1, "block_days": BLOCK_DAYS}
        yield Results(name, pd.DataFrame(rows), settings, data)


def add_each(
    study: str, catalog: Catalog, kind: str, fits: dict[str, dict[str, Any]]
) -> dict[str, tuple[pd.DataFrame, dict[str, Any]]]:
    """The tally and the description of each fit in one study."""
    setup, found = get_study(study), {}
    for name, arguments in fits.items():
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlexetasWarning)
            model = setup.fit(catalog=catalog, **arguments)
        forecast = model.forecast(catalog, setup.forecast_start, setup.forecast_end, kind=kind)
        found[name] = block_sums(forecast, catalog), describe(model)
    return found
