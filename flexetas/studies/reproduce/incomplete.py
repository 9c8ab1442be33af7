"""Whether fits to catalogs whose completeness changes find the model of the complete catalog."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import b_value
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.studies.batch import run_many
from flexetas.studies.recovery import START, recovery_catalog, recovery_truth
from flexetas.studies.reproduce.tables import Results, data_hash

SETTINGS: dict[str, Any] = {"catalogs": 20, "days": 4000, "early": 3.7, "late": 3.0}
METHODS = (
    "complete catalog",
    "known limits",
    "estimated limits",
    "cut at the higher limit",
    "ignored",
)


def thinned(catalog: Catalog, days: int) -> tuple[Catalog, dict[Any, float]]:
    """The catalog without the small events of its first half, and its limits of completeness."""
    middle = START + days // 2
    seen = (catalog.magnitude >= SETTINGS["early"]) | (catalog.time >= middle)
    return catalog[seen], {START: SETTINGS["early"], middle: SETTINGS["late"]}


def one_fit(name: str, method: str, seed: int, days: int) -> dict[str, Any]:
    """The branching ratio, and the background above the lower limit, as multiples of the truth."""
    whole, truth = recovery_catalog(seed, days), recovery_truth()
    catalog, limits = thinned(whole, days)
    completeness = {"known limits": limits, "estimated limits": "auto"}.get(method)
    if method == "complete catalog":
        catalog = whole
    if method == "cut at the higher limit":
        catalog = catalog.select(min_magnitude=SETTINGS["early"])
    with warnings.catch_warnings():
        # Some of these fits are bad on purpose.
        warnings.simplefilter("ignore", FlexetasWarning)
        model = fit(catalog, name, completeness=completeness)
    # A model with a higher threshold is carried down by the Gutenberg–Richter law of its events.
    b = b_value(model.catalog, model.min_magnitude).value
    background = model.background.per_day * 10 ** (b * (model.min_magnitude - SETTINGS["late"]))
    return {
        "model": name,
        "method": method,
        "events": len(model.catalog),
        "branching": model.branching_ratio / truth.branching_ratio,
        "background": background / truth.background.per_day,
    }


def run(**running: Any) -> Iterator[Results]:
    """incomplete.csv: each estimate over the truth: its mean, and its root-mean-square error."""
    jobs = [
        {"name": name, "method": method, "seed": seed, "days": SETTINGS["days"]}
        for name in ("etas", "auto")
        for method in METHODS
        for seed in range(SETTINGS["catalogs"])
    ]

    def error(ratios: pd.Series) -> float:
        return float(np.sqrt(np.mean((ratios - 1) ** 2)))

    fits = pd.DataFrame(run_many(one_fit, jobs, **running))
    table = fits.groupby(["model", "method"], sort=False).agg(
        events=("events", "mean"),
        branching=("branching", "mean"),
        branching_error=("branching", error),
        background=("background", "mean"),
        background_error=("background", error),
        first_branching=("branching", "first"),
    )
    data = {"first catalog": data_hash(recovery_catalog(0, SETTINGS["days"]))}
    yield Results("incomplete", table.reset_index(), SETTINGS, data)
