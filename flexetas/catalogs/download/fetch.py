"""Downloading a catalog from an FDSN event service."""

import datetime
import json
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.download.service import Service
from flexetas.catalogs.events import bare_id
from flexetas.catalogs.reading.advice import Unsettled
from flexetas.catalogs.reading.cleaning import clean
from flexetas.catalogs.reading.measures import DEEPEST
from flexetas.catalogs.reading.roles import find_roles
from flexetas.catalogs.reading.rows import Options, Rows, check_size
from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import Selection
from flexetas.catalogs.spreadsheets import check_table_name
from flexetas.catalogs.times import TICK, show_time, to_period
from flexetas.errors import InputError, warn
from flexetas.files import atomic_path

_SECOND = np.timedelta64(1, "s")
# Some centres filter strictly, and on more decimals than they print. So they are asked for a
# little more, and the selection is made here.
_MARGINS = {"minmagnitude": -0.06, "maxdepth": 1.0, "degrees": 0.001}


def download_catalog(
    path: str | os.PathLike[str],
    *,
    region: Region | None,
    start: Any,
    end: Any,
    min_magnitude: float | None = None,
    max_depth: float | None = None,
    service: str = "USGS",
    timeout: float = 120,
    progress: bool = False,
) -> Catalog:
    """Download a selection of earthquakes, save it as CSV at `path`, and return it.

    The query and its date go to `path` + ".query.json". Nothing is written unless the whole
    download succeeds.

    Parameters
    ----------
    region, start, end, min_magnitude, max_depth
        As for `Catalog.select`.
    service
        A centre's name, or the address of its FDSN event service.
    timeout
        The seconds that one reply may take.
    progress
        Whether to show a progress bar.
    """
    if start is None or end is None:
        raise InputError("A download needs a period. Give its start and end (--start, --end).")
    check_table_name(path)
    selection = Selection.checked(region, start, end, min_magnitude, max_depth)
    first, last = to_period(start, end)
    limits = {"minmagnitude": selection.min_magnitude, "maxdepth": selection.max_depth}
    wider = {
        name: round(value + _MARGINS[name], 6)
        for name, value in limits.items()
        if value is not None and value < DEEPEST
    }
    limits = {name: limits[name] for name in wider}
    boxes, pieces = _boxes(region, _MARGINS["degrees"]), []
    whole = first.astype("datetime64[s]"), (last + _SECOND - TICK).astype("datetime64[s]")
    bar = tqdm(
        total=len(boxes), disable=not progress, desc="Downloading", bar_format="{l_bar}{bar}"
    )
    # Entered first, so that a folder that cannot be made is found before a long download.
    with (
        atomic_path(f"{os.fspath(path)}.query.json") as record,
        bar,
        Service(service, timeout) as centre,
    ):
        for box in boxes:
            windows = [whole]
            while windows:
                begin, finish = windows.pop()
                rows = centre.events(box | wider, begin, finish)
                if rows is None:
                    windows += _halves(begin, finish)
                    continue
                pieces += rows
                check_size(sum(len(piece.table) for piece in pieces))
                bar.update((finish - begin) / (whole[1] - whole[0]))
        catalog = _joined(pieces, centre.url).select(**vars(selection))
        if not len(catalog):
            raise _nothing(centre.url)
        catalog.save(path)
        query = (
            {"starttime": show_time(first), "endtime": show_time(last)} | limits | centre.dialect
        )
        notes = {
            "service": centre.url,
            "retrieved": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
            "queries": [query | box for box in _boxes(region, 0)],
            "margins": _MARGINS,
            "region": json.loads(region.to_json()) if region else None,
            "events": len(catalog),
            "left_out": catalog.account.left_out,
        }
        Path(record).write_text(json.dumps(notes, indent=2) + "\n", encoding="utf-8")
    if "eventtype" not in centre.dialect and "event_type" not in catalog.table:
        warn(f"{centre.url} does not tell event types, so the catalog may include blasts.")
    elif "eventtype" in centre.dialect and centre.dialect["format"] != "csv":
        warn(f"{centre.url} was asked for earthquakes only, and may leave out events with no type.")
    return catalog


def download_event(event_id: str, service: str = "USGS", timeout: float = 120) -> Catalog:
    """The one earthquake that a service knows by this id, which may be given as in QuakeML."""
    with Service(service, timeout) as centre:
        return _joined([centre.event(bare_id(event_id))], centre.url)[:1]


def _boxes(region: Region | None, margin: float) -> list[dict[str, Any]]:
    """The region's bounds and a margin, cut at the date line and at Greenwich.

    Only some centres take longitudes past 180. GeoNet counts them from 0 to 360, so for it a box
    must not reach 0 from the west, nor start at −180.
    """
    if region is None:
        return [{}]
    west, east, south, north = region.bounds
    south, north = (round(side, 9) for side in (south - margin, north + margin))
    band = {"minlatitude": max(south, -90.0), "maxlatitude": min(north, 90.0)}
    if east - west == 360:
        return [band]
    west, east = max(west - margin, -180), east + margin * (east != 180)
    boxes = []
    for start in range(-180, 540, 180):
        low, high = max(west, start), min(east, start + 180)
        if low < high:
            turn = 360 * (start >= 180)
            low, high = round(low - turn, 9), round(high - turn, 9)
            sides = {"minlongitude": low} if low > -180 else {}
            boxes.append(sides | {"maxlongitude": high or "-0.000000001"} | band)
    return boxes


def _halves(begin: np.datetime64, finish: np.datetime64) -> list[tuple[Any, Any]]:
    """Halving the time, unlike paging, loses nothing while the centre revises its catalog."""
    if finish - begin <= _SECOND:
        raise InputError(
            f"The service refuses even the one second from {show_time(begin)} as too large. "
            "Raise the minimum magnitude or shrink the region."
        )
    middle = begin + (finish - begin) // 2
    return [(middle, finish), (begin, middle)]


def _joined(pieces: list[Rows], url: str) -> Catalog:
    tables = [piece.table for piece in pieces if len(piece.table)]
    if not tables:
        raise _nothing(url)
    table = pd.concat(tables, ignore_index=True)
    broken = [line for piece in pieces for lines in piece.broken.values() for line in lines]
    rows = Rows.numbered(table, pieces[-1].format)
    if broken:
        rows.broken["broken in the service's reply"] = broken
    # Nobody can be asked here, and the standard says what the columns mean.
    depth = find_roles(list(table), {}).get("depth")
    columns = {} if depth is None else {"depth": depth + 1}
    options = Options(columns, missing_magnitudes=(9.9, 9.99, "none"))
    try:
        return clean(rows, options)
    except Unsettled as question:
        # The standard says kilometres, but some centres send metres under that header.
        in_metres = question.answers.get("depth_unit") == "m"
        if in_metres:
            warn(f"{question} They are converted.")
        return clean(rows, replace(options, depth_unit="m" if in_metres else "km"))


def _nothing(url: str) -> InputError:
    return InputError(
        f"{url} has no earthquakes in this selection, so nothing was written. Check the region's "
        "order (west, east, south, north), or widen the period or the thresholds."
    )
