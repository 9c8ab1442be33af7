import numpy as np
import pandas as pd
import pytest

from flexetas.studies.findings import comparison


def words(**models):
    """Each model's (lead in AUC, its margin, gain, its margin) over the baseline, "base"."""
    rows = {"base": {"partial_auc": 0.4, "log_likelihood_per_event": -8.0}}
    for name, (lead, lead_margin, gain, gain_margin) in models.items():
        rows[name] = {
            "partial_auc": 0.4 + lead,
            "log_likelihood_per_event": gain - 8,
            "auc_low": lead - lead_margin,
            "auc_high": lead + lead_margin,
            "gain_low": gain - gain_margin,
            "gain_high": gain + gain_margin,
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    return " ".join(" ".join(paragraph) for paragraph in comparison(table, "base"))


@pytest.mark.parametrize(
    ("rival", "opening"),
    [
        ((0.01, 0.005, 0.2, 0.1), "a won."),
        ((-0.01, 0.005, -0.2, 0.1), "base won."),
        ((0.01, 0.02, 0.2, 0.1), "a is ahead by both scores, but clearly only by likelihood."),
        ((0.01, 0.02, 0.2, 0.3), "No clear winner. a is ahead by both"),
        ((0.01, 0.02, -0.2, 0.3), "No clear winner. The two scores disagree"),
        ((0.01, 0.005, -0.2, 0.1), "The two scores disagree. a ranks the cells best, and base"),
        ((0, 0, 0, 0), "No clear winner."),
        ((0.01, np.nan, 0.2, np.nan), "No winner can be named."),
    ],
)
def test_a_lead_counts_only_with_its_interval(rival, opening):
    assert words(a=rival).startswith(opening)


def test_a_winning_baseline_is_set_against_the_runner_up():
    text = words(a=(-0.03, 0.001, -0.1, 0.04), b=(-0.01, 0.002, -0.5, 0.1))
    assert "base leads b by 0.0100 (95% interval 0.0080 to 0.0120): more than chance" in text
    assert "base leads a by 0.100 per event (95% interval 0.060 to 0.140)" in text


def test_no_model_wins_while_a_third_is_close_behind():
    text = words(a=(0.03, 0.001, 0.5, 0.04), b=(0.0299, 0.001, 0.499, 0.04))
    assert text.startswith("a came first, and beats base.")
    assert "not against each other" in text


def test_one_model_is_no_contest():
    assert words().startswith("Only base was run")
