"""What share of the events above its threshold a catalog sees at a time."""

import numpy as np

from flexetas.process.events import PlaneEvents

# Only this many of the largest shocks are followed by a gap, and only for this share of the period.
MOST_GAPS, LONGEST_GAP = 6, 0.01


def complete_periods(events: PlaneEvents, end: float) -> list[tuple[float, float]]:
    """[0, end) without the time after large shocks in which events at the threshold are missed.

    That lasts 10^((M − 4.5 − threshold) / 0.75) days (Helmstetter, Kagan and Jackson 2006).
    """
    shocks = events.targets[events.time[events.targets] < end]
    shocks = np.sort(shocks[np.argsort(-events.excess[shocks], kind="stable")[:MOST_GAPS]])
    lengths = np.minimum(10 ** ((events.excess[shocks] - 4.5) / 0.75), LONGEST_GAP * end)
    periods, start = [], 0.0
    for time, length in zip(events.time[shocks], lengths, strict=True):
        if time >= start:
            periods.append((start, float(np.nextafter(time, np.inf))))
        start = max(start, time + length)
    return periods + [(start, end)] * int(start < end)
