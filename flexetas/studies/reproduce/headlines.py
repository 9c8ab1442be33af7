"""The chief findings in a few sentences, for the front page and the README."""

import json

import pandas as pd

from flexetas.models.presets import synthetic_model
from flexetas.studies.published import published_studies
from flexetas.studies.reproduce.beyond import STUDIES, UNSEEN
from flexetas.studies.reproduce.blocks import AUC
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
        "The paper scores a model by how well it ranks places and days: the partial AUC. In each "
        f"of its {len(ranks)} studies of Chile and Japan, the models come in much the published "
        f"order, with rank correlations of {min(ranks):.2f} to {max(ranks):.2f}. The mean error of "
        f"the {len(scores)} scores, {error:.4f}, says less, since giving each model its study's "
        f"mean errs by {guess:.4f}."
    )


def _not_reproduced(scores: pd.DataFrame, chapters: str) -> str:
    best = scores.loc[list(published_studies()["published_best_model"].items())].droplevel("model")
    others = best["partial_auc"] < scores["partial_auc"].groupby("study").max()
    shares = (best["auc_difference"] / best["published_difference"]).filter(like="chile")
    totals = read_results("simulation").table.query("fit == 'CS-1:1'")["background_per_day"]
    deficit = 1 - totals.mean() / synthetic_model().background_per_day
    return (
        f"The best model differs in {others.sum()} of the {len(others)} studies. In Chile the "
        f"leads over the baseline are {shares.min():.0%} to {shares.max():.0%} of the published "
        "ones, and two claims about ROC curves fall short. One "
        f"[test in Japan]({chapters}10_japan.ipynb) is significant here and not in the paper. In "
        f"the [simulation study]({chapters}07_simulation_study.ipynb) the background is "
        f"{deficit:.0%} too low."
    )


def _contest() -> str:
    family, etas = (read_leads().loc["auto", other] for other in ("family", "etas"))
    return (
        "The default model, `auto`, tunes itself and learns as it forecasts. In the "
        f"{len(UNSEEN)} studies that no tuning saw, which are new years but not new places, it "
        f"gains {show_lead(family.loc['unseen'])} in log-likelihood per event over the paper's "
        f"models, and {show_lead(etas.loc['unseen'])} over parametric ETAS; the brackets are 95% "
        f"intervals. Against ETAS in all {len(STUDIES)} studies, the others having been in view "
        f"during its design, it is {count_leads(etas.loc[list(STUDIES)])}. By partial AUC it is "
        f"{count_leads(etas.loc[list(STUDIES)], AUC)}."
    )


def _sources() -> str:
    pooled = read_leads().xs("all", level="study")
    gain = pooled["gain_per_event"]
    return (
        f"Above all, learning. Over all {len(STUDIES)} studies `auto` gains "
        f"{gain['auto', 'family']:.3f} on the paper's models, of which learning supplies "
        f"{gain['auto', 'frozen']:.3f}. Parametric ETAS gains {gain['etas', 'family']:.3f} on them "
        f"as it stands, and {gain['learning etas', 'etas']:.3f} more if it learns too. Where "
        "neither learns nor uses extras such as depth, `auto`'s lead on ETAS is "
        f"{show_lead(pooled.loc['plain', 'etas'])}."
    )


def _aftershocks() -> str:
    table = read_results("aftershock_scores").table.set_index("model")
    auto, frozen = table.loc["auto"], table.loc["frozen"]
    rival = table.loc["Reasenberg-Jones, widened"]
    lead, low, high = (rival[f"crps_less_auto{end}"] for end in ("", "_low", "_high"))
    return (
        f"After shocks of M ≥ 7 worldwide, `auto`'s 90% ranges hold {auto['coverage']:.0%} of the "
        f"counts ({auto['coverage_low']:.0%} to {auto['coverage_high']:.0%}), and "
        f"{frozen['coverage']:.0%} without learning. Its error in the logarithm of the count "
        f"(CRPS) is {auto['crps']:.3f}. That is {lead:.3f} ({low:.3f} to {high:.3f}) less than for "
        "the standard recipe, of Reasenberg and Jones, with its ranges widened; for days 1 to 8 "
        "the two tie. The prior is cross-validated by year, but these sequences were in view "
        "while the method was designed."
    )


def _speed() -> str:
    benchmark = json.loads(results_file("benchmark.json").read_text(encoding="utf-8"))
    japan, largest = benchmark["japan_b"], benchmark["sizes"][-1]
    return (
        f"On two cores the paper's model fits {japan['events']:,} real events in "
        f"{japan['seconds']:.1f} s, and {largest['events']:,} simulated ones in "
        f"{largest['seconds']:.0f} s."
    )
