"""Positions and depths, with the signs and units that their headers and values imply."""

import re
import warnings

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.headers import name_and_note
from flexetas.catalogs.reading.numbers import is_missing, to_numbers
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.errors import FlexetasWarning, InputError

DEEPEST = 800
_UNKNOWN_DEPTHS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -12345)


def read_angles(rows: Rows, position: int) -> np.ndarray:
    """Degrees north or east, from a column whose header or neighbour may name the hemisphere."""
    column = rows.table.iloc[:, position]
    degrees = to_numbers(column, angle=True)
    if re.fullmatch(r"(deg(rees)?)?(s|w|south|west)", name_and_note(column.name)[1]):
        return -degrees if not np.any(degrees < 0) else degrees
    if position + 1 < rows.table.shape[1]:
        beside = rows.table.iloc[:, position + 1]
        letters = set(map(str, beside.head(100).dropna()))
        if letters and (letters <= {"N", "S"} or letters <= {"E", "W"}):
            return np.where(beside.isin(["S", "W"]), -np.abs(degrees), degrees)
    return degrees


def read_depths(
    column: pd.Series | None, rows: Rows, options: Options, dated: np.ndarray
) -> np.ndarray:
    """Depths in km: NaN where unknown, and infinite where a cell cannot be read.

    Only `dated` rows are evidence of the unit, since a row of totals is not an event.
    """
    if column is None:
        return np.full(len(rows.table), np.nan)
    note = name_and_note(column.name)[1]
    unit = options.depth_unit
    if re.fullmatch(r"(in)?(m|met(er|re)s?|mbsl)", note) and (rows.unit == "event" or not unit):
        unit = "m"
    elif not unit and re.search("km|kilomet", note):
        unit = "km"
    if column.dtype.kind not in "iuf":
        column, unit = _without_marks(column.astype("str"), rows, unit)
    depths = to_numbers(column)
    gaps = np.flatnonzero(np.isnan(depths))
    depths[gaps[~is_missing(column.iloc[gaps])]] = np.inf
    if unit == "m":
        return np.round(depths / 1000, 9)
    high = np.flatnonzero(depths <= max(_UNKNOWN_DEPTHS))
    depths[high[np.isin(depths[high], _UNKNOWN_DEPTHS)]] = np.nan
    known = np.isfinite(depths) & dated
    too_deep = known & (np.abs(depths) > DEEPEST)
    # One wild value among many is a broken row, not another unit.
    if not unit and np.count_nonzero(too_deep) > 0.02 * np.count_nonzero(known):
        first = int(np.argmax(too_deep))
        raise InputError(
            f"The depth {depths[first]:g} ({rows.where(first)}) is too great for kilometres, so "
            "depths may be in metres. Say which with --depth-unit m or km (in Python, depth_unit=)."
        )
    if 2 * np.count_nonzero(known & (depths < -9)) > np.count_nonzero(known):
        warnings.warn(
            "Most depths are far above sea level. Depth counts downward: if these are "
            "elevations, change their sign, or a maximum depth will select nothing out.",
            FlexetasWarning,
            stacklevel=4,
        )
    return depths


def _without_marks(text: pd.Series, rows: Rows, unit: str | None) -> tuple[pd.Series, str | None]:
    """Depths without a trailing "m", thousands marks, or a flag for a fixed depth."""
    text = text.str.strip()
    if text.str.contains(r"\d ?m$", na=False).any():
        text, unit = text.str.replace(r"(?<=\d) ?m$", "", regex=True), "m"
    grouped = text.str.fullmatch(r"-?[1-9]\d{0,2}[, ]\d{3}", na=False)
    decimal_comma = text.str.contains(r",(?:\d\d?|\d{4,})$|^-?0,", na=False).any()
    if grouped.any() and not decimal_comma:
        if not unit:
            first = int(np.argmax(grouped))
            raise InputError(
                f"The depth {text.iloc[first]!r} ({rows.where(first)}) may be thousands of metres, "
                "or kilometres with a decimal comma. Say which with --depth-unit m or km "
                "(in Python, depth_unit=)."
            )
        if unit == "m":
            text = text.mask(grouped, text.str.replace("[, ]", "", regex=True))
    return text.str.replace(r"(?<=\d) ?[fFGN*]$", "", regex=True), unit
