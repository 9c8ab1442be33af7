"""Positions and depths, with the signs and units that their headers and values imply."""

import re

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.advice import Blank, Unsettled
from flexetas.catalogs.reading.headers import WORDS, plain, read_header
from flexetas.catalogs.reading.numbers import as_text, is_missing, mostly, to_numbers
from flexetas.catalogs.reading.rows import Rows
from flexetas.errors import warn

DEEPEST = 800
_MINUTES = r"(la|lo)[a-z]*m(in|ins|inutes?)?|min(utes?)?"
_SECONDS = r"(la|lo)[a-z]*s(ec|ecs|econds?)?"
_HEMISPHERE = r"hem|^(la\w*|lo\w*)?(ns|ew)$|^(lat|lon)\w*(dir|side)"
_SIDES = {"latitude": ("n|north", "s|south"), "longitude": ("e|east", "w|west")}
_UNKNOWN_DEPTHS = (-99, -99.9, -99.99, -999, -999.9, -999.99, -9999, -12345)


def read_angles(rows: Rows, position: int) -> np.ndarray:
    """Degrees north or east. Other columns may hold the minutes, seconds and hemisphere."""
    column = rows.table.iloc[:, position]
    degrees, header = to_numbers(column, angle=True), read_header(column.name)
    usual, other = _SIDES.get(header.role or "", ("[ne]", "[sw]"))
    places = [at for at, name in enumerate(rows.table) if re.search(_HEMISPHERE, plain(name))]
    parts = [] if np.any(degrees > np.floor(degrees)) else [(_MINUTES, 60), (_SECONDS, 3600)]
    for at in range(position + 1, rows.table.shape[1]):
        beside = rows.table.iloc[:, at]
        if parts and re.fullmatch(parts[0][0], plain(beside.name)):
            fraction = np.abs(to_numbers(beside)) / parts.pop(0)[1]
            degrees = np.copysign(np.abs(degrees) + fraction, degrees)
        elif mostly(beside, f"(?i){usual}|{other}"):
            places.append(at)
        else:
            break
    for _, beside in rows.table.iloc[:, places].items():
        is_other = beside.astype(str).str.strip().str.fullmatch(other, case=False, na=False)
        degrees = np.where(is_other, -np.abs(degrees), degrees)
    says_both = {*header.notes} & {"n", "e", "north", "east"}
    is_reversed = header.unit in WORDS["south_or_west"] and not says_both
    return -degrees if is_reversed and not np.any(degrees < 0) else degrees


def read_depths(rows: Rows, dated: np.ndarray) -> np.ndarray:
    """Depths in km: NaN where unknown, and infinite where a number cannot be read.

    Only `dated` rows are evidence of the unit, since a row of totals is not an event.
    """
    role, options = "depth" if "depth" in rows.roles else "elevation", rows.options
    if (column := rows.columns.get(role)) is None:
        return np.full(len(rows.table), np.nan)
    header, unit = read_header(column.name), options.depth_unit
    if header.unit in WORDS["metres"] and (rows.unit.endswith("event") or not unit):
        unit = "m"
    elif not unit and {header.name, *header.notes} & {*WORDS["kilometres"]}:
        unit = "km"
    if column.dtype.kind not in "iuf":
        column, unit = _without_marks(as_text(column), rows, unit)
    depths = to_numbers(column)
    unread = np.flatnonzero(np.isnan(depths))
    unread = unread[~is_missing(column.iloc[unread])]
    in_words = column.iloc[unread].astype(str).str.contains(r"[^\W\d]{2}").to_numpy(dtype=bool)
    depths[unread[~in_words]] = np.inf
    if len(worded := unread[in_words & dated[unread]]):
        warn(
            f"Depths given in words are taken as unknown: {len(worded):,}, such as "
            f"{column.iloc[worded[0]][:60]!r} ({rows.where(worded[0])})."
        )
    if unit != "m":
        depths[np.isin(depths, _UNKNOWN_DEPTHS)] = np.nan
    depths = depths if role == "depth" else 0 - depths
    if unit == "m":
        depths = np.round(depths / 1000, 9)
    known = np.isfinite(depths) & dated
    too_deep = known & (np.abs(depths) > DEEPEST)
    share = too_deep[known].mean() if known.any() else 0
    # One wild value among many is a broken row, not another unit.
    if share > 0.02 and unit != "m" and not options.depth_unit:
        first = int(np.argmax(too_deep))
        cause = f"The depth {depths[first]:g} ({rows.where(first)}) is too great for kilometres"
        if share > 0.25 and np.median(np.abs(depths[known])) > 100:
            raise Unsettled(f"{cause}, so the depths seem to be in metres.", depth_unit="m")
        if not unit:
            raise Unsettled(f"{cause}. UNIT is m or km.", depth_unit=Blank("UNIT", "m"))
    # Few earthquakes are 5 km above the sea, and none is above the highest mountain.
    middle = np.median(depths[known]) if known.any() else 0
    if middle < -9 or (middle < 0 and depths[known].min() < -5 and role not in options.columns):
        answer = rows.answer(role)
        raise Unsettled(
            f"Most depths are above sea level, up to {-depths[known].min():g} km, so "
            f"{column.name!r} seems to count the other way. If not, give --column {role}={answer}.",
            **{role: "none", "elevation" if role == "depth" else "depth": answer},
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
            raise Unsettled(
                f"The depth {text.iloc[first]!r} ({rows.where(first)}) may be thousands of metres, "
                "or kilometres with a decimal comma. UNIT is m or km.",
                depth_unit=Blank("UNIT", "m"),
            )
        if unit == "m":
            text = text.mask(grouped, text.str.replace("[, ]", "", regex=True))
    return text.str.replace(r"(?<=\d) ?[fFGN*]$", "", regex=True), unit
