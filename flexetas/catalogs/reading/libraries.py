"""Catalogs from other libraries: ObsPy's objects and formats, pyCSEP's, and USGS GeoJSON."""

import io
import json
import re
import warnings
from importlib.util import find_spec
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.rows import Rows
from flexetas.errors import InputError

_HEADERS = "time,longitude,latitude,depth (m),magnitude,magnitude_type,event_type,id"
_NDK_LINES = 5


def from_obspy(catalog: Any, format: str = "ObsPy catalog") -> Rows:
    """Each event's preferred (else first) origin and magnitude."""
    return Rows.numbered(_table([_obspy_event(event) for event in catalog]), format)


def from_pycsep(catalog: Any) -> Rows:
    """The events of a pyCSEP catalog, whose times are milliseconds since 1970."""
    table = pd.DataFrame(catalog.catalog)
    table["origin_time"] = table["origin_time"].to_numpy().astype("datetime64[ms]")
    table["id"] = [name.decode() if isinstance(name, bytes) else name for name in table["id"]]
    return Rows.numbered(table, "pyCSEP catalog")


def read_ndk(content: bytes) -> Rows:
    """Centroids and moment magnitudes of a GCMT file, which has five lines to an event."""
    if find_spec("obspy") is None:
        raise InputError('It is a GCMT ndk file, which needs ObsPy: pip install "flexetas[obspy]".')
    from obspy.io.ndk.core import ObsPyNDKException, _read_ndk

    filled = [(at + 1, line) for at, line in enumerate(content.split(b"\n")) if line.strip()]
    # Anchoring on each third line keeps a lost line from spoiling the events after it.
    starts = [
        max(0, at - 2) for at, (_, line) in enumerate(filled) if line.startswith(b"CENTROID:")
    ]
    events, numbers, broken = [], [], []
    for start, following in zip(starts, [*starts[1:], len(filled)], strict=True):
        record = b"\n".join(line for _, line in filled[start : start + _NDK_LINES])
        try:
            with warnings.catch_warnings():
                # ObsPy warns of a faulty record, which is accounted for here.
                warnings.simplefilter("ignore")
                events.append(_obspy_event(_read_ndk(io.BytesIO(record))[0]))
            numbers.append(filled[start][0])
        except (ObsPyNDKException, ValueError, LookupError):
            broken.append(filled[start][0])
        if following > start + _NDK_LINES:
            broken.append(filled[start + _NDK_LINES][0])
    faults = {"not a whole ndk record": broken} if broken else {}
    return Rows(_table(events), np.array(numbers, dtype=int), "GCMT ndk", broken=faults)


def is_ndk(content: bytes) -> bool:
    """Whether text starts as a GCMT ndk file does."""
    return re.search(rb"^CENTROID: ", content[:5000], re.MULTILINE) is not None


def read_with_obspy(content: bytes) -> Rows | None:
    """Any other format that ObsPy knows, such as Nordic or SC3ML; None if it knows none."""
    if find_spec("obspy") is None:
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", DeprecationWarning)
            import obspy

            catalog = obspy.read_events(io.BytesIO(content))
    except Exception:
        # Its many parsers fail in many ways, which all mean the same here.
        return None
    format = getattr(catalog[0], "_format", "") if len(catalog) else ""
    # ObsPy takes nearly any table of numbers for ZMAP.
    if format in ("", "ZMAP", "CSV"):
        return None
    return from_obspy(catalog, f"{format}, through ObsPy")


def read_geojson(content: bytes) -> Rows:
    """Point features with a time and a magnitude among their properties, as USGS serves them."""
    try:
        events = []
        for feature in json.loads(content)["features"]:
            place = (feature["geometry"] or {}).get("coordinates", [])
            position = dict(zip(("longitude", "latitude", "depth"), place, strict=False))
            events.append({"id": feature.get("id")} | position | feature["properties"])
    except (ValueError, TypeError, LookupError, AttributeError, RecursionError):
        raise InputError(
            "It is JSON, but not a whole GeoJSON collection of events. Export the catalog as CSV."
        ) from None
    return Rows.numbered(pd.DataFrame(events) if events else _table([]), "GeoJSON")


def _table(events: list[tuple[Any, ...]]) -> pd.DataFrame:
    return pd.DataFrame(events, columns=_HEADERS.split(","))


def _obspy_event(event: Any) -> tuple[Any, ...]:
    origin: Any = event.preferred_origin() or next(iter(event.origins), {})
    magnitude: Any = event.preferred_magnitude() or next(iter(event.magnitudes), {})
    time = origin.get("time")
    return (
        None if time is None else time.datetime,
        *(origin.get(name) for name in ("longitude", "latitude", "depth")),
        magnitude.get("mag"),
        magnitude.get("magnitude_type"),
        event.event_type,
        str(event.resource_id),
    )
