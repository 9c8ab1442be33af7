"""Catalogs from other libraries: ObsPy's objects and formats, pyCSEP's, and JSON."""

import io
import json
import re
import warnings
from contextlib import redirect_stderr, redirect_stdout
from importlib.util import find_spec
from typing import Any

import pandas as pd

from flexetas.catalogs.reading.quakeml import read_quakeml
from flexetas.catalogs.reading.rows import Rows
from flexetas.errors import InputError, warn

_RANDOM_ID = r"^smi:local/[\da-f]{8}-[\da-f-]{27}(/event/|/|$)"
_PYCSEP = "id unix_milliseconds latitude longitude depth magnitude"


def from_obspy(catalog: Any, format: str = "ObsPy catalog") -> Rows:
    """By way of QuakeML, so that one rule chooses each event's origin and magnitude."""
    # ObsPy alters, or warns of, ids that are not QuakeML's, so those are taken from the events.
    with warnings.catch_warnings(action="ignore"):
        catalog.write(content := io.BytesIO(), format="QUAKEML")
    rows = read_quakeml(content.getvalue())
    assert rows is not None
    table = rows.table.drop(columns="place").assign(id=[str(each.resource_id) for each in catalog])
    return Rows.numbered(table, format)


def from_pycsep(catalog: Any) -> Rows:
    """The events of a pyCSEP catalog, whose times are milliseconds since 1970."""
    table = pd.DataFrame(catalog.catalog)
    table["origin_time"] = table["origin_time"].to_numpy().astype("datetime64[ms]")
    table["id"] = [name.decode() if isinstance(name, bytes) else name for name in table["id"]]
    return Rows.numbered(table, "pyCSEP catalog")


def read_with_obspy(content: bytes) -> Rows | None:
    """Any other format that ObsPy knows, such as Nordic or SC3ML; None if it knows none."""
    if find_spec("obspy") is None:
        return None
    try:
        # A parser that tries a file of another format complains in every way that it can.
        with (
            warnings.catch_warnings(record=True) as complaints,
            redirect_stderr(io.StringIO()),
            redirect_stdout(io.StringIO()),
        ):
            warnings.simplefilter("always", UserWarning)
            import obspy

            catalog = obspy.read_events(io.BytesIO(content))
    except Exception:
        # Its many parsers fail in many ways, which all mean the same here.
        return None
    format = getattr(catalog[0], "_format", "") if len(catalog) else ""
    # ObsPy takes nearly any table of numbers for one of these.
    if format in ("", "ZMAP", "CSV", "SCARDEC"):
        return None
    # ObsPy skips an event that it cannot read, and says so only in a warning.
    if said := [str(each.message) for each in complaints if issubclass(each.category, UserWarning)]:
        warn(f"ObsPy warned {len(said):,} times, and may have skipped events: {said[0][:200]!r}")
    rows = from_obspy(catalog, f"{format}, through ObsPy")
    # ObsPy makes up a new part of each id, or the whole of it, at every reading.
    rows.table["id"] = [re.sub(_RANDOM_ID, "", name) or None for name in rows.table["id"]]
    return rows


def read_json(content: bytes) -> Rows:
    """GeoJSON points as USGS serves them, pyCSEP's catalog, or a list with an object an event."""
    try:
        document = json.loads(content)
        if isinstance(document, list) and "coordinates" in str(document[0].get("geometry")):
            document = {"features": document}
        if isinstance(document, list):
            return Rows.numbered(pd.json_normalize(document), "JSON")
        if "catalog" in document:
            table = pd.DataFrame(document["catalog"], columns=_PYCSEP.split())
            return Rows.numbered(table, "pyCSEP JSON")
        events = []
        for feature in document["features"]:
            place = (feature["geometry"] or {}).get("coordinates", [])
            position = dict(zip(("longitude", "latitude", "depth"), place, strict=False))
            events.append({"id": feature.get("id")} | position | feature["properties"])
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(
            "It is JSON, but not a whole GeoJSON collection, pyCSEP catalog or list of events. "
            "Export the catalog as CSV."
        ) from None
    return Rows.numbered(
        pd.DataFrame(events, columns=None if events else _PYCSEP.split()), "GeoJSON"
    )
