"""The running example of the chapter on large earthquakes: a sequence, a day after its shock."""

from typing import Any

from flexetas.aftershocks.mainshock import find_mainshock
from flexetas.aftershocks.sequence import AftershockSequence, aftershock_sequence
from flexetas.book.reproduce.sequences import world_catalog
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.times import DAY
from flexetas.errors import InputError

# The chapter holds every pair of the first day's events in matrices, and needs some to learn from.
FEWEST_EVENTS, MOST_EVENTS = 5, 1500


def a_day_after(catalog_file: Any, mainshock: Any) -> AftershockSequence:
    """The sequence as `flexetas aftershocks` chooses it. Without a file it is the world's."""
    catalog = world_catalog() if catalog_file is None else read_catalog(str(catalog_file))
    at = find_mainshock(catalog, mainshock, None).time[0] + DAY
    if (catalog.end or catalog.time[-1]) < at + 7 * DAY:
        raise InputError(
            "The chapter checks its forecast, so the catalog must go on for 8 days after the "
            "mainshock. For a sequence under way, use `flexetas aftershocks`."
        )
    sequence = aftershock_sequence(catalog, mainshock, at)
    magnitudes = sorted(sequence.so_far.magnitude, reverse=True)
    if len(magnitudes) < FEWEST_EVENTS:
        raise InputError(
            f"Only {len(magnitudes)} events followed the mainshock within a day, and the chapter "
            f"needs {FEWEST_EVENTS}. Choose a larger shock, or a catalog with smaller events."
        )
    if len(magnitudes) <= MOST_EVENTS:
        return sequence
    return aftershock_sequence(catalog, mainshock, at, min_magnitude=magnitudes[MOST_EVENTS])
