"""`auto` against parametric ETAS and the paper's family, in years that it was not fitted to."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.reproduce import blocks
from flexetas.book.tables import Results, data_hash, read_results
from flexetas.catalogs.catalog import Catalog
from flexetas.errors import FlexetasWarning, InputError
from flexetas.extensions.learning.law import LearningLaw
from flexetas.forecasts.blocks import BLOCK_DAYS
from flexetas.forecasts.calibration import daily_quantiles
from flexetas.forecasts.scoring import block_sums, score, scores_of
from flexetas.models.model import Model
from flexetas.studies.batch import run_many
from flexetas.studies.published import published_studies
from flexetas.studies.study_file import get_study

# No number was estimated on the forecast years of LATEST or LATER, but the learning's form was
# chosen with them in view. The PAPERS' were in view for the fit too.
LATEST = ("japan-d", "tonga-b")
LATER = ("chile-d", "japan-c", "tonga")
PAPERS = ("chile-a", "chile-b", "chile-c", "japan-a", "japan-b")
STUDIES = (*LATEST, *LATER, *PAPERS)
GROUPS = {"latest": LATEST, "later": LATER, "paper's": PAPERS, "all": STUDIES}
# The "family" is the member with the best likelihood in the forecast period.
PAIRS = (
    ("auto", "family"),
    ("auto", "etas"),
    ("auto", "learning etas"),
    ("auto", "frozen"),
    ("frozen", "plain"),
    ("plain", "etas"),
    ("etas", "family"),
    ("frozen", "etas"),
    ("learning etas", "etas"),
)
SHORTLIST = 3
# The other studies have no published variants, so these stand for the family.
UNPUBLISHED_FAMILY = ["CS-1:1", "VS-1:1", "VN-1:1", "VN-2:1"]
RUNS = 250


def run(**running: Any) -> Iterator[Results]:
    """beyond.csv: scores. …_leads.csv: PAIRS. …_choices.csv: what `auto` tried. …_checks.csv."""
    if find_spec("csep") is None:
        raise InputError("The part 'beyond' needs pyCSEP. Install it with `pip install pycsep`.")
    catalogs = {study: get_study(study).catalog() for study in STUDIES}
    jobs = [
        {"study": study, "catalog": catalogs[study], "family": family}
        for study, family in families().items()
    ]
    scores, tallies, choices, checks = (
        pd.concat(parts, keys=STUDIES, names=["study"])
        for parts in zip(*run_many(contest, jobs, **running), strict=True)
    )
    settings = {"kind": "expected", "cell_size": 0.1, "block_days": BLOCK_DAYS}
    settings |= {"runs": RUNS, "seed": 0, "family": families()}
    data = {study: data_hash(catalog) for study, catalog in catalogs.items()}
    tables = {"": scores, "_leads": leads(tallies), "_choices": choices, "_checks": checks}
    for suffix, table in tables.items():
        yield Results(f"beyond{suffix}", table.reset_index(), settings, data)


def families() -> dict[str, list[str]]:
    """The variants tried in each study: the published best, and the likeliest in paper.csv."""
    ranked = read_results("paper").table.sort_values("log_likelihood_per_event", ascending=False)
    return dict.fromkeys(STUDIES, UNPUBLISHED_FAMILY) | {
        study: sorted({best, *ranked.loc[ranked["study"] == study, "model"][:SHORTLIST]})
        for study, best in published_studies()["published_best_model"].items()
    }


def contest(study: str, catalog: Catalog, family: list[str]) -> list[pd.DataFrame]:
    """One study's scores, tallies, choices and checks."""
    from flexetas.book.reproduce.csep_tests import daily_spatial_tests

    setup = get_study(study)
    period = setup.forecast_start, setup.forecast_end
    with warnings.catch_warnings():
        # The tables say which fits converged, and give their branching ratios.
        warnings.simplefilter("ignore", FlexetasWarning)
        auto, etas = (setup.fit(name, catalog) for name in ("auto", "etas"))
        models = {
            "auto": auto,
            "frozen": replace(auto, learning_law=None),
            "plain": setup.fit("auto", catalog, ingredients=[], learning=False),
            "etas": etas,
            "learning etas": replace(etas, learning_law=LearningLaw()),
        } | {name: setup.fit(name, catalog) for name in family}
        checked = {name: models[name].forecast(catalog, *period) for name in ("auto", "etas")}
        rows, tallies = {}, {}
        for name, model in models.items():
            forecast = checked[name] if name in checked else model.forecast(catalog, *period)
            tallies[name] = block_sums(forecast, catalog)
            rows[name] = scores_of(tallies[name]) | describe(model)
        for name in checked if study in PAPERS else ():
            ranks = models[name].forecast(catalog, *period, kind="start-of-day")
            rows[name]["start_of_day_auc"] = score(ranks, catalog).partial_auc
        counts = {name: calibration(models[name], catalog, *period) for name in checked}
    tallies["family"] = tallies[max(family, key=lambda n: rows[n]["log_likelihood_per_event"])]
    counts["auto"] |= daily_spatial_tests(checked["auto"], catalog)
    return [
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"),
        pd.concat(tallies, names=["model", "block"]),
        auto.estimates,
        pd.DataFrame.from_dict(counts, orient="index").rename_axis("model"),
    ]


def describe(model: Model) -> dict[str, Any]:
    """What the tables record of a fit."""
    names = ("background_per_day", "branching_ratio", "converged")
    return {name: getattr(model, name) for name in names}


def leads(tallies: pd.DataFrame) -> pd.DataFrame:
    """Each of PAIRS in each study, and in each of GROUPS with its studies' blocks pooled."""
    rows = {}
    for name, studies in ({study: [study] for study in STUDIES} | GROUPS).items():
        pooled = tallies.loc[list(studies)]
        for pair in PAIRS:
            rows[name, *pair] = blocks.lead(*(pooled.xs(model, level="model") for model in pair))
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis(["study", "model", "over"])


def calibration(model: Model, catalog: Catalog, start: Any, end: Any) -> dict[str, float]:
    """The share of days above the 95% quantile, and the 95% range of the sum of daily counts.

    Given the real past, each day's count is drawn on its own. So the range allows for the
    cascades within a day, which a Poisson range does not.
    """
    # These levels give back every run's count.
    every_run = ((np.arange(RUNS) + 0.5) / RUNS).tolist()
    days = daily_quantiles(model, catalog, start, end, levels=every_run, runs=RUNS)
    usual_most = np.quantile(days[every_run], 0.95, axis=1, method="inverted_cdf")
    sums = np.random.default_rng(0).permuted(days[every_run].to_numpy(), axis=1).sum(axis=0)
    low, high = np.quantile(sums, [0.025, 0.975])
    return {
        "days": len(days),
        "share_of_days_above": (days["observed"] > usual_most).mean(),
        "busiest_day": days["observed"].max(),
        "sum_low": low,
        "sum_high": high,
    }
