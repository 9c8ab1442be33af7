"""Finding events that appear twice, as they do in joined downloads."""

import numpy as np
import pandas as pd

_SAME_EVENT = np.timedelta64(60, "s")


def find_duplicates(
    values: dict[str, np.ndarray], columns: dict[str, pd.Series], valid: np.ndarray
) -> np.ndarray:
    """Rows that repeat another: by id, keeping the latest revision, or in all five values."""
    repeated = np.zeros(len(valid), dtype=bool)
    rows = np.flatnonzero(valid)
    ids = pd.factorize(columns["id"])[0] if "id" in columns else np.full(len(valid), -1)
    # A column with a handful of values names no events, whatever its header says.
    if 10 * (ids.max() + 1) < np.count_nonzero(ids >= 0):
        ids[:] = -1
    shared = rows[(ids[rows] >= 0) & (np.bincount(ids[rows] + 1)[ids[rows] + 1] > 1)]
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
    rows = rows[~repeated[rows]]
    rows, is_tied = by_time(values["time"], rows)
    rows = rows[is_tied]
    tied = pd.DataFrame({name: column[rows] for name, column in (values | {"id": ids}).items()})
    repeated[rows[tied.duplicated().to_numpy()]] = True
    return repeated


def by_time(times: np.ndarray, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows in time order, and which of them share their time with another."""
    ticks = times.view(np.int64)[rows]
    order = np.argsort(ticks, kind="stable")
    same = np.r_[False, np.diff(ticks[order]) == 0, False]
    return rows[order], (same[1:] | same[:-1])[: len(rows)]
