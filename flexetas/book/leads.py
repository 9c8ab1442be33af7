"""Stored leads and their intervals, as the chapters and the headlines show them."""

from collections.abc import Sequence

import pandas as pd

from flexetas.book.reproduce.blocks import AUC, GAIN
from flexetas.book.tables import read_results


def read_leads() -> pd.DataFrame:
    """beyond_leads.csv, by model, opponent and study."""
    return read_results("beyond_leads").table.set_index(["model", "over", "study"]).sort_index()


def show_lead(row: pd.Series, columns: Sequence[str] = GAIN) -> str:
    """A value and its interval: +0.12 (+0.05 to +0.19)."""
    digits = 4 if columns == AUC else 3
    value, low, high = (f"{row[name]:+z.{digits}f}" for name in columns)
    return f"{value} ({low} to {high})"


def signs(rows: pd.DataFrame, columns: Sequence[str] = GAIN) -> pd.Series:
    """1 where the interval is above zero, −1 where it is below, and else 0."""
    return (rows[columns[1]] > 0).astype(int) - (rows[columns[2]] < 0)


def count_leads(rows: pd.DataFrame, columns: Sequence[str] = GAIN) -> str:
    """How many intervals lie above zero, around it and below it, in words."""
    ahead, level, behind = ((signs(rows, columns) == sign).sum() or "none" for sign in (1, 0, -1))
    return f"ahead in {ahead}, within chance in {level} and behind in {behind}"
