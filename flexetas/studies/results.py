"""What a study finds: its fits, and their forecasts' scores beside a baseline's."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.spreadsheets import write_table
from flexetas.checks.diagnostics import Diagnostics
from flexetas.errors import FlexetasWarning, InputError
from flexetas.forecasts.comparison import compare
from flexetas.forecasts.scoring import Score, score
from flexetas.models.model import Model
from flexetas.studies import choices
from flexetas.studies.batch import run_many
from flexetas.studies.findings import Findings
from flexetas.studies.published import published_scores
from flexetas.studies.study import Study
from flexetas.summary import printable

_HEADINGS = {
    "partial_auc": ("Partial AUC", "{:.4f}"),
    "published_partial_auc": ("Published", "{:.4f}"),
    "auc_difference": ("Over baseline", "{:+z.4f}"),
    "auc_low": ("Its 95% interval", "{:+.4f} to {auc_high:+.4f}"),
    "p_value": ("p-value", "{:.2g}"),
    "log_likelihood_per_event": ("Log-lik. per event", "{:.3f}"),
    "gain_per_event": ("Gain per event", "{:+z.3f}"),
    "gain_low": ("Gain's 95% interval", "{:+.3f} to {gain_high:+.3f}"),
    "expected_events": ("Events forecast", "{:.0f}"),
    "events": ("Events seen", "{:.0f}"),
}


@dataclass(frozen=True, repr=False, eq=False)
class Contest:
    """Models fitted and scored on one study. Shown in a notebook, it is a table of the fits.

    Attributes:
        models, scores: Each `Model` and its `Score`, by the model's name.
        table: The scores, and their tests against the baseline's, as in scores.csv.
        baseline, kind, cell_size: What `run_contest` was given, or chose.
    """

    models: dict[str, Model]
    scores: dict[str, Score]
    table: pd.DataFrame
    baseline: str
    kind: str
    cell_size: float

    def findings(self, checks: Diagnostics) -> Findings:
        """Who won, by how much, and which of the best model's `checks` failed, in plain words.

        The result's `check_table()` marks each check as passed or failed, at the 5% level.
        """
        return Findings(self.table, self.baseline, checks)

    def score_table(self) -> pd.DataFrame:
        """The main columns of `table`, as text under headings in words."""
        return readable(self.table)

    def save(self, folder: str) -> None:
        """Write scores.csv and models/NAME.nc into the folder."""
        save_results(folder, self.models, self.table)

    def __repr__(self) -> str:
        return fit_table(self.models).rename(columns=printable).to_string()

    def _repr_html_(self) -> str:
        return fit_table(self.models).to_html(border=0) + estimates_html(self.models)


def run_contest(
    study: Study,
    catalog: Catalog,
    models: Sequence[str] | str | None = None,
    *,
    baseline: str | None = None,
    kind: str | None = None,
    cell_size: float = 0.1,
    seed: int = 0,
    scheduler: str = "serial",
) -> Contest:
    """Fit the named models to `study.catalog()`, score their daily forecasts, and compare them.

    By default the `models` are the study's usual pair, the `baseline` is CS-1:1 or else the last,
    and the `kind` of forecast is "start-of-day" if all are the paper's, or else "expected".
    `cell_size` is in degrees, `seed` is the bootstrap's, and `scheduler` is that of `run_many`.
    """
    cell_size, seed = choices.checked_numbers(cell_size, seed)
    names = choices.model_names(study, models)
    baseline, kind = choices.baseline_name(names, baseline), choices.forecast_kind(names, kind)
    fitted = fit_models(study, catalog, names, scheduler)
    scores, table = score_models(
        study, catalog, fitted, baseline=baseline, kind=kind, cell_size=cell_size, seed=seed
    )
    return Contest(fitted, scores, table, baseline, kind, cell_size)


def fit_models(
    study: Study, catalog: Catalog, names: Sequence[str], scheduler: str = "serial"
) -> dict[str, Model]:
    """Fit each named model; `scheduler` is "serial", "local" or a Dask scheduler's address."""
    jobs = [{"model": name, "catalog": catalog} for name in names]
    fitted = run_many(study.fit, jobs, scheduler=scheduler)
    return dict(zip(names, fitted, strict=True))


