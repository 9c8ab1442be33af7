"""Whether the default fit tells triggering from a change of rate or of detection."""

import warnings
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from flexetas.book import lookalikes
from flexetas.book.tables import Results, data_hash
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.studies.batch import run_many

# `auto` is given the one ingredient that the truth has, which saves the time of choosing.
OPTIONS = {"ingredients": ["magnitude-scaling"]}
SETTINGS: dict[str, Any] = {"catalogs": 20, "events": [300, 2000], **OPTIONS}
STEADY = "ETAS, constant, fitted as steady and complete"
CASES: dict[str, Callable[[int, int], lookalikes.Lookalike]] = {
    "independent, constant": partial(lookalikes.independent, "constant"),
    "independent, rising": partial(lookalikes.independent, "rising"),
    "independent, pulse": partial(lookalikes.independent, "pulse"),
    "ETAS, rising": partial(lookalikes.clustered, "rising"),
    "ETAS, step in completeness": lookalikes.with_a_step,
    "ETAS, missed after an M 7": lookalikes.with_a_dip,
    "ETAS, constant": partial(lookalikes.clustered, "constant"),
    STEADY: partial(lookalikes.clustered, "constant"),
}


def one_fit(case: str, events: int, seed: int, name: str = "auto") -> pd.Series:
    """Shares of triggered events, estimates as multiples of the truth, and the changes found."""
    catalog, truth, triggered = CASES[case](events, seed)
    options: dict[str, Any] = dict(OPTIONS) if name == "auto" else {}
    if case == STEADY:
        options |= {"drift": False, "completeness": False}
    with warnings.catch_warnings(action="ignore", category=FlexetasWarning):
        model = fit(catalog, name, **options)
    # The branching ratio depends on the largest magnitude, which no catalog tells.
    model = replace(model, magnitudes=model.magnitudes.up_to(truth.magnitudes.maximum))
    found = {
        "truly_triggered": triggered,
        "triggered": 1 - model.events["background_probability"].mean(),
        "branching": model.branching_ratio / truth.branching_ratio,
        "background": model.background_per_day / truth.background_per_day,
        "m7_productivity": model.magnitude_productivity(7) / truth.magnitude_productivity(7),
        "drift_found": model.drift is not None,
        "step_found": bool(model.detection and len(model.detection.lasting.changes)),
    }
    return pd.Series({column: float(value) for column, value in found.items()})


def run(**running: Any) -> Iterator[Results]:
    """lookalikes.csv: the means of `one_fit`, and the root-mean-square errors of two estimates."""
    jobs = [
        {"case": case, "events": events, "seed": seed}
        for case in CASES
        for events in SETTINGS["events"]
        for seed in range(SETTINGS["catalogs"])
    ]
    fits = pd.DataFrame(jobs).join(pd.DataFrame(run_many(one_fit, jobs, **running)))
    errors = ["branching_error", "background_error"]
    fits[errors] = (fits[["branching", "background"]] - 1) ** 2
    table = fits.drop(columns="seed").groupby(["case", "events"], sort=False).mean().reset_index()
    table[errors] **= 0.5
    # What a case's truth does not define is left empty.
    table.loc[table["case"].str.startswith("independent"), ["branching", errors[0]]] = None
    table.loc[table["case"].str.endswith("pulse"), ["background", errors[1]]] = None
    table.loc[~table["case"].str.endswith("M 7"), "m7_productivity"] = None
    data = {"first catalog": data_hash(lookalikes.clustered("constant", 300, 0).catalog)}
    yield Results("lookalikes", table.round(3), SETTINGS, data)
