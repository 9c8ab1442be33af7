"""Choosing the region, the threshold and the years to fit. Callers pass only what was known."""

import math

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import (
    BIN,
    FEWEST_FOR_COMPLETENESS,
    FEWEST_FOR_FIT,
    completeness,
)
from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import DAY
from flexetas.errors import warn
from flexetas.models.generic import WORLD_THRESHOLD

YEAR = 365 * DAY
# From each magnitude, the degrees from the epicentre to the sides of its box.
HALF_SIDES = {8.0: 5.0, 7.0: 3.0, 6.5: 2.0, 5.5: 1.0, -math.inf: 0.5}
STRAY = 0.01  # degrees
DEEP = 70  # km, where shallow earthquakes end by convention
# A larger shock this long before the named one belongs to the same sequence.
LEAD_UP = 30 * DAY
# The years that are fitted: the usual number, and more while the events are too few.
YEARS = (10, 20, 40)
# These keep the fit and the simulations to seconds.
MOST_FITTED, MOST_SINCE, WIDEST_RANGE = 4000, 10_000, 4.0


def box_around(shock: Catalog) -> Region:
    """A box about the rounded epicentre that holds the aftershock zone."""
    half = next(side for size, side in HALF_SIDES.items() if shock.magnitude[0] >= size)
    digits = 0 if half >= 3 else 1
    x, y = (round(float(degrees[0]), digits) for degrees in (shock.longitude, shock.latitude))
    # Toward the poles a degree of longitude is too short.
    wide = round(min(half * max(0.6 / math.cos(math.radians(y)), 1), 60), 1)
    return Region.box(*np.round([x - wide, x + wide, max(y - half, -90), min(y + half, 90)], 1))


def largest_shock(known: Catalog, mainshock: Catalog, region: Region | None) -> Catalog:
    """The sequence's largest event so far, which is the mainshock unless another is larger."""
    near = known.select(region=region or box_around(mainshock), start=mainshock.time[0] - LEAD_UP)
    if len(near) and near.magnitude.max() > mainshock.magnitude[0]:
        return near[[int(near.magnitude.argmax())]]
    return mainshock


def region_for(known: Catalog, mainshock: Catalog, largest: Catalog) -> Region:
    """The largest shock's box, less what a regional catalog does not reach."""
    box = box_around(largest)
    west, east, south, north = box.bounds
    if known.region is not None:
        x, y = known.region.outline(0.5).T
    elif np.count_nonzero(known.time < mainshock.time[0]) >= FEWEST_FOR_FIT:
        x, y = known.longitude, known.latitude
    else:
        return box
    # A few events stray just past the edge of a selection, but the shocks must stay inside.
    x, y = (
        np.r_[values.min() + STRAY, values.max() - STRAY, shocks]
        for values, shocks in (
            (box.unwrap(x), box.unwrap(np.r_[mainshock.longitude, largest.longitude])),
            (y, np.r_[mainshock.latitude, largest.latitude]),
        )
    )
    west, south = np.maximum([west, south], np.floor(np.round([x.min(), y.min()], 6) * 10) / 10)
    east, north = np.minimum([east, north], np.ceil(np.round([x.max(), y.max()], 6) * 10) / 10)
    if not (west < east and south < north):
        return box
    region = Region.box(west, east, south, north)
    if is_only_part(region, largest):
        warn(
            f"The catalog seems to cover only part of the area where aftershocks may come, so the "
            f"forecast is for that part. One that covers {','.join(f'{s:g}' for s in box.bounds)} "
            "(west, east, south, north) would give the whole.",
        )
    return region


def is_only_part(region: Region, largest: Catalog) -> bool:
    """Whether the region stops less than halfway from the middle of the shock's box to a side."""
    box = box_around(largest)
    middle = np.array(box.centre)
    x, y = ((box.vertices + middle) / 2).T
    return not region.contains(x, y).all()


def depth_for(mainshock: Catalog, largest: Catalog) -> float:
    """100 km, or at least 50 km below a deep shock."""
    depth = np.fmax(mainshock.depth[0], largest.depth[0])
    return 50.0 * math.ceil(depth / 50 + 1) if depth > DEEP else 100.0


def period_and_threshold(
    known: Catalog,
    local: Catalog,
    largest: Catalog,
    start: np.datetime64 | None,
    end: np.datetime64,
    threshold: float | None,
) -> tuple[np.datetime64, float]:
    """The start of the fit and the threshold, where they are None.

    `known` is the whole catalog so far, and `local` its events in the region and its depths.
    """
    first = known.time[0].astype("datetime64[D]").astype("datetime64[us]")
    if known.start is not None and len(known.select(end=end)) < FEWEST_FOR_COMPLETENESS:
        first = known.start
    # A catalog that starts with the shock gets a month's silence, which makes the background small.
    first = min(first, end - (DAY if known.time[0] < end else LEAD_UP))
    starts = [max(first, end - years * YEAR) for years in YEARS] if start is None else [start]
    tried = []
    for begin in starts:
        earlier = local.between(begin, end)
        lowest = threshold
        if lowest is None:
            lowest = _threshold(known, earlier, local.select(start=end), largest.magnitude[0])
        tried.append((begin, lowest))
        if len(earlier.select(min_magnitude=lowest)) >= FEWEST_FOR_FIT:
            return begin, lowest
    return tried[0]


def _threshold(known: Catalog, earlier: Catalog, since: Catalog, largest: float) -> float:
    """The lowest tenth at which the catalog is complete and the work is small."""
    # Unrounded magnitudes stop just above the catalog's own cut.
    floor = float(known.magnitude.min()) - BIN / 4
    floor = math.ceil(floor / BIN) / 10
    if len(known) < 10:
        floor = min(floor, WORLD_THRESHOLD) if known.min_magnitude is None else known.min_magnitude
        warn(
            "The catalog is too short to show how complete it is, and is taken to hold every "
            "event above the threshold. If it does not, the forecast is too low: give "
            "--min-magnitude.",
        )
    bounds = [floor, min(largest - WIDEST_RANGE, WORLD_THRESHOLD)]
    # Networks change, so each half of the years must be complete. Failing those, anything will do.
    samples = []
    if len(earlier):
        older = earlier.time < earlier.time[0] + (earlier.time[-1] - earlier.time[0]) / 2
        samples = [earlier[older], earlier[~older]]
    for choice in (samples, [earlier], [known]):
        if usable := [sample for sample in choice if len(sample) >= FEWEST_FOR_COMPLETENESS]:
            bounds += [_complete_from(sample, floor) for sample in usable]
            break
    for events, most in ((earlier, MOST_FITTED), (since, MOST_SINCE)):
        if len(events) > most:
            bounds.append(np.sort(events.magnitude)[-most - 1] + 2 * STORAGE_ERROR)
    return math.ceil((max(bounds) - STORAGE_ERROR) / BIN) / 10


def _complete_from(events: Catalog, floor: float) -> float:
    """The floor if its bin is as full as any, within chance; or else just above the fullest."""
    mode = completeness(events)
    first, fullest = (
        np.count_nonzero(np.abs(events.magnitude + STORAGE_ERROR - low - BIN / 2) < BIN / 2)
        for low in (floor, mode)
    )
    return floor if fullest - first <= 2 * np.sqrt(fullest + first) else mode + BIN
