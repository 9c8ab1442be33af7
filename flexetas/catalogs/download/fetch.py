"""Downloading a catalog from an FDSN event service."""

import datetime
import json
import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.download.service import Service
from flexetas.catalogs.reading.cleaning import clean
from flexetas.catalogs.reading.rows import Options, Rows, check_size
from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import Selection
from flexetas.catalogs.times import show_time, to_period
from flexetas.errors import FlexetasWarning, InputError
from flexetas.files import atomic_path

_SECOND = np.timedelta64(1, "s")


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

    `service` is a centre's name or the address of its FDSN event service, and `timeout` the
    seconds that one reply may take. The query and its date go to `path` + ".query.json".
    Nothing is written unless the whole download succeeds.
    """
    if start is None or end is None:
        raise InputError("A download needs a period. Give its start and end (--start, --end).")
    selection = Selection.checked(region, start, end, min_magnitude, max_depth)
    first, last = to_period(start, end)
    limits = {"minmagnitude": selection.min_magnitude, "maxdepth": selection.max_depth}
    limits = {name: value for name, value in limits.items() if value is not None}
    boxes, pieces = _boxes(region), []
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
            whole = (
                first.astype("datetime64[s]"),
                (last + np.timedelta64(999_999, "us")).astype("datetime64[s]"),
            )
            windows = [whole]
            while windows:
                begin, finish = windows.pop()
                rows = centre.events(box | limits, begin, finish)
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
            "queries": [query | box for box in boxes],
            "region": json.loads(region.to_json()) if region else None,
            "events": len(catalog),
            "left_out": catalog.account.left_out,
        }
        Path(record).write_text(json.dumps(notes, indent=2) + "\n", encoding="utf-8")
    if "eventtype" not in centre.dialect and "event_type" not in catalog.table:
        caveat = f"{centre.url} does not tell event types, so the catalog may include blasts."
        warnings.warn(caveat, FlexetasWarning, stacklevel=2)
    return catalog


def _boxes(region: Region | None) -> list[dict[str, Any]]:
    """The region's bounds, cut at the date line: only some centres take longitudes past 180."""
    if region is None:
        return [{}]
    west, east, south, north = region.bounds
    spans = [(west, east)] if east <= 180 else [(west, 180.0), (-180.0, round(east - 360, 10))]
    return [
        {"minlongitude": low, "maxlongitude": high, "minlatitude": south, "maxlatitude": north}
        for low, high in spans
    ]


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
    return clean(rows, Options(depth_unit="km"))


def _nothing(url: str) -> InputError:
    return InputError(
        f"{url} has no earthquakes in this selection, so nothing was written. Check the region's "
        "order (west, east, south, north), or widen the period or the thresholds."
    )
