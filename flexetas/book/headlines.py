"""The chief findings in a few sentences, for the front page and the README."""

import numpy as np
import pandas as pd

from flexetas.book.leads import read_leads, signs
from flexetas.book.published import LEAD, beside_published, tested
from flexetas.book.reproduce.aftershocks import RIVAL
from flexetas.book.tables import read_results

_OPEN = (
    "Three are answered: how much to smooth, whether larger earthquakes trigger farther away, and "
    "how the forecasts fare in the field's standard tests. Depth, and aftershock zones whose "
    "direction varies by place, are answered in part. Fault planes, changes of stress and "
    "direction in depth remain open."
)


def headlines(chapters: str = "") -> str:
    """A Markdown list, from book/results. `chapters` is the path that its links start with."""
    aftershocks = after_shocks(read_results("aftershock_scores").table)
    items = [
        ("Daily forecasts", "14_beyond.ipynb", daily_forecasts(read_leads())),
        ("After a large earthquake", "13_large_earthquake.ipynb", aftershocks),
        ("The paper's results", "15_synthesis.ipynb", _reproduced()),
        ("The paper's open questions", "12_building_auto.ipynb#the-papers-open-questions", _OPEN),
    ]
    return "\n".join(f"- **[{title}]({chapters}{page}).** {text}" for title, page, text in items)


def daily_forecasts(leads: pd.DataFrame) -> str:
    """`auto`'s leads in the latest years of `read_leads`, the one on equal terms first."""
    latest = leads.xs("latest", level="study").loc["auto"]

    def against(rival: str) -> str:
        # A gain in log-likelihood per event is the logarithm of a ratio of probabilities.
        change = np.expm1(latest.loc[rival, "gain_per_event"])
        chance = "beyond" if signs(latest)[rival] else "within"
        return f"{abs(change):.0%} {'lower' if change < 0 else 'higher'}, a gap {chance} chance"

    return (
        "We tested the default model, `auto`, on recent years to which nothing was fitted. Beside "
        "standard ETAS, when both keep learning from new earthquakes, the probability that it gave "
        f"a typical earthquake was {against('learning etas')}. Beside the best of the paper's "
        f"models, which are fitted once, it was {against('family')}."
    )


def after_shocks(scores: pd.DataFrame) -> str:
    """`auto`'s ranges, and its errors beside the USGS's, from aftershock_scores.csv."""
    rows = scores[scores["windows"] == "all"].set_index(["model", "shocks"]).sort_index()
    excess = [f"crps_less_auto{end}" for end in ("", "_low", "_high")]
    words = {1: "more accurate", 0: "level within chance", -1: "less accurate"}
    verdicts = signs(rows.loc[RIVAL], excess).map(words)
    return (
        "In California and Italy, ranges that should hold the number of aftershocks nine times in "
        f"ten held it {rows.loc[('auto', 'regional'), 'coverage']:.0%} of the time. Beside the "
        f"U.S. Geological Survey's program, `auto` is {verdicts['regional']} there, and "
        f"{verdicts['world']} worldwide. We knew these sequences when we designed it."
    )


def _reproduced() -> str:
    scores = beside_published(read_results("paper"))
    worst = (scores["partial_auc"] / scores["published"] - 1).abs().max()
    ahead = signs(tested(scores), LEAD) > 0
    return (
        f"We get each of its scores for Chile and Japan to within {np.ceil(100 * worst):.0f}%. But "
        "its models score much alike: the best beats the plainest beyond chance in "
        f"{ahead.sum() or 'none'} of its {len(ahead)} studies."
    )
