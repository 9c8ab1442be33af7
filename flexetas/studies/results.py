"""What a study finds: its fits, and their forecasts' scores beside a baseline's."""

import html
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from flexetas.arguments import choice, number
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import cell_size_for
from flexetas.catalogs.spreadsheets import write_table
from flexetas.checks.changes import changes_in_training
from flexetas.checks.diagnostics import Diagnostics
from flexetas.checks.tables import TextTable, signed
from flexetas.errors import InputError, warn
from flexetas.files import Location, final_names, results_folder
from flexetas.fitters.names import paper_variant
from flexetas.forecasts.comparison import compare
from flexetas.forecasts.scoring import Score, score
from flexetas.models.incomplete import always_seen
from flexetas.models.model import Model
from flexetas.studies.entrants import (
    Entrants,
    baseline_label,
    entrants_of,
    fit_entrants,
    model_files,
)
from flexetas.studies.findings import Findings
from flexetas.studies.published import published_scores
from flexetas.studies.study import Study
from flexetas.summary import printable

# Each heading's column of scores, or the two ends of its interval, and how a number is written.
_HEADINGS: dict[str, tuple[list[str], Callable[[float], str]]] = {
    "Partial AUC": (["partial_auc"], "{:.4f}".format),
    "Published": (["published_partial_auc"], "{:.4f}".format),
    "Over baseline": (["auc_difference"], partial(signed, decimals=4)),
    "Its 95% interval": (["auc_low", "auc_high"], partial(signed, decimals=4)),
    "p-value": (["p_value"], "{:.2g}".format),
    "Log-lik. per event": (["log_likelihood_per_event"], "{:.3f}".format),
    "Gain per event": (["gain_per_event"], partial(signed, decimals=3)),
    "Gain's 95% interval": (["gain_low", "gain_high"], partial(signed, decimals=3)),
    "Events forecast": (["expected_events"], "{:.0f}".format),
    "Events seen": (["events"], "{:.0f}".format),
}


@dataclass(frozen=True, repr=False, eq=False)
class Contest:
    """Models fitted and scored on one study. Shown in a notebook, it is a table of the fits.

    Attributes:
        models, scores: Each `Model` and its `Score`, by its label.
        table: The scores, and their tests against the baseline's, as in scores.csv.
        baseline, kind, cell_size: What `run_contest` was given, or chose.
    """

    models: dict[str, Model]
    scores: dict[str, Score]
    table: pd.DataFrame
    baseline: str
    kind: str
    cell_size: float

    @property
    def complete_from(self) -> float:
        """The threshold; or the highest lasting limit, where a `completeness` was given."""
        seen = (
            always_seen(
                model.catalog, model.detection if model.settings.get("completeness") else None
            )
            for model in self.models.values()
        )
        return max(catalog.min_magnitude or 0.0 for catalog in seen)

    def findings(self, checks: Diagnostics) -> Findings:
        """Who won, by how much, and which of the best model's `checks` failed, in plain words.

        The result's `check_table()` marks each check as passed or failed, at the 5% level.
        """
        labels = (label for label, model in self.models.items() if model is checks.model)
        label, changes = next(labels, checks.model.name), changes_in_training(checks.model)
        return Findings(self.table, self.baseline, checks, label, changes)

    def score_table(self) -> pd.DataFrame:
        """The main columns of `table`, as text under headings in words, fit for `to_latex()`."""
        columns = {
            heading: [
                " to ".join(style(number) for number in numbers if not np.isnan(number))
                for numbers in self.table[names].to_numpy(float)
            ]
            for heading, (names, style) in _HEADINGS.items()
            if names[0] in self.table
        }
        return TextTable(columns, index=self.table.index.to_list())

    def save(self, folder: Location) -> None:
        """Write models/LABEL.nc and scores.csv, whose last column names each model's file.

        A file in the folder that flexetas did not write, or that has been changed since, is kept.
        """
        files = model_files(self.models)
        with results_folder(folder) as (scratch, _):
            for label, model in self.models.items():
                model.save(scratch / files[label])
            table = self.table.assign(model_file=pd.Series(files).map(final_names(scratch)))
            write_table(table.reset_index(), scratch / "scores.csv")

    def __repr__(self) -> str:
        return printable(repr(fit_table(self.models)))

    def _repr_html_(self) -> str:
        return fit_table(self.models)._repr_html_() + estimates_html(self.models)


