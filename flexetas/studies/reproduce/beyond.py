"""`auto` against parametric ETAS and the paper's family, in years that it was not fitted to."""

import warnings
from collections.abc import Iterator
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexetas.catalogs.catalog import Catalog
from flexetas.errors import FlexetasWarning, InputError
from flexetas.forecasts.calibration import daily_quantiles
from flexetas.forecasts.comparison import compare
from flexetas.forecasts.scoring import score
from flexetas.models.model import Model
from flexetas.studies.batch import run_many
from flexetas.studies.named import get_study
from flexetas.studies.published import published_studies
from flexetas.studies.reproduce.tables import Results, data_hash, read_results

PAPERS = ("chile-a", "chile-b", "chile-c", "japan-a", "japan-b")
CONFIRMING = ("chile-d", "japan-c", "tonga")
SHORTLIST = 3
# The confirming studies have no published variants, so these stand for the family.
UNPUBLISHED_FAMILY = ["CS-1:1", "VS-1:1", "VN-1:1", "VN-2:1"]
RUNS = 1000


def run(**running: Any) -> Iterator[Results]:
    """beyond.csv: scores. beyond_choices.csv: what `auto` tried. beyond_checks.csv: calibration."""
    if find_spec("csep") is None:
        raise InputError("The part 'beyond' needs pyCSEP. Install it with `pip install pycsep`.")
    catalogs = {study: get_study(study).catalog() for study in (*PAPERS, *CONFIRMING)}
    families = shortlists() | dict.fromkeys(CONFIRMING, UNPUBLISHED_FAMILY)
    jobs = [
        {"study": study, "catalog": catalog, "family": families[study]}
        for study, catalog in catalogs.items()
    ]
    tables = zip(*run_many(contest, jobs, **running), strict=True)
    settings = {"kind": "expected", "cell_size": 0.1, "runs": RUNS, "seed": 0, "family": families}
    data = {study: data_hash(catalog) for study, catalog in catalogs.items()}
    for name, parts in zip(("beyond", "beyond_choices", "beyond_checks"), tables, strict=True):
        table = pd.concat(parts, keys=list(catalogs), names=["study"]).reset_index()
        yield Results(name, table, settings, data)


def shortlists() -> dict[str, list[str]]:
    """Each study's published best, and its variants with the best likelihoods in paper.csv."""
    ranked = read_results("paper").table.sort_values("log_likelihood_per_event", ascending=False)
    return {
        study: sorted({best, *ranked.loc[ranked["study"] == study, "model"][:SHORTLIST]})
        for study, best in published_studies()["published_best_model"].items()
    }


def contest(study: str, catalog: Catalog, family: list[str]) -> list[pd.DataFrame]:
    """One study's rows of the three tables. Differences are `auto`'s score less the model's."""
    from flexetas.studies.reproduce.csep_tests import csep_tests

    setup = get_study(study)
    period = setup.forecast_start, setup.forecast_end
    with warnings.catch_warnings():
        # The tables say which fits converged, and give their branching ratios.
        warnings.simplefilter("ignore", FlexetasWarning)
        models = {name: setup.fit(name, catalog) for name in ("auto", "etas", *family)}
        checked = {name: models[name].forecast(catalog, *period) for name in ("auto", "etas")}
        rows = {}
        for name, model in models.items():
            forecast = checked[name] if name in checked else model.forecast(catalog, *period)
            rows[name] = scores(model, forecast, catalog)
            if name != "auto":
                rows[name] |= differences(checked["auto"], forecast, catalog)
        ranks = models["auto"].forecast(catalog, *period, kind="start-of-day")
        rows["auto"]["start_of_day_auc"] = score(ranks, catalog).partial_auc
        counts = {name: calibration(models[name], catalog, *period) for name in checked}
    checks = pd.DataFrame.from_dict(counts, orient="index").join(csep_tests(checked, catalog))
    return [
        pd.DataFrame.from_dict(rows, orient="index").rename_axis("model"),
        models["auto"].estimates,
        checks.rename_axis("model"),
    ]


def scores(model: Model, forecast: xr.Dataset, catalog: Catalog) -> dict[str, Any]:
    """A forecast's own scores."""
    result = score(forecast, catalog)
    names = ("partial_auc", "log_likelihood_per_event", "expected_events", "events")
    return {name: getattr(result, name) for name in names} | {
        "branching_ratio": model.branching_ratio,
        "converged": model.converged,
    }


def differences(first: xr.Dataset, second: xr.Dataset, catalog: Catalog) -> dict[str, float]:
    """The first forecast's scores less the second's, with 95% intervals."""
    test = compare(first, second, catalog)
    names = ("auc_difference", "auc_low", "auc_high", "gain_per_event", "gain_low", "gain_high")
    values = test.auc_difference, *test.auc_interval, test.gain_per_event, *test.gain_interval
    return dict(zip(names, values, strict=True))


def calibration(model: Model, catalog: Catalog, start: Any, end: Any) -> dict[str, float]:
    """The share of days above the 95% quantile, and the 95% range of the sum of daily counts.

    Given the real past, each day's count is drawn on its own. So the range allows for the
    cascades within a day, which a Poisson range does not.
    """
    # These levels give back every run's count.
    every_run = ((np.arange(RUNS) + 0.5) / RUNS).tolist()
    days = daily_quantiles(model, catalog, start, end, levels=[0.95, *every_run], runs=RUNS)
    sums = np.random.default_rng(0).permuted(days[every_run].to_numpy(), axis=1).sum(axis=0)
    low, high = np.quantile(sums, [0.025, 0.975])
    return {
        "days": len(days),
        "share_of_days_above": (days["observed"] > days[0.95]).mean(),
        "busiest_day": days["observed"].max(),
        "sum_low": low,
        "sum_high": high,
    }
