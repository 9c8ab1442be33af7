"""From a source's rows to a catalog, with an account of each row that is left out."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from flexetas.catalogs.account import Account, describe
from flexetas.catalogs.catalog import Catalog, assembled
from flexetas.catalogs.events import COLUMNS, Events, wrapped
from flexetas.catalogs.reading import sense
from flexetas.catalogs.reading.clocks import CLOCK_PARTS
from flexetas.catalogs.reading.duplicates import find_duplicates
from flexetas.catalogs.reading.headers import LABELS, PATTERNS, ROLES, WORDS, plain
from flexetas.catalogs.reading.instants import TIME_ROLES, read_times
from flexetas.catalogs.reading.measures import DEEPEST, read_angles, read_depths
from flexetas.catalogs.reading.numbers import is_missing, measured, to_numbers
from flexetas.catalogs.reading.roles import NEEDED, WHEN, fits, with_roles
from flexetas.catalogs.reading.rows import Options, Rows
from flexetas.catalogs.selection import snapped
from flexetas.errors import InputError, warn

_NOT_EARTHQUAKE = re.compile("|".join(PATTERNS["not_earthquakes"]))


class NoEarthquakes(InputError):
    """A sound file with nothing to keep, as that of a quiet year may be."""

    account: Account


def clean(rows: Rows, options: Options) -> Catalog:
    """The valid, distinct earthquakes among the rows."""
    if rows.table.empty:
        _refuse(_account(rows, {}))
    rows = with_roles(replace(rows, options=options))
    written = times = np.zeros(len(rows.table), "datetime64[us]")
    if has_time := WHEN & set(rows.roles):
        written, times, rows = read_times(rows)
    # Before the next refusal, so that a trial that lacks a column still meets these questions.
    sense.check_unused(written, rows)
    depths, columns = read_depths(rows, ~np.isnat(times)), rows.columns
    if not has_time or not set(NEEDED) <= set(columns):
        raise InputError("The time, longitude, latitude and magnitude each need a column.")
    columns["magnitude"] = sense.without_placeholders(columns["magnitude"], options)
    values = {
        "time": times,
        "longitude": read_angles(rows, rows.roles["longitude"]),
        "latitude": read_angles(rows, rows.roles["latitude"]),
        "depth": depths,
        "magnitude": to_numbers(columns["magnitude"]),
    }
    sense.check_positions(values, rows)
    keep = np.ones(len(rows.table), dtype=bool)
    faults, culprit = {}, ""
    for reason, role, failed in _faults(values, columns):
        if (failed := failed & keep).any():
            faults[reason] = failed
            keep &= ~failed
            if not reason.startswith("no ") and not culprit:
                first = int(np.argmax(failed))
                culprit = f" In {rows.where(first)}, {_blame(role, columns, first)}."
    values["longitude"] = wrapped(np.where(keep, values["longitude"], 0))
    others = {"duplicate": find_duplicates(values, columns, keep)}
    keep &= ~others["duplicate"]
    for reason, failed in _other_types(rows):
        others[reason] = failed & keep
        keep &= ~failed
    account = _account(rows, faults | others)
    broken = [reason for reason in (*rows.broken, *faults) if not reason.startswith("no ")]
    # When most rows fail, the rest are likely misread too.
    if not keep.any() or sum(map(account.left_out.__getitem__, broken)) > max(3, account.read / 2):
        _refuse(account, culprit)
    sense.check_times(written[keep], rows)
    if rows.broken or faults:
        listed = "; ".join(describe(account, reason) for reason in (*rows.broken, *faults))
        warn(f"Rows left out: {listed}.{culprit}")
    if rows.caveat:
        warn(rows.caveat)
    values["magnitude"] = snapped(np.where(keep, values["magnitude"], 0))
    extras, typed = _extras(rows)
    # A simulated catalog, which has the column parent, has no depths to lose.
    if np.isnan(depths[keep]).all() and "depth" not in options.columns and "parent" not in extras:
        account = replace(account, _lacks_depths=True)
    events = Events(values, extras, typed, np.arange(len(keep))).take(np.flatnonzero(keep))
    return assembled(events.in_time_order(), account)


def _faults(
    values: dict[str, np.ndarray], columns: dict[str, pd.Series]
) -> Iterator[tuple[str, str, np.ndarray]]:
    """Each reason that makes a row unusable, the role at fault, and the rows it applies to."""
    for name in ("time", *NEEDED):
        role = name if name in columns else next(filter(columns.__contains__, TIME_ROLES))
        absent = np.isnan(values[name])
        empty = absent.copy()
        if absent.any():
            empty[absent] = is_missing(columns[role][absent])
        yield f"no {name}", role, empty
        yield f"unreadable {name}", role, absent
        if name in NEEDED:
            low, high = ROLES[name]["range"]
            yield f"impossible {name}", role, (values[name] < low) | (values[name] > high)
    role = "depth" if "depth" in columns else "elevation"
    yield "unreadable depth", role, np.isinf(values["depth"])
    yield "impossible depth", role, values["depth"] > DEEPEST


def _blame(role: str, columns: dict[str, pd.Series], row: int) -> str:
    """The cells at fault in a row. Of a time in parts, those out of range, else the day."""
    suspects = [role]
    if role in TIME_ROLES:
        parts = [part for part in TIME_ROLES if part in columns]
        cells = {part: columns[part].iloc[[row]] for part in parts if "range" in ROLES[part]}
        unknown = {part for part in CLOCK_PARTS if part in cells and is_missing(cells[part])[0]}
        suspects = [part for part in cells if part not in unknown and not fits(part, cells[part])]
        suspects = suspects or [part for part in parts if part in ("time", "date", "day")] or [role]
    return " and ".join(
        f"{columns[part].name!r} is {str(columns[part].iloc[row])[:60]!r}" for part in suspects
    )


def _other_types(rows: Rows) -> Iterator[tuple[str, np.ndarray]]:
    wanted, column = set(map(plain, rows.options.event_types)), rows.columns.get("event_type")
    if "all" in wanted:
        return
    statuses = [at for at, header in enumerate(rows.table) if plain(header) in WORDS["status"]]
    for at in statuses[:1]:
        yield "rejected", rows.table.iloc[:, at].isin(["rejected", "deleted"]).to_numpy()
    if wanted and (column is None or is_missing(column).all()):
        raise InputError(
            "No column gives the types of its events, so none can be chosen. Name it with "
            "--column event_type=HEADER, or leave out --event-type."
        )
    if column is None:
        return
    codes, types = pd.factorize(column)
    groups: dict[str, list[int]] = {}
    for code, name in enumerate(types.tolist()):
        if plain(name) not in wanted if wanted else _NOT_EARTHQUAKE.search(plain(name)):
            label = " ".join(str(name).lower().replace("_", " ").split())[:40]
            groups.setdefault(f"event type {label}", []).append(code)
    for reason, members in groups.items():
        yield reason, np.isin(codes, members)


def _extras(rows: Rows) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The other columns, as values and as typed, with standard names where known and none twice."""
    names = {at: role for role, at in rows.roles.items() if role not in ("utc_offset", "meridiem")}
    extras: dict[str, pd.Series] = {}
    typed: dict[str, pd.Series] = {}
    for at, header in enumerate(rows.table.columns):
        if at in names and names[at] not in LABELS:
            continue
        name, column = names.get(at, str(header).strip()), rows.table.iloc[:, at]
        if at not in names and (not name or name in (*COLUMNS, *names.values(), *extras)):
            name = f"{name} column {at + 1}".strip()
        is_text = rows.decimal and at not in names and pd.api.types.is_string_dtype(column.dtype)
        typed[name] = column
        extras[name] = measured(column, rows.decimal) if is_text else column
    ensemble = extras.get("catalog_id")
    if ensemble is not None and ensemble.nunique() > 1:
        warn(
            f"The file holds {ensemble.nunique():,} catalogs (catalog_id), now merged into one. "
            "To take one, use catalog[catalog.table['catalog_id'] == 0]."
        )
    index = rows.table.index
    return pd.DataFrame(extras, index, copy=False), pd.DataFrame(typed, index, copy=False)


