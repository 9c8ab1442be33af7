"""What the chapters on the paper's three questions share: held-out gains, and their verdicts."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.leads import count_leads, show_lead, signs
from flexetas.book.reproduce.blocks import GAIN
from flexetas.book.reruns import is_default
from flexetas.catalogs.catalog import Catalog
from flexetas.checks.effects import Effects
from flexetas.forecasts.comparison import information_gain
from flexetas.models.fitting import fit

# A fifth of one of the paper's training periods is a year.
HELD_OUT = 0.2


def studies_to_validate(study: str, validated: list[str]) -> list[str]:
    """`validated`; but a reader who only names a study of their own gets that one."""
    return [study] if is_default("validated") and not is_default("study") else validated


def held_out_gain(events: Catalog, model: str, over: str, **settings: Any) -> dict[str, float]:
    """One model's gain over another in the period's last fifth, both being fitted to the rest."""
    assert events.start is not None and events.end is not None
    days, end = (events.end - events.start) / np.timedelta64(1, "D"), events.end
    split = end - np.timedelta64(round(HELD_OUT * days), "D")
    earlier = events.between(events.start, split)
    found = [
        fit(earlier, name, **settings).likelihood(events, split, end) for name in (model, over)
    ]
    gain = information_gain(*found)
    return {"events": gain.events} | dict(zip(GAIN, (gain.per_event, *gain.interval), strict=True))


def gain_table(gains: dict[str, dict[str, float]]) -> pd.DataFrame:
    """Results of `held_out_gain` by name, as text with a verdict on each."""
    rows = _rows(gains)
    verdicts = signs(rows).map({1: "a gain", 0: "within chance", -1: "a loss"})
    table = {
        "Gain (95% interval)": [show_lead(row) for _, row in rows.iterrows()],
        "Verdict": verdicts,
    }
    return pd.DataFrame({"Events": rows["events"]} | table)


def count_gains(gains: dict[str, dict[str, float]]) -> str:
    """How many of those results are ahead, within chance and behind; or which a single one is."""
    rows = _rows(gains)
    if len(rows) == 1:
        return {1: "ahead", 0: "level within chance", -1: "behind"}[signs(rows).item()]
    return count_leads(rows)


def _rows(gains: dict[str, dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(gains.values(), list(gains), ["events", *GAIN])


def answer(found: Effects, question: int, where: str) -> str:
    """The row of `Effects.answers` for the first, second or third question, as a sentence."""
    row = found.answers().iloc[question - 1]
    verdict, estimate, p_value = row
    return (
        f"**{row.name}** In {where}: **{verdict}** (p-value {p_value}). The estimate: {estimate}."
    )