def run_contest(
    study: Study,
    catalog: Catalog,
    models: Entrants = None,
    *,
    baseline: str | None = None,
    kind: str | None = None,
    cell_size: float | None = None,
    method: str = "blocks",
    seed: int = 0,
    scheduler: str = "serial",
    completeness: Any = None,
) -> Contest:
    """Fit models to a study's training period, score their daily forecasts, and compare them.

    Parameters
    ----------
    study, catalog
        The experiment, and its events as `study.catalog()` gives them.
    models
        A mapping from labels to entrants, or a list of entrants; by default the study's usual
        pair. An entrant is a name that `fit` takes, a `Model`, a saved model's file, or a function
        that takes the training catalog and returns a `Model`. A model is refused if it was trained
        into the forecast period, or has another region or other thresholds than the study.
    baseline
        The label that the others are tested against; by default CS-1:1, or else the last.
    kind
        Of forecast; by default "start-of-day" if all models are the paper's, or else "expected".
    cell_size
        In degrees; by default 0.1, or less in a region under 2° wide.
    method, seed
        Of the tests, as for `compare`.
    scheduler
        Where the fits run, as for `run_many`.
    completeness
        As for `fit`, for the entrants that are names; by default the study's own.

    Examples
    --------
    >>> import flexetas as fx
    >>> study = fx.studies.study_from("synthetic", train_end="2001", forecast_end="2001-03-01")
    >>> def narrow(training):
    ...     return fx.fit(training, "CS-1:1", bandwidth=0.2)
    >>> entrants = {"narrow": narrow, "usual": "CS-1:1"}
    >>> run_contest(study, study.catalog(), entrants, cell_size=0.5).table.index.to_list()
    ['narrow', 'usual']
    """
    cell_size = cell_size_for(study.region, cell_size)
    seed = number(0, whole=True, closed=True)("seed", seed)
    completeness = study.completeness if completeness is None else completeness
    entrants = entrants_of(study, models, completeness)
    baseline = baseline_label(list(entrants), baseline)
    choice("expected", "start-of-day", None)("kind", kind)
    choice("blocks", "paper")("method", method)
    fitted = fit_entrants(study, catalog, entrants, scheduler, completeness=completeness)
    is_papers = all(paper_variant(model.name) for model in fitted.values())
    kind = kind or ("start-of-day" if is_papers else "expected")
    scores, table = score_models(
        study,
        catalog,
        fitted,
        baseline=baseline,
        kind=kind,
        cell_size=cell_size,
        method=method,
        seed=seed,
    )
    return Contest(fitted, scores, table, baseline, kind, cell_size)


def fit_table(models: Mapping[str, Model]) -> TextTable:
    """One line on each fit, as text."""
    rows = {}
    for name, model in models.items():
        share = model.events["background_probability"].mean() if len(model.catalog) else None
        is_round = model.axis_ratio == 1 or model.theta is None
        rows[name] = {
            "Converged": "not fitted" if model.end is None else "yes" if model.converged else "NO",
            "Background events": "" if share is None else f"{share:.0%}",
            "Branching ratio": f"{model.branching_ratio:.2f}",
            "Axis ratio η": f"{model.axis_ratio:.3g}",
            "Direction θ": "" if is_round else f"{model.theta:.2f}°",
        }
    return TextTable(rows).T


def estimates_html(models: Mapping[str, Model]) -> str:
    """The estimates of each model that has a table of them, folded under its name."""
    return "".join(
        "<details class='tex2jax_ignore mathjax_ignore'>"
        f"<summary>Estimates of {html.escape(name)}</summary>"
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
    cell_size: float,
    method: str = "blocks",
    seed: int = 0,
) -> tuple[dict[str, Score], pd.DataFrame]:
    """Score each model's daily forecasts, and test them against the baseline's.

    The table has the published partial AUCs too, where the experiment is the paper's own.
    """
    period = study.forecast_start, study.forecast_end

    def forecast_of(model: Model) -> xr.Dataset:
        return model.forecast(catalog, *period, kind=kind, cell_size=cell_size)

    reference = forecast_of(models[baseline])
    scores, rows = {}, {}
    for name, model in models.items():
        forecast = reference if name == baseline else forecast_of(model)
        scores[name] = result = score(forecast, catalog)
        if result.roc.empty:
            raise InputError(
                f"The forecast period has {result.events:,} events, and a contest needs cell-days "
                "with and without any. Choose a longer period, or smaller cells."
            )
        row: dict[str, Any] = {"kind": kind, "baseline": baseline, "converged": model.converged}
        for column in ("events", "expected_events", "partial_auc", "log_likelihood_per_event"):
            row[column] = getattr(result, column)
        if name != baseline:
            row |= _tested(forecast, reference, catalog, method, seed)
        rows[name] = row
    table = pd.DataFrame(list(rows.values()), index=pd.Index(list(rows), name="model"))
    published = published_scores().set_index("model")
    published = published.loc[published["study"] == study.name, "published_partial_auc"]
    published = published.filter([label for label, model in models.items() if label == model.name])
    if kind == "start-of-day" and cell_size == 0.1 and len(published):
        table = table.join(published)
    return scores, table


def _tested(
    forecast: xr.Dataset, reference: xr.Dataset, catalog: Catalog, method: str, seed: int
) -> dict[str, float]:
    try:
        test = compare(forecast, reference, catalog, method=method, seed=seed)
    except InputError as error:
        # Too few events for a test still leave the scores worth reporting.
        warn(str(error))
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
