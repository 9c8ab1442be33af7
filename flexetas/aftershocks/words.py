"""An aftershock forecast in plain words, and its tables as text."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas.aftershocks import where
from flexetas.aftershocks.mainshock import MINUTE, clock, described, size_of, span
from flexetas.aftershocks.numbers import DAMAGING, Numbers, headline_magnitude, notable_magnitude
from flexetas.aftershocks.selection import DEEP, YEAR
from flexetas.aftershocks.sequence import AftershockSequence
from flexetas.aftershocks.towns import place_name
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import DAY
from flexetas.checks.tables import TextTable
from flexetas.summary import Paragraph

DISCLAIMER = (
    "This is research software, and no official warning. For advice, follow your civil "
    "protection authority."
)
# The first screen of a phone has room for so many towns, and so many other shocks.
NAMED = 3


def chance(probability: float) -> str:
    """A percentage that claims neither certainty nor more digits than the runs give."""
    if probability > 0.99:
        return "over 99%"
    if probability < 0.001:
        return "under 0.1%"
    return f"{100 * probability:.{int(probability < 0.0095)}f}%"


def date(time: np.datetime64, now: np.datetime64 | None = None, month: str = "%B") -> str:
    """As in "26 October 2016", without the year if it is that of `now`."""
    day = pd.Timestamp(time)
    year = "" if now is not None and day.year == pd.Timestamp(now).year else f" {day.year}"
    return f"{day.day} {day.strftime(month)}{year}"


def title(sequence: AftershockSequence) -> str:
    shock = sequence.mainshock
    name = f"the M {size_of(shock):.1f} earthquake of {date(shock.time[0])}"
    return f"Aftershocks of {name}{_place(sequence, shock)}"


def answer(forecast: Numbers) -> list[Paragraph]:
    """What may come next week and where, what has come, and what this forecast rests on."""
    sequence = forecast.sequence
    paragraphs = [_next_week(forecast), _where(forecast), _other_shocks(sequence), _basis(forecast)]
    if not sequence.geography:
        paragraphs.insert(0, ("A simulated example.", "No such earthquake took place."))
    return paragraphs


def _next_week(forecast: Numbers) -> Paragraph:
    sequence, week = forecast.sequence, forecast.table.loc["week"]
    size, end, chances = size_of(sequence.largest), forecast.futures["week"].end, week.probability
    first = headline_magnitude(sequence, forecast.table)
    opening = (
        f"Next week, {date(sequence.at, end)} to {date(end)}, the chance of an earthquake of "
        f"magnitude {first:g} or more in this region is {chance(chances[first])}."
    )
    # Two chances for nearly the same size would read as a contradiction.
    sizes = [m for m in week.index if first < m < size - 0.25 and m % 1 == 0]
    larger = [f"{chance(chances[m])} for magnitude {m:g} or more" for m in sizes]
    larger.append(f"{chance(chances[size])} for one at least as large as the M {size:.1f}")
    rest = f"It is {_listed(larger)}." if size != first else ""
    numerous = week[(week["median"] >= 2) & (week.index <= max(DAMAGING, week.index[0]))]
    for row in numerous.tail(1).itertuples():
        rest += (
            f" Expect about {row.median:,} earthquakes of magnitude {row.Index:g} or more: very "
            f"likely {row.low:,} to {row.high:,} of them."
        )
    return opening, rest.strip()


def _where(forecast: Numbers) -> Paragraph:
    sequence, towns = forecast.sequence, forecast.towns
    if towns.empty:
        km = where.median_distance(forecast.week, sequence.mainshock)
        remote = f"No town is within {where.RADII[-1]} km of most of them." * sequence.geography
        return f"Half of the earthquakes are expected within {km:,.0f} km of the shock.", remote
    first, size = towns.iloc[0], headline_magnitude(sequence, forecast.table)
    at_sea = "Most will start at sea. " * where.is_mostly_at_sea(forecast.week)
    return (
        f"Among towns, earthquakes are likeliest near {_listed(list(towns['name'].head(NAMED)))}.",
        f"{at_sea}Within {first['km']} km of {first['name']}, the chance of magnitude {size:g} or "
        f"more is {chance(first['probability'])}.",
    )


def _other_shocks(sequence: AftershockSequence) -> Paragraph:
    shock, largest, others = sequence.mainshock, sequence.largest, sequence.other_shocks
    if not len(others):
        text = "The catalog has no other large shock here, in the year before this one or since."
        return "", text
    named = []
    for row in np.sort(np.argsort(-others.magnitude, kind="stable")[:NAMED]):
        other = others[[row]]
        lag = other.time[0] - shock.time[0]
        side = "after" if other.time[0] > shock.time[0] else "before"
        close = f"{span(abs(lag))} {side} this one"
        when = close if abs(lag) < DAY else date(other.time[0], sequence.at)
        named.append(f"M {size_of(other):.1f} ({when})")
    if more := len(others) - len(named):
        named.append(f"{more} more")
    rest = f"{_listed(named)}."
    if largest is not shock:
        role = "a foreshock" if largest.time[0] > shock.time[0] else "an aftershock"
        rest += f" The M {size_of(shock):.1f} is {role} of the M {size_of(largest):.1f}."
    return "Other large shocks so far:", rest


def _basis(forecast: Numbers) -> Paragraph:
    sequence = forecast.sequence
    shock, at, so_far, known = sequence.mainshock, sequence.at, sequence.so_far, sequence.known
    text = (
        f"The forecast starts at {clock(at)}, {span(at - shock.time[0])} after {described(shock)}"
        f"{_place(sequence, shock)}{_depth(shock)}. {last_event(forecast)} Since the shock the "
        f"catalog has {_counted(so_far, known.min_magnitude)}."
    )
    before, size = known[known.time < shock.time[0]], notable_magnitude(sequence)
    if len(before) and before.time[0] < shock.time[0] - YEAR:
        earlier = _counted(before.select(min_magnitude=size), size)
        text += f" From {date(before.time[0])} up to the shock, it had {earlier}."
    return "", text


def last_event(forecast: Numbers) -> str:
    """When the catalog's last event was, and which time is taken as unknown or as calm."""
    last, at = forecast.sequence.source.time[-1], forecast.sequence.at
    text, covered = f"The catalog's last event is at {clock(last)}.", forecast.coverage.covered
    if at - last >= MINUTE and forecast.coverage.holds(np.array(last), np.array(at)):
        is_declared = ((covered[:, 0] <= last) & (at <= covered[:, 1])).any()
        verb = "is declared to cover" if is_declared else "covers"
        text += f" It {verb} the {span(at - last)} since, so that time counts as calm."
    if unknown := unknown_time(forecast):
        text += f" What came in {unknown} is unknown, and is allowed for."
    return text


