"""The chief findings in a few sentences, for the front page and the README."""

import json

import pandas as pd

from flexetas.models.presets import synthetic_model
from flexetas.studies.published import published_studies
from flexetas.studies.reproduce.beyond import STUDIES, UNSEEN
from flexetas.studies.reproduce.leads import count_leads, read_leads, show_lead
from flexetas.studies.reproduce.published import beside_published
from flexetas.studies.reproduce.tables import read_results, results_file


def headlines(chapters: str = "") -> str:
    """A Markdown list, from book/results. `chapters` is the path that its links start with."""
    scores = beside_published(read_results("paper"))
    items = [
        ("What reproduces", "09_chile", _reproduced(scores)),
        ("What does not", "09_chile", _not_reproduced(scores, chapters)),
        ("Daily forecasts", "11_beyond", _contest()),
        ("Where that lead comes from", "11_beyond", _sources()),
        ("After a large earthquake", "large_earthquake", _aftershocks()),
        ("Speed", "performance", _speed()),
    ]
    return "\n".join(
        f"- **[{title}]({chapters}{chapter}.ipynb).** {text}" for title, chapter, text in items
    )


def _reproduced(scores: pd.DataFrame) -> str:
    by_study = scores.groupby("study")
    ranks = [rows["partial_auc"].corr(rows["published"], "spearman") for _, rows in by_study]
    error = (scores["partial_auc"] - scores["published"]).abs().mean()
    guess = (by_study["published"].transform("mean") - scores["published"]).abs().mean()
    return (
        f"In each of the paper's {len(ranks)} studies of Chile and Japan, its models come in much "
        f"the published order: the rank correlations are {min(ranks):.2f} to {max(ranks):.2f}. "
        f"The mean error of the {len(scores)} scores, {error:.4f}, says less, since giving each "
        f"model its study's mean errs by {guess:.4f}."
    )


def _not_reproduced(scores: pd.DataFrame, chapters: str) -> str:
    best = scores.loc[list(published_studies()["published_best_model"].items())].droplevel("model")
    others = best["partial_auc"] < scores["partial_auc"].groupby("study").max()
    shares = (best["auc_difference"] / best["published_difference"]).filter(like="chile")
    totals = read_results("simulation").table.query("fit == 'CS-1:1'")["background_per_day"]
    deficit = 1 - totals.mean() / synthetic_model().background_per_day
    return (
        f"The best model differs in {others.sum()} of the {len(others)} studies. Chile's gains are "
        f"{shares.min():.0%} to {shares.max():.0%} of the published ones, and the two claims about "
        "its ROC curves fall short. In the "
        f"[simulation study]({chapters}07_simulation_study.ipynb) the background is {deficit:.0%} "
        "too low."
    )


def _contest() -> str:
    family, etas = (read_leads().loc["auto", other] for other in ("family", "etas"))
    return (
        "The default model, `auto`, tunes itself and learns as it forecasts. In the "
        f"{len(UNSEEN)} studies that no tuning saw, it gains {show_lead(family.loc['unseen'])} "
        "in log-likelihood per event over the paper's models, and "
        f"{show_lead(etas.loc['unseen'])} over parametric ETAS; the brackets are 95% intervals. "
        f"Against ETAS in all {len(STUDIES)} studies, the others having been in view during its "
        f"design, it is {count_leads(etas.loc[list(STUDIES)])}."
    )


def _sources() -> str:
    pooled = read_leads().xs("all", level="study")
    gain = pooled["gain_per_event"]
    return (
        f"Over all {len(STUDIES)} studies `auto` gains {gain['auto', 'family']:.3f} on the "
        f"paper's models, and plain ETAS has {gain['etas', 'family']:.3f} of that too. Learning "
        f"supplies {gain['auto', 'frozen']:.3f}, and gives ETAS "
        f"{gain['learning etas', 'etas']:.3f}. With no learning, and no extras such as depth, "
        f"`auto`'s lead on ETAS is {show_lead(pooled.loc['plain', 'etas'])}."
    )


def _aftershocks() -> str:
    table = read_results("aftershock_scores").table.set_index("model")
    auto, frozen = table.loc["auto"], table.loc["frozen"]
    rival = table.loc["Reasenberg-Jones, widened"]
    behind = show_lead(rival, [f"crps_less_auto{end}" for end in ("", "_low", "_high")])
    return (
        f"After shocks of M ≥ 7 worldwide, `auto`'s 90% ranges hold {auto['coverage']:.0%} of the "
        f"counts ({auto['coverage_low']:.0%} to {auto['coverage_high']:.0%}), and "
        f"{frozen['coverage']:.0%} without learning. Its error (CRPS) is {auto['crps']:.2f}, and "
        f"that of a widened Reasenberg–Jones forecast is {rival['crps']:.2f}, a difference of "
        f"{behind}. The prior is cross-validated by year, but these sequences were in view while "
        "the method was designed."
    )


def _speed() -> str:
    benchmark = json.loads(results_file("benchmark.json").read_text(encoding="utf-8"))
    japan, largest = benchmark["japan_b"], benchmark["sizes"][-1]
    return (
        f"On two cores the paper's model fits {japan['events']:,} real events in "
        f"{japan['seconds']:.1f} s, and {largest['events']:,} simulated ones in "
        f"{largest['seconds']:.0f} s."
    )
