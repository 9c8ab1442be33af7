"""Whether `auto` keeps the plain model when that is true, and finds a feature that was planted."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.errors import FlexetasWarning
from flexetas.fitters.names import ALPHA_BANDWIDTHS, ELLIPSES
from flexetas.models.fitting import fit
from flexetas.studies.batch import run_many
from flexetas.studies.planted import planted_model

CATALOGS = 20
# This many days hold about 2,000 events.
START, DAYS = np.datetime64("2000-01-01"), 3300
# Each truth's arguments of `planted_model`, and the ingredients that count as finding it.
TRUTHS: dict[str, tuple[dict[str, float], set[str]]] = {
    "plain": ({}, set()),
    "alpha": ({"contrast": 3}, set(ALPHA_BANDWIDTHS)),
    "ellipse": ({"axis_ratio": 3, "theta": 60}, ELLIPSES),
    "interaction": ({"spreading": 3}, {"interaction"}),
}


def run(**running: Any) -> Iterator[Results]:
    """structure.csv: a row for each simulated catalog, with what `auto` kept."""
    jobs = [
        {"truth": truth, "seed": seed, "catalog": planted_catalog(truth, seed)}
        for seed in range(CATALOGS)
        for truth in TRUTHS
    ]
    planted = {truth: arguments for truth, (arguments, _) in TRUTHS.items()}
    yield Results(
        "structure",
        pd.DataFrame(run_many(choose, jobs, **running)),
        {"catalogs": CATALOGS, "days": DAYS, "planted": planted},
        {"all": data_hash(*(job["catalog"] for job in jobs))},  # type: ignore[arg-type]
    )


def planted_catalog(truth: str, seed: int) -> Catalog:
    """One of the simulated catalogs."""
    return planted_model(**TRUTHS[truth][0]).simulate(START, START + DAYS, seed=seed)


def choose(truth: str, seed: int, catalog: Catalog) -> dict[str, Any]:
    """One row. A planted feature is `right` if it is kept, and the plain model if nothing is."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlexetasWarning)
        model = fit(catalog, "auto")
    kept, wanted = model.settings["ingredients"], TRUTHS[truth][1]
    return {
        "truth": truth,
        "seed": seed,
        "events": len(catalog),
        "ingredients": " ".join(kept) or "none",
        "right": bool(wanted.intersection(kept)) if wanted else not kept,
        "needless": len(set(kept) - wanted),
        "axis_ratio": model.axis_ratio,
        "converged": model.converged,
    }