def unknown_time(forecast: Numbers) -> str:
    """As in "the last 2 hours", or empty if the catalog covers all but seconds."""
    gaps = [(start, end) for start, end in forecast.coverage.unknown if end - start >= MINUTE]
    named = [
        f"the last {span(end - start)}"
        if end == forecast.sequence.at
        else f"the {span(end - start)} from {clock(start)}"
        for start, end in gaps[-NAMED:]
    ]
    return _listed(["some earlier gaps"] * (len(gaps) > NAMED) + named) if gaps else ""


def what_happened(forecast: Numbers) -> list[Paragraph]:
    """The largest event of the week, and that of the year if it was larger still."""
    sequence, later = forecast.sequence, forecast.sequence.later
    if later is None:
        return [("", "The catalog has nothing after the forecast's start. Run this again later.")]
    paragraphs, record = [], -np.inf
    for window in ("week", "year"):
        runs = forecast.futures[window]
        came = later.select(end=runs.end)
        period = f"the {window}{' so far' * (not forecast.table.loc[window, 'complete'].all())}"
        if len(came) and came.magnitude.max() > record:
            record, shock = came.magnitude.max(), came[[came.magnitude.argmax()]]
            is_possible = record <= runs.max_magnitude
            given = forecast.futures["year"].probability(record, end=runs.end) if is_possible else 0
            opening = f"The largest earthquake of {period} was an M {size_of(shock):.1f},"
            rest = f"at {clock(shock.time[0])}{_place(sequence, shock)}."
            paragraphs.append(
                (opening, f"{rest} The forecast's chance of one so large was {chance(given)}.")
            )
        elif not len(came):
            paragraphs.append(
                ("", f"{period.capitalize()} had {_counted(came, later.min_magnitude)}.")
            )
    if later.max_depth is not None:
        paragraphs.append(("", f"Earthquakes deeper than {later.max_depth:g} km are not counted."))
    return paragraphs


def _number(row: Any) -> str:
    return "0" if row.high == 0 else f"{row.median:,} ({row.low:,}–{row.high:,})"


def _outcome(row: Any) -> str:
    if row.observed > row.high:
        return f"{row.observed:,}{' so far' * (not row.complete)} (above)"
    if not row.complete:
        return f"{row.observed:,} so far"
    return f"{row.observed:,}{' (below)' * (row.observed < row.low)}"


CELLS = {"chance": lambda row: chance(row.probability), "number": _number, "outcome": _outcome}


def by_window(forecast: Numbers, what: str) -> TextTable:
    """Magnitudes down and windows across. With nothing after `at`, the outcome has no rows."""
    table, at = forecast.table, forecast.sequence.at
    columns: dict[str, dict[str, str]] = {}
    for row in table.itertuples() if what != "outcome" or "observed" in table else ():
        window, magnitude = row.Index
        heading = f"Next {window}, to {date(forecast.futures[window].end, at, '%b')}"
        columns.setdefault(heading, {})[f"M ≥ {magnitude:g}"] = CELLS[what](row)
    return TextTable(columns)


def by_town(forecast: Numbers) -> TextTable:
    towns, size = forecast.towns, headline_magnitude(forecast.sequence, forecast.table)
    heading = f"Chance next week of M ≥ {size:g} within {towns['km'].max()} km"
    chances = towns.set_index("name")["probability"].map(chance)
    return TextTable({heading: chances}).rename_axis(None)


def _place(sequence: AftershockSequence, shock: Catalog) -> str:
    return f", {place_name(shock.longitude[0], shock.latitude[0])}" if sequence.geography else ""


def _depth(shock: Catalog) -> str:
    """A deep shock shakes the ground far less than its magnitude suggests."""
    return f", {shock.depth[0]:.0f} km deep" if shock.depth[0] > DEEP else ""


def _counted(events: Catalog, magnitude: float | None) -> str:
    count = f"{len(events):,}" if len(events) else "no"
    return f"{count} earthquake{'s' * (len(events) != 1)} of magnitude {magnitude:g} or more"


def _listed(items: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(items[:-1]), items[-1]]))
