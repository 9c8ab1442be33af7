"""The learning rule's numbers, and the two benchmarks of forecasts after a shock.

The shocks are in three sets: California's, Italy's and the world's. Each is forecast with the
numbers that the other two give. The package's own numbers are those of all three.
"""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.reproduce import aftershock_scores as scores
from flexetas.book.reproduce import learning_law, sequences
from flexetas.book.reproduce.reasenberg_jones import baseline_counts
from flexetas.book.reproduce.sequences import WINDOWS, YEAR, Case
from flexetas.book.tables import Results, data_hash, results_file
from flexetas.errors import FlexetasWarning
from flexetas.extensions.learning.law import LearningLaw
from flexetas.extensions.learning.rates import LearntRates
from flexetas.models.fitting import fit
from flexetas.models.model import Model
from flexetas.studies.batch import run_many

RUNS, ABLATION_RUNS = 500, 200
# Each ablation takes one thing away, by a number so extreme that it has no effect.
ABLATIONS: dict[str, dict[str, float]] = {
    "no own productivity": {"variance": 1e-6, "own_variance": 1e-6, "inheritance": 0},
    "no shared factor": {"shared_events": 1e9},
    "no generic law": {"generic_events": 1e-9},
    "no bound on cascades": {"most_offspring": 1e9},
    "no spread": {"spread": 0, "decay_spread": 0, "family_spread": 0},
}
FIXED_FOOTPRINT = {"prior_events": 1e9}
RIVAL = "USGS ETAS"


def run(**running: Any) -> Iterator[Results]:
    """learning_law.csv, aftershock_windows.csv with every forecast, and aftershock_scores.csv."""
    catalogs = {name: sequences.network_catalog(name) for name in sequences.NETWORKS}
    cases = [case for item in catalogs.items() for case in sequences.regional_cases(*item)]
    catalogs["world"] = sequences.world_catalog()
    cases += sequences.world_cases(catalogs["world"])
    data = {name: data_hash(catalog) for name, catalog in catalogs.items()}
    models = run_many(model_before, [{"case": case} for case in cases], **running)
    jobs = [{"case": case, "model": model} for case, model in zip(cases, models, strict=True)]

    near = learning_law.START
    linear = run_many(learning_law.linearised, [job | {"law": near} for job in jobs], **running)
    law = learning_law.improved(near, linear)
    crossed = {
        source: learning_law.improved(
            near, [each for case, each in zip(cases, linear, strict=True) if case.source != source]
        )
        for source in catalogs
    }
    laws = {"all": law} | {f"not {source}": each for source, each in crossed.items()}
    settings: dict[str, Any] = {"shocks": len(cases)}
    yield Results("learning_law", learning_law.as_table(laws), settings, data)

    jobs = [job | {"law": crossed[case.source]} for case, job in zip(cases, jobs, strict=True)]
    ours = pd.concat(run_many(forecast_sequence, jobs, **running))
    numbers = scores.sequences_of(cases)
    about = pd.DataFrame(
        [(case.id, case.source, case.magnitude, numbers[case.id]) for case in cases],
        columns=["id", "source", "magnitude", "sequence"],
    )
    settings = {"runs": RUNS, "runs of ablations": ABLATION_RUNS, "seed": 0, "windows": WINDOWS}
    yield Results("aftershock_windows", about.merge(ours), settings, data)
    windows = about.merge(pd.concat([ours, usgs_windows()]))
    yield Results("aftershock_scores", scores.summary(windows), settings, data)


def usgs_windows() -> pd.DataFrame:
    """The outside result in usgs_etas.csv, in the columns of our own."""
    table = pd.read_csv(results_file("usgs_etas.csv"), comment="#", dtype={"id": str})
    names = np.array(["hour_to_day", "to_8_days", "to_38_days", YEAR])
    return table.drop(columns="benchmark").assign(model=RIVAL, window=names[table["window"]])


def model_before(case: Case) -> Model:
    """`auto`, fitted up to the midnight before the shock."""
    with warnings.catch_warnings(action="ignore", category=FlexetasWarning):
        return fit(case.training)


def forecast_sequence(case: Case, model: Model, law: LearningLaw) -> pd.DataFrame:
    """One shock's scores, by model and window."""
    auto, frozen = replace(model, learning_law=law), replace(model, learning_law=None)
    rates, short = case.rates(auto), [name for name in case.windows if name != YEAR]
    assert isinstance(rates, LearntRates)
    rows = {("auto", name): scores.window_scores(case, rates, name, RUNS) for name in case.windows}
    for ablation, change in ABLATIONS.items():
        rates.filter.adopt(replace(law, **change))
        for name in short:
            rows[ablation, name] = scores.window_scores(case, rates, name, ABLATION_RUNS)
    unlearnt = case.rates(frozen)
    for name in short:
        rows["frozen", name] = scores.window_scores(case, unlearnt, name, ABLATION_RUNS)
        counts = baseline_counts(case, model, law, name, np.random.default_rng(0))
        rows["Reasenberg-Jones", name] = scores.count_scores(counts, case.count(name))

    fixed = replace(model, learning_law=replace(law, **FIXED_FOOTPRINT))
    with warnings.catch_warnings(action="ignore", category=FlexetasWarning):
        for label, each in {"auto": auto, "fixed footprint": fixed}.items():
            for name in short:
                rows.setdefault((label, name), {})["map"] = scores.map_score(case, each, name)
    table = pd.DataFrame.from_dict(rows, orient="index").rename_axis(["model", "window"])
    return table.reset_index().assign(id=case.id)
