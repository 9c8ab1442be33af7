"""Sets of periods, as arrays of rows [start, end)."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexetas.catalogs.times import show_time, to_period
from flexetas.errors import InputError

# These stand for a side that is left open.
EARLIEST: np.datetime64 = np.datetime64("0001-01-01", "us")
LATEST: np.datetime64 = np.datetime64("9999-12-31", "us")
NO_SPANS = np.empty((0, 2), "datetime64[us]")


def to_spans(name: str, given: Any) -> np.ndarray:
    """From one period or a list of them. A period is (start, end) or "START/END"."""
    if given is None:
        return NO_SPANS
    several = isinstance(given, list | tuple | np.ndarray) and all(map(_sides, given))
    rows = []
    for period in given if several else [given]:
        if not (sides := _sides(period)):
            raise InputError(
                f"{name} takes periods such as 2011-03-01/2011-03-09, not {period!r}. Leave a side "
                "empty to leave it open. In Python a pair (start, end) serves too."
            )
        rows.append(to_period(sides[0] or EARLIEST, sides[1] or LATEST))
    return difference(rows, NO_SPANS)


def _sides(period: Any) -> list[Any]:
    sides = period.split("/") if isinstance(period, str) else period
    if not isinstance(sides, list | tuple | np.ndarray) or len(sides) != 2:
        return []
    # NumPy takes the first instant of 1970 for false.
    return [str(side) if isinstance(side, np.datetime64) else side for side in sides]


def within(spans: np.ndarray, times: ArrayLike) -> np.ndarray:
    """Whether each time is in any span."""
    begun, ended = (np.searchsorted(np.sort(side), times, "right") for side in spans.T)
    return begun > ended


def difference(spans: Any, others: Any) -> np.ndarray:
    """The time that is in `spans` and not in `others`, as sorted spans that do not touch."""
    spans, others = (np.array(each, NO_SPANS.dtype).reshape(-1, 2) for each in (spans, others))
    spans, others = (each[each[:, 0] < each[:, 1]] for each in (spans, others))
    bounds = np.union1d(spans, others)
    kept = within(spans, bounds) & ~within(others, bounds)
    return bounds[np.diff(kept, prepend=False)].reshape(-1, 2)


def between(spans: Any, start: np.datetime64, end: np.datetime64) -> np.ndarray:
    """Their part from `start` to `end`."""
    return difference(spans, [(EARLIEST, start), (end, LATEST)])


def show_spans(spans: np.ndarray) -> list[str]:
    """Each as START/END, to the second."""
    return [
        "/".join(show_time(side.astype("M8[s]")) * bool(EARLIEST < side < LATEST) for side in span)
        for span in spans
    ]
