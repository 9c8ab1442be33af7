"""A study's answer in plain words: who won, by how much, and which checks it failed."""

import math
from dataclasses import dataclass

import pandas as pd

from flexetas.checks.changes import Changes
from flexetas.checks.diagnostics import Diagnostics, show_p
from flexetas.checks.tables import TextTable
from flexetas.forecasts.blocks import LEVEL
from flexetas.summary import Paragraph, paragraphs_html, paragraphs_text, printable

# For each score: its column, and those of its difference from the baseline with the interval.
_SCORES = {
    "partial AUC": ("partial_auc", ["auc_difference", "auc_low", "auc_high"]),
    "likelihood": ("log_likelihood_per_event", ["gain_per_event", "gain_low", "gain_high"]),
}


@dataclass(frozen=True)
class _Lead:
    """How far one score's first model is ahead of a rival. Untested, the interval is NaN."""

    score: str
    leader: str
    rival: str
    size: float
    low: float
    high: float

    @property
    def is_clear(self) -> bool:
        return self.low > 0

    def paragraph(self) -> Paragraph:
        digits, unit = (4, "") if self.score == "partial AUC" else (3, " per event")
        # One digit more, rather than a lead or a limit that reads as zero.
        digits += any(0 < abs(x) < 0.5 * 10**-digits for x in (self.size, self.low, self.high))
        style = f".{digits}f"
        text = f"{self.leader} leads {self.rival} by {self.size:{style}}{unit}"
        if not math.isnan(self.low):
            chance = "more than chance" if self.is_clear else "within chance"
            text += f" (95% interval {self.low:{style}} to {self.high:{style}}): {chance}"
        return f"By {self.score},", f"{text}."


def _lead(table: pd.DataFrame, baseline: str, score: str) -> _Lead:
    """Every test is against the baseline, so the rival is the baseline or else the runner-up."""
    column, test = _SCORES[score]
    leader, second = table[column].sort_values(ascending=False, kind="stable").index[:2]
    rival = second if leader == baseline else baseline
    size = table.loc[leader, column] - table.loc[rival, column]
    _, low, high = table.reindex(columns=test).loc[second if leader == baseline else leader]
    return _Lead(
        score, leader, rival, size, *((-high, -low) if leader == baseline else (low, high))
    )


def _verdict(ranks: _Lead, numbers: _Lead, untested: bool) -> Paragraph:
    name, clear = ranks.leader, [lead for lead in (ranks, numbers) if lead.is_clear]
    if math.isnan(ranks.low):
        return "No winner can be named.", "The period is too short, or too quiet, for a test."
    if name != numbers.leader:
        if not clear:
            return "No clear winner.", "The two scores disagree, and both leads are within chance."
        rest = f"{name} ranks the cells best, and {numbers.leader} forecasts the numbers best."
        if len(clear) == 1:
            rest += f" Only the lead of {clear[0].leader} is clear."
        return "The two scores disagree.", rest
    if len(clear) == 2:
        opening = f"{name} came first, and beats {ranks.rival}." if untested else f"{name} won."
        return opening, "The two scores agree, and both leads are clear."
    if clear:
        return f"{name} is ahead by both scores,", f"but clearly only by {clear[0].score}."
    return "No clear winner.", f"{name} is ahead by both scores, but within chance."


def comparison(table: pd.DataFrame, baseline: str) -> list[Paragraph]:
    """The verdict and each score's lead, from a table such as scores.csv, indexed by model."""
    if len(table) == 1:
        return [(f"Only {baseline} was run,", "so there is no winner. Name a second to compare.")]
    leads = [_lead(table, baseline, score) for score in _SCORES]
    untested = len(table) > 2 and any(lead.leader != baseline for lead in leads)
    opening, rest = _verdict(leads[0], leads[1], untested)
    if untested:
        rest += f" The models are tested against {baseline}, and not against each other."
    return [(opening, rest), *(lead.paragraph() for lead in leads)]


def _checks(checks: Diagnostics, changes: Changes | None) -> dict[str, tuple[bool, str]]:
    """Whether each check is passed, and the evidence."""

    def test(p: float, name: str) -> tuple[bool, str]:
        return p >= LEVEL, f"{name}, {show_p(p)}"

    count = f"{checks.events:,} seen and {checks.expected_events:,.1f} expected; drift"
    model = checks.model
    results = {
        "number of events": test(checks.drift_p_value, count),
        "gaps in time": test(checks.ks_p_value, "Kolmogorov-Smirnov"),
        "pattern in space": test(checks.thinned_p_value, "super-thinning"),
        "stability": (model.branching_ratio < 1, f"branching ratio {model.branching_ratio:.2f}"),
        "convergence": (
            model.converged,
            "the fit settled" if model.converged else "it never settled",
        ),
    }
    if changes:
        evidence = f"in training {' and '.join(changes.missed)}, which auto and etas allow for"
        results["changes of rate or detection"] = (
            (False, evidence) if changes.missed else (True, "none missed")
        )
    return results


@dataclass(frozen=True, repr=False, eq=False)
class Findings:
    """What `Contest.findings` gives. It shows itself as a few sentences."""

    table: pd.DataFrame
    baseline: str
    checks: Diagnostics
    label: str  # the checked model's row in `table`
    changes: Changes | None = None  # in its training period

    def check_table(self) -> pd.DataFrame:
        """Each check, marked passed or FAILED, with its evidence."""
        rows = {
            name.capitalize(): {"Result": "passed" if passed else "FAILED", "Evidence": evidence}
            for name, (passed, evidence) in _checks(self.checks, self.changes).items()
        }
        return TextTable.from_dict(rows, orient="index")

    def _paragraphs(self) -> list[Paragraph]:
        results, name = _checks(self.checks, self.changes), self.label
        failed = [check for check, (passed, _) in results.items() if not passed]
        trust = f"{name} passed all {len(results)} checks.", ""
        if failed:
            trust = (
                f"{name} failed {len(failed)} of {len(results)} checks:",
                f"{', '.join(failed)}. Treat its numbers with caution.",
            )
        if len(self.table) > 1:
            trust = trust[0], f"{trust[1]} No other model was checked.".strip()
        others = self.table.index[~self.table["converged"]].drop(name, errors="ignore")
        unsettled = f"Not converged: {', '.join(others)}. " if len(others) else ""
        basis = (
            f"{unsettled}This rests on {self.table['events'].iloc[0]:,} events of one period. "
            "The intervals allow for clustering, but not for larger sequences than the period held."
        )
        return [*comparison(self.table, self.baseline), trust, ("", basis)]

    def __repr__(self) -> str:
        return printable(paragraphs_text(self._paragraphs()))

    def _repr_html_(self) -> str:
        return paragraphs_html(self._paragraphs())
