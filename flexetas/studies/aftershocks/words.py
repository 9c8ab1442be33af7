"""An aftershock forecast in plain words, and its table as text."""

from typing import Any

import pandas as pd

from flexetas.catalogs.completeness import FEWEST_FOR_FIT
from flexetas.catalogs.times import DAY, days_between
from flexetas.models.model import Model
from flexetas.studies.aftershocks.mainshock import clock, described, span
from flexetas.studies.aftershocks.sequence import AftershockSequence
from flexetas.summary import Paragraph

DISCLAIMER = (
    "This is research software, and no official warning. For advice, follow your civil "
    "protection authority."
)


def chance(probability: float) -> str:
    """A percentage that claims neither certainty nor more digits than the runs give."""
    if probability > 0.99:
        return "over 99%"
    if probability < 0.001:
        return "under 0.1%"
    return f"{100 * probability:.{int(probability < 0.0095)}f}%"


def _number(row: Any) -> str:
    return "0" if row.high == 0 else f"{row.median:,} ({row.low:,}–{row.high:,})"


def _outcome(row: Any) -> str:
    if row.observed > row.high:
        return f"{row.observed:,}{' so far' * (not row.complete)} (above)"
    if not row.complete:
        return f"{row.observed:,} so far"
    return f"{row.observed:,}{' (below)' * (row.observed < row.low)}"


CELLS = {"chance": lambda row: chance(row.probability), "number": _number, "outcome": _outcome}


def readable(table: pd.DataFrame, what: str) -> pd.DataFrame:
    """Magnitudes down and windows across. With nothing after `at`, the outcome has no rows."""
    columns: dict[str, dict[str, str]] = {}
    for row in table.itertuples() if what != "outcome" or "observed" in table else ():
        window, magnitude = row.Index
        label = f"M ≥ {_tenths(magnitude)}"
        columns.setdefault(f"Next {window}", {})[label] = CELLS[what](row)
    return pd.DataFrame(columns)


def answer(sequence: AftershockSequence, model: Model, table: pd.DataFrame) -> list[Paragraph]:
    """What to expect, what has come so far, and what this forecast rests on."""
    shock, largest, at, so_far = sequence.mainshock, sequence.largest, sequence.at, sequence.so_far
    size, threshold = float(largest.magnitude[0]), model.min_magnitude
    week = table.loc["week"]
    # Lead with the size that does damage, or with a smaller one after a moderate shock.
    felt = max(m for m in week.index if m == threshold or (m <= min(5, size - 1) and m % 1 == 0))
    row = week.loc[felt]
    low, median, high = (f"{row[name]:,.0f}" for name in ("low", "median", "high"))
    counted = f"of magnitude {felt:g} or more"
    if row["median"] >= 2:
        opening = f"Expect about {median} earthquakes {counted} in the next week,"
        rest = f"very likely between {low} and {high}."
    else:
        opening = f"The chance of an earthquake {counted} in the next week is"
        opening, rest = f"{opening} {chance(row['probability'])}.", ""
        if row["high"]:
            rest = f"More than {high} would be a surprise."
    larger = [m for m in week.index if felt < m < size and m % 1 == 0]
    if chances := [f"{chance(week.loc[m, 'probability'])} for magnitude {m:g}" for m in larger]:
        rest += f" The chance of at least one is {_listed([f'{c} or more' for c in chances])}."
    again = {name: chance(p) for name, p in table.xs(size, level=1)["probability"].items()}
    paragraphs = [
        (opening, rest.strip()),
        (
            f"The chance of another as large as M {_tenths(size)}, or larger, is {again['week']} "
            "in the next week,",
            f"{again['month']} in the next month and {again['year']} in the next year.",
        ),
    ]
    seen = f"{f'{len(so_far):,}' if len(so_far) else 'none'} of magnitude {threshold:g} or more"
    if len(so_far):
        seen += f", up to M {so_far.magnitude.max():.1f}"
    paragraphs.append(
        (
            "",
            f"This forecast starts at {clock(at)}, {span(at - shock.time[0])} after "
            f"{described(shock)}, and counts all earthquakes in the region of the map. Since "
            f"that shock the catalog has {seen}.{_usual_pace(sequence, felt)}",
        )
    )
    if not sequence.geography:
        paragraphs.insert(0, ("A simulated example.", "No such earthquake took place."))
    return paragraphs + _notes(sequence, model) + [("", DISCLAIMER)]


def _fitted_days(sequence: AftershockSequence) -> float:
    return days_between(sequence.training.start, sequence.training.end)


def _usual_pace(sequence: AftershockSequence, magnitude: float) -> str:
    earlier, days = sequence.training.select(min_magnitude=magnitude), _fitted_days(sequence)
    if days < 365:
        return ""
    count = f"{len(earlier):,}" if len(earlier) else "none"
    pace = len(earlier) / days * 7
    usual = f", or {pace:.2g} a week" if 0.1 <= pace < 99 else ""
    length = span(round(days) * DAY)
    return f" In the {length} before, it had {count} of magnitude {magnitude:g} or more{usual}."


def _notes(sequence: AftershockSequence, model: Model) -> list[Paragraph]:
    notes, largest, known_until = [], sequence.largest, sequence.known.end
    if largest is not sequence.mainshock:
        role = "a foreshock" if largest.time[0] > sequence.mainshock.time[0] else "an aftershock"
        notes.append(
            (
                f"The shock that was named is {role}",
                f"of {described(largest)}. Both are allowed for.",
            )
        )
    if known_until is not None and known_until < sequence.at:
        notes.append(
            (
                f"The catalog seems to end at {clock(known_until)},",
                f"{span(sequence.at - known_until)} before the forecast. That time is simulated "
                "too, so a newer catalog would give a better forecast.",
            )
        )
    if model.name == "generic":
        count = len(sequence.training)
        why = f"The catalog has {count} earlier events here, and a fit needs {FEWEST_FOR_FIT}. "
        notes.append(
            (
                "This forecast uses the world's generic model.",
                f"{why * (count < FEWEST_FOR_FIT)}It starts from how sequences go worldwide, and "
                "learns from this one as it unfolds.",
            )
        )
        if _fitted_days(sequence) < 365:
            notes.append(
                (
                    "The catalog has less than a year before the shock,",
                    "so the region's ordinary rate is a guess. That matters most to the next year.",
                )
            )
    elif not model.learning:
        notes.append(
            (
                f"The model {model.name} does not learn from this sequence.",
                "It takes the shock for an average one, so its ranges are too narrow, and after a "
                "great earthquake its numbers are often far too low.",
            )
        )
    return notes


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))


def _tenths(magnitude: float) -> str:
    return f"{round(magnitude, 2):g}"
