"""The unit of time: one plain pass over all pairs of a catalog."""

import time

import numba
import numpy as np

# Larger catalogs are timed on this many events and scaled by their number of pairs.
SAMPLE = 7001
LONG = 4.0  # seconds


@numba.njit(cache=True)
def all_pairs(x, y, t):
    total = 0.0
    for i in range(len(t)):
        for j in range(i):
            squared = (x[i] - x[j]) ** 2 + (y[i] - y[j]) ** 2
            total += (1 + (t[i] - t[j]) / 0.0327) ** -1.0947 * (1 + squared / 0.00204) ** -1.668
    return total


def seconds(work, repeats=3):
    """The median time that `work` takes, and its last result. Long work runs only once."""
    times = []
    while len(times) < repeats and not (len(times) == 1 and times[0] > LONG):
        started = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - started)
    return float(np.median(times)), result


def pass_seconds(catalog):
    rows = np.unique(np.linspace(0, len(catalog) - 1, SAMPLE).astype(int))
    days = (catalog.time[rows] - catalog.time[0]) / np.timedelta64(1, "D")
    x, y = catalog.longitude[rows], catalog.latitude[rows]
    all_pairs(x[:2], y[:2], days[:2])
    sampled, _ = seconds(lambda: all_pairs(x, y, days))
    return sampled * len(catalog) * (len(catalog) - 1) / (len(rows) * (len(rows) - 1))
