"""The chief results in a few sentences, for the front page and the README."""

import json

from flexetas.studies.published import published_scores
from flexetas.studies.reproduce.published import beside_published
from flexetas.studies.reproduce.tables import read_results, results_file
from flexetas.studies.reproduce.targets import opponents, target_table


def headlines(chapters: str = "") -> str:
    """A Markdown list, from book/results. `chapters` is the path that its links start with."""
    items = {
        "Reproducing the paper": ("09_chile", _paper()),
        "Beyond the paper": ("11_beyond", _beyond()),
        "Speed": ("performance", _speed()),
    }
    return "\n".join(
        f"- **[{title}]({chapters}{chapter}.ipynb).** {text}"
        for title, (chapter, text) in items.items()
    )


def _paper() -> str:
    scores = beside_published(read_results("paper"))
    errors = (scores["partial_auc"] - scores["published"]).abs()
    return (
        f"Its {len(errors)} forecast scores for Chile and Japan (partial AUC: 0.125 by chance, 0.5 "
        f"at best) come out within {errors.max():.4f} of the published ones, and within "
        f"{errors.mean():.4f} on average."
    )


def _beyond() -> str:
    auto, etas, family = opponents().values()
    published = published_scores().groupby("study")["published_partial_auc"].max()
    ahead = (auto["partial_auc"] - published).dropna()
    over_etas, over_family = etas["gain_per_event"], family["gain_per_event"]
    met = target_table()["met"]
    return (
        "The default model, `auto`, chooses its settings from the training data. Its partial AUC "
        f"is above the best published one in {(ahead > 0).sum()} of {len(ahead)} studies, by "
        f"{ahead.mean():.3f} on average. By held-out likelihood it beats the paper's models in "
        f"{(over_family > 0).sum()} of {len(auto)} studies and parametric ETAS in "
        f"{(over_etas > 0).sum()}, by {over_family.mean():.2f} and {over_etas.mean():.2f} per "
        f"event on average. It misses {(~met).sum()} of the {len(met)} targets that we set for it."
    )


def _speed() -> str:
    benchmark = json.loads(results_file("benchmark.json").read_text(encoding="utf-8"))
    japan, largest, rows = benchmark["japan_b"], benchmark["sizes"][-1], benchmark["rows"]
    met = sum(row["met"] for row in rows)
    return (
        f"On two cores the paper's model fits {japan['events']:,} real events in "
        f"{japan['seconds']:.1f} s, and {largest['events']:,} simulated ones in "
        f"{largest['seconds']:.0f} s. We meet {met} of our {len(rows)} targets for speed and "
        "memory."
    )