def _account(rows: Rows, left_out: dict[str, np.ndarray]) -> Account:
    lines = {reason: tuple(numbers) for reason, numbers in rows.broken.items()}
    lines |= {
        reason: tuple(rows.numbers[which].tolist())
        for reason, which in left_out.items()
        if which.any()
    }
    read = len(rows.table) + sum(map(len, rows.broken.values()))
    counts = {reason: len(numbers) for reason, numbers in lines.items()}
    return Account(read, counts, lines, rows.format, rows.unit)


def _refuse(account: Account, culprit: str = "") -> None:
    listed = "; ".join(describe(account, reason) for reason in account.left_out)
    advice = "Correct the rows, or name the right columns with --column (in Python, columns=)."
    if any(reason.startswith("event type") for reason in account.left_out) and not culprit:
        advice = "To keep other types of event, use --event-type all (in Python, event_types=)."
    elif "more cells than the header" in account.left_out:
        advice = "Quote cells that hold the separator; decimal commas need semicolons or tabs."
    verdict = "Most of its rows cannot be read" if account.kept else "It holds no usable earthquake"
    message = f"{verdict}. Left out of {account.read:,}: {listed}.{culprit} {advice}"
    if not account.read:
        message = f"It holds no events ({account.format}). Check the query that made it."
    if all(reason.startswith(("event type", "rejected")) for reason in account.left_out):
        refusal = NoEarthquakes(message)
        refusal.account = account
        raise refusal
    raise InputError(message)