def fit_table(models: Mapping[str, Model]) -> pd.DataFrame:
    """One line on each fit, as text."""
    rows = {
        name: {
            "Converged": "yes" if model.converged else "NO",
            "Background events": f"{model.events['background_probability'].mean():.0%}",
            "Branching ratio": f"{model.branching_ratio:.2f}",
            "Axis ratio η": f"{model.axis_ratio:.3g}",
            "Direction θ": ""
            if model.axis_ratio == 1 or model.theta is None
            else f"{model.theta:.2f}°",
        }
        for name, model in models.items()
    }
    return pd.DataFrame.from_dict(rows, orient="index")


def estimates_html(models: Mapping[str, Model]) -> str:
    """The estimates of each model that has a table of them, folded under its name."""
    return "".join(
        f"<details><summary>Estimates of {name}</summary>"
        f"{model.estimates.to_html(float_format='{:.3g}'.format, na_rep='', border=0)}</details>"
        for name, model in models.items()
        if len(model.estimates)
    )


def score_models(
    study: Study,
    catalog: Catalog,
    models: Mapping[str, Model],
    *,
    baseline: str,
    kind: str,
    cell_size: float = 0.1,
    seed: int = 0,
) -> tuple[dict[str, Score], pd.DataFrame]:
    """Score each model's daily forecasts, and test them against the baseline's.

    The table has the published partial AUCs too, where the experiment is the paper's own.
    """
    period = study.forecast_start, study.forecast_end
    reference = models[baseline].forecast(catalog, *period, kind=kind, cell_size=cell_size)
    scores, rows = {}, {}
    for name, model in models.items():
        is_baseline = name == baseline
        forecast = (
            reference
            if is_baseline
            else model.forecast(catalog, *period, kind=kind, cell_size=cell_size)
        )
        scores[name] = result = score(forecast, catalog)
        row: dict[str, Any] = {"kind": kind, "baseline": baseline, "converged": model.converged}
        for column in ("events", "expected_events", "partial_auc", "log_likelihood_per_event"):
            row[column] = getattr(result, column)
        rows[name] = row if is_baseline else row | _tested(forecast, reference, catalog, seed)
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="model"))
    published = published_scores().set_index("model")
    published = published.loc[published["study"] == study.name, "published_partial_auc"]
    if kind == "start-of-day" and cell_size == 0.1 and table.index.isin(published.index).any():
        table = table.join(published)
    return scores, table


def readable(table: pd.DataFrame) -> pd.DataFrame:
    """The main columns of a table of scores, as text under headings in words."""
    rows = table.to_dict("records")
    columns = {
        heading: ["" if np.isnan(row[column]) else style.format(row[column], **row) for row in rows]
        for column, (heading, style) in _HEADINGS.items()
        if column in table
    }
    return pd.DataFrame(columns, index=table.index.to_list())


def save_results(folder: str, models: Mapping[str, Model], table: pd.DataFrame) -> None:
    """Write models/NAME.nc and scores.csv, whose last column names each model's file."""
    # Windows allows no colon in a file's name.
    files = {name: f"models/{name.replace(':', '_')}.nc" for name in models}
    for name, model in models.items():
        model.save(Path(folder, files[name]))
    write_table(table.assign(model_file=pd.Series(files)).reset_index(), Path(folder, "scores.csv"))


def _tested(
    forecast: xr.Dataset, reference: xr.Dataset, catalog: Catalog, seed: int
) -> dict[str, float]:
    try:
        test = compare(forecast, reference, catalog, seed=seed)
    except InputError as error:
        # Too few events for a test still leave the scores worth reporting.
        warnings.warn(str(error), FlexetasWarning, stacklevel=3)
        return {}
    return {
        "auc_difference": test.auc_difference,
        "auc_low": test.auc_interval[0],
        "auc_high": test.auc_interval[1],
        "z": test.z,
        "p_value": test.p_value,
        "gain_per_event": test.gain_per_event,
        "gain_low": test.gain_interval[0],
        "gain_high": test.gain_interval[1],
    }
