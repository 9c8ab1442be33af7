"""Numbers as people write them: with decimal commas, units, or hemispheres for signs."""

import re

import numpy as np
import pandas as pd

MISSING = frozenset(["", "nan", "nat", "na", "n/a", "#n/a", "null", "none", "-", "--", "-.-", "?"])
# East Asian keyboards type full-width digits and marks.
NARROW = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# The first is often typed for the degree sign, and the second is its byte in Japanese Windows.
NARROW |= dict.fromkeys(map(ord, "ºｰ"), ord("°"))
_NUMBER = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?"
_DECORATED = re.compile(rf"(?:m[a-z_]{{0,4}} ?)?({_NUMBER}) ?(?:km|°|º|deg|m[a-z_]{{1,4}})?")
_ANGLE = re.compile(
    r"([nsew+-]?) ?(\d+\.?\d*)(?:[°º:d ] ?(\d+\.?\d*)(?:['′: ] ?(?:(\d+\.?\d*)(?:\"|″|'')?)?)?)?"
    r" ?[°º]? ?([nsew]?)"
)


def to_numbers(column: pd.Series, *, angle: bool = False) -> np.ndarray:
    """A column as float64, with NaN where a cell is empty or unreadable."""
    if column.dtype == np.float32:
        # By way of text, single-precision 4.1 becomes 4.1 and not 4.0999999.
        return column.to_numpy().astype(str).astype(float)
    if column.dtype.kind in "iuf":
        return column.to_numpy(dtype=float, na_value=np.nan, copy=True)
    codes, spellings = pd.factorize(as_text(column))
    values = [to_number(text, angle=angle) for text in spellings.tolist()]
    return np.array([*values, np.nan])[codes]


def measured(column: pd.Series, decimal: str) -> pd.Series:
    """Text as numbers or truth values if it all is; but codes, which numbers would spoil, stay."""
    codes, spellings = pd.factorize(column)
    if len(spellings) and set(spellings[:9].str.lower()) <= {"true", "false"} and codes.min() >= 0:
        return column.str.lower() == "true"
    try:
        text = spellings.str.replace(decimal, ".").str.replace("(?i)^nan$", "", regex=True)
        values = pd.to_numeric(text)
    except (ValueError, OverflowError):
        return column
    # Such are 007, 1.10 beside 1.1, and integers of more digits than a float has.
    if values.dropna().has_duplicates or text.str.match(r"[+-]?(0\d|\d{16})").any():
        return column
    return pd.Series(pd.api.extensions.take(values.to_numpy(), codes, allow_fill=True))


def as_text(column: pd.Series) -> pd.Series:
    """A column as text, with its gaps left as gaps, which pandas 2 would spell "nan"."""
    return column.astype("str").where(column.notna())


def sample(column: pd.Series) -> pd.Series:
    """About a hundred of a column's filled cells, from all along it."""
    cells = column.iloc[:: len(column) // 100 + 1]
    return cells[~is_missing(cells)]


def mostly(column: pd.Series, pattern: str) -> bool:
    """Whether most filled cells match a pattern."""
    cells = sample(column).tolist()
    matching = sum(bool(re.fullmatch(pattern, str(cell).strip()[:200])) for cell in cells)
    return 2 * matching > len(cells)


def is_missing(column: pd.Series) -> np.ndarray:
    """Which cells say that there is no value, as opposed to holding an unreadable one."""
    text = column.astype("str").str.strip().str.lower()
    return (column.isna() | text.isin(MISSING)).to_numpy()


def to_number(text: str, *, angle: bool = False) -> float:
    """One cell as a number, or NaN. An angle may have minutes, seconds and a hemisphere."""
    try:
        return float(text) if "_" not in text else np.nan
    except ValueError:
        text = re.sub("[−–]", "-", text.translate(NARROW).strip().lower()).lstrip("'=").strip('"')
    if negative := re.fullmatch(r"\(([\d.,]+)\)|([\d.,]+)-", text):
        text = "-" + (negative[1] or negative[2])
    # Where both marks appear, the first separates thousands.
    if grouped := re.fullmatch(r"[+-]?\d{1,3}(?:([,.' \u202f])\d{3})+(?!\1)[.,]\d+", text):
        text = text.replace(grouped[1], "")
    text = text.replace(",", ".")
    if found := _DECORATED.fullmatch(text):
        return float(found[1])
    if angle and (found := _ANGLE.fullmatch(text)):
        before, degrees, minutes, seconds, after = found.groups()
        value = float(degrees) + float(minutes or 0) / 60 + float(seconds or 0) / 3600
        return -value if set(before + after) & set("sw-") else value
    return np.nan
