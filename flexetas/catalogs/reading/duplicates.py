"""Finding events that appear twice, as they do in joined downloads."""

import numpy as np
import pandas as pd

_SAME_EVENT = np.timedelta64(60, "s")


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
        # Joined files may each count from 1, so one id is one event only at nearly one time.
        new = (np.diff(ids[shared]) != 0) | (np.diff(values["time"][shared]) > _SAME_EVENT)
        versions = pd.DataFrame({"event": np.cumsum([0, *new]), "row": shared, "updated": 0})
        if "updated" in columns:
            stamps = columns["updated"].iloc[shared]
            versions["updated"] = pd.to_datetime(
                stamps, format="ISO8601", utc=True, errors="coerce"
            ).array
        versions = versions.sort_values(["updated", "row"], na_position="first")
        repeated[versions["row"][versions.duplicated("event", keep="last")]] = True
    rows, is_tied = by_time(values["time"], np.flatnonzero(valid & ~repeated))
    rows = rows[is_tied]
    tied = pd.DataFrame({name: column[rows] for name, column in (values | {"id": ids}).items()})
    repeated[rows[tied.duplicated().to_numpy()]] = True
    return repeated


def by_time(times: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in time order, and which of them share their time with another."""
    ticks = times.view(np.int64)[rows]
    if np.any(ticks[1:] < ticks[:-1]):
        order = np.argsort(ticks, kind="stable")
        rows, ticks = rows[order], ticks[order]
    same = np.r_[False, ticks[1:] == ticks[:-1], False]
    return rows, (same[1:] | same[:-1])[: len(rows)]
