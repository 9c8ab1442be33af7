"""Finding events that appear twice, as they do in joined downloads."""

import numpy as np
import pandas as pd

from flexetas.catalogs.events import COLUMNS

# Revisions of one event lie within so long, and so many degrees, of each other.
_SAME_TIME, _SAME_PLACE = np.timedelta64(60, "s"), 1.5


def find_duplicates(
    values: dict[str, np.ndarray], columns: dict[str, pd.Series], valid: np.ndarray
) -> np.ndarray:
    """Rows that repeat another: by id, keeping the latest revision, or in all five values."""
    repeated = np.zeros(len(valid), dtype=bool)
    ids = pd.factorize(columns["id"])[0] if "id" in columns else np.full(len(valid), -1)
    # A column with a handful of values names no events, whatever its header says.
    if 10 * (ids.max() + 1) < np.count_nonzero(ids >= 0):
        ids[:] = -1
    named = np.flatnonzero(valid & (ids >= 0))
    shared = named[np.bincount(ids[named])[ids[named]] > 1]
    if len(shared):
        shared = shared[np.lexsort((values["time"][shared], ids[shared]))]
        # Files may each count from 1, or make ids of the minute, so an id alone proves nothing.
        time, longitude, latitude = (values[name][shared] for name in COLUMNS[:3])
        east = ((np.diff(longitude) + 180) % 360 - 180) * np.cos(np.radians(latitude[1:]))
        new = (np.diff(ids[shared]) != 0) | (np.diff(time) > _SAME_TIME)
        new |= np.hypot(east, np.diff(latitude)) > _SAME_PLACE
        versions = pd.DataFrame({"event": np.cumsum([0, *new]), "row": shared, "updated": 0})
        if "updated" in columns:
            stamps = columns["updated"].iloc[shared]
            versions["updated"] = pd.to_datetime(
                stamps, format="ISO8601", utc=True, errors="coerce"
            ).array
        versions = versions.sort_values(["updated", "row"], na_position="first")
        repeated[versions["row"][versions.duplicated("event", keep="last")]] = True
    rows = np.flatnonzero(valid & ~repeated)
    rows = rows[pd.Index(values["time"][rows]).duplicated(keep=False)]
    tied = pd.DataFrame({name: column[rows] for name, column in (values | {"id": ids}).items()})
    # A row with no id may repeat one that has an id, so those that have one come first.
    tied = tied.sort_values("id", ascending=False, kind="stable")
    is_repeat = tied.duplicated() | (tied.duplicated(list(values)) & (tied["id"] < 0))
    repeated[rows[tied.index[is_repeat]]] = True
    return repeated
