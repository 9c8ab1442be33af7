"""The targets that were set for `auto` before it was built, beside what the stored tables say."""

import json

import pandas as pd

from flexetas.studies.published import published_scores
from flexetas.studies.reproduce.beyond import PAPERS
from flexetas.studies.reproduce.san_jacinto import PUBLISHED
from flexetas.studies.reproduce.tables import read_results, results_file

TRUTHS = {
    "plain": "Plain model kept when true",
    "alpha": "Planted α found",
    "ellipse": "Planted η = 3 found",
    "interaction": "Planted interaction found",
}


def opponents() -> dict[str, pd.DataFrame]:
    """The rows of beyond.csv, by study, for "auto", "etas" and the "family"'s likeliest model."""
    table = read_results("beyond").table
    family = table[~table["model"].isin(["auto", "etas"])]
    best = family.groupby("study")["log_likelihood_per_event"].idxmax()
    rows = {name: table[table["model"] == name] for name in ("auto", "etas")}
    return {
        name: part.set_index("study") for name, part in (rows | {"family": table.loc[best]}).items()
    }


def target_table() -> pd.DataFrame:
    """A row for each target, with the columns measure, target, measured (as text) and met."""
    rows = [*_forecast_targets(), *_other_targets()]
    return pd.DataFrame(rows, columns=["measure", "target", "measured", "met"])


def _forecast_targets() -> list[tuple[str, str, str, bool]]:
    auto, etas, family = (table.loc[list(PAPERS)] for table in opponents().values())
    best = published_scores().groupby("study")["published_partial_auc"].max()
    auc, over_etas = auto["partial_auc"] - best, etas["gain_per_event"]
    over_family = family["gain_per_event"]
    checks = read_results("beyond_checks").table.set_index(["model", "study"]).loc["auto"]
    above = checks.loc[list(PAPERS), "share_of_days_above"]
    error = auto["expected_events"] / auto["events"] - 1

    def in_each(met: pd.Series, values: pd.Series, style: str) -> tuple[str, bool]:
        """How many studies meet a target, and the range of their values."""
        spread = f"{values.min():{style}} to {values.max():{style}}"
        return f"{met.sum()} of {len(met)} ({spread})", bool(met.all())

    def on_average(values: pd.Series, least: float, style: str) -> tuple[str, str, bool]:
        return f"≥ {least:g} on average", f"{values.mean():{style}}", values.mean() >= least

    ranks, gain = "Partial AUC over the best published", "Gain per event over"
    return [
        (ranks, "> 0 in each", *in_each(auc > 0, auc, "+.4f")),
        (ranks, *on_average(auc, 0.005, "+.4f")),
        (f"{gain} etas", "≥ 0 in each", *in_each(over_etas >= 0, over_etas, "+.3f")),
        (f"{gain} etas", *on_average(over_etas, 0.1, "+.3f")),
        (f"{gain} the paper's best", "> 0 in each", *in_each(over_family > 0, over_family, "+.3f")),
        ("Days above the 95% quantile", "≤ 8% in each", *in_each(above <= 0.08, above, ".1%")),
        ("Error of the year's sum", "≤ 25% in each", *in_each(error.abs() <= 0.25, error, "+.0%")),
    ]


def _other_targets() -> list[tuple[str, str, str, bool]]:
    ours = read_results("san_jacinto").table.set_index(["integral", "model"]).loc["plane"]
    rows = []
    for part, theirs in zip(("temporal", "spatial"), PUBLISHED["ETAS"], strict=True):
        value = ours.loc["auto", part]
        rows.append(
            (f"San Jacinto, {part}", f"> {theirs} (published)", f"{value:.4f}", value > theirs)
        )
    for truth, right in read_results("structure").table.groupby("truth", sort=False)["right"]:
        rows.append((TRUTHS[truth], "≥ 80%", f"{right.sum()} of {len(right)}", right.mean() >= 0.8))
    benchmark = json.loads(results_file("benchmark.json").read_text(encoding="utf-8"))
    (cost,) = (row for row in benchmark["rows"] if "Japan B, auto" in row["work"])
    target, measured = (f"{cost[name]} {cost['unit']}" for name in ("target", "measured"))
    return [*rows, ("Cost with selection, Japan B", target, measured, cost["met"])]
