"""GCMT's ndk format, which has five lines of fixed columns to an event.

ObsPy is not used here: it builds every moment tensor, which takes minutes on the whole catalog.
"""

import math
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.reading.rows import Rows

_LINES = 5
_HEADERS = "time,longitude,latitude,depth (km),magnitude,magnitude_type,event_type,id"


def read_ndk(content: bytes) -> Rows:
    """Centroids, and moment magnitudes (2/3)(log₁₀ M₀ − 16.1) with M₀ in dyne cm."""
    filled = [
        (at + 1, line) for at, line in enumerate(content.decode().split("\n")) if line.strip()
    ]
    # Anchoring on each third line keeps a lost line from spoiling the events after it.
    starts = [max(0, at - 2) for at, (_, line) in enumerate(filled) if line.startswith("CENTROID:")]
    events, numbers, broken = [], [], []
    for start, following in zip(starts, [*starts[1:], len(filled)], strict=True):
        try:
            events.append(_event(*(line for _, line in filled[start : start + _LINES])))
            numbers.append(filled[start][0])
        except (ValueError, TypeError, OverflowError):
            broken.append(filled[start][0])
        if following > start + _LINES:
            broken.append(filled[start + _LINES][0])
    faults = {"not a whole ndk record": broken} if broken else {}
    table = pd.DataFrame(events, columns=_HEADERS.split(","))
    table["time"] = np.array([event[0] for event in events], dtype="datetime64[us]")
    return Rows(table, np.array(numbers, dtype=int), "GCMT ndk", broken=faults)


def _event(hypocentre: str, name: str, centroid: str, tensor: str, axes: str) -> tuple[Any, ...]:
    if not axes.startswith("V") or len(axes) < 56:
        raise ValueError("The last line is lost or cut short.")
    year, month, day = map(int, hypocentre[5:15].split("/"))
    hour, minute, second = map(float, hypocentre[16:26].split(":"))
    seconds = 3600 * hour + 60 * minute + second + float(centroid[9:18])
    time = np.datetime64(f"{year:04}-{month:02}-{day:02}", "us") + round(seconds * 1e6)
    position = float(centroid[34:42]), float(centroid[22:29]), float(centroid[47:53])
    magnitude = round(2 / 3 * (math.log10(float(axes[49:56])) + int(tensor[:2]) - 16.1), 2)
    # The id is the one that ObsPy gives, so that the two can be matched.
    event_id = f"smi:local/ndk/{name[:16].strip()}/event"
    return time, *position, magnitude, "Mwc", "earthquake", event_id
