"""Whether a catalog covers what a model, a forecast or a fit needs of it.

The check reads what the catalog declares and what it holds. It only warns or refuses: no result
depends on it, so it may look at events that a forecast may not.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from flexetas.catalogs import gaps
from flexetas.catalogs.catalog import Catalog, goes_on
from flexetas.catalogs.doubles import warn_of_doubles
from flexetas.catalogs.region import Region
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import DAY, show_time
from flexetas.errors import InputError, warn

# Files often end early, so less evidence is asked at an end that the catalog does not declare:
# this many days and expected events, or the larger number of events in however short a time.
EDGE_DAYS, EDGE_EVENTS, MANY_EVENTS = 7, 3, 7
# Files are seldom months short, so a catalog with fewer events a day needs more evidence.
SPARSE_RATE, SPARSE_EVENTS = 0.25, 5
# No sequence stops dead for this many of its own gaps: at such an end, and elsewhere.
EDGE_PACES, MANY_PACES = 100, 300
# A missing area or range of small magnitudes matters from this share of the events.
SMALLEST_SHARE = 0.05
FAR_DEGREES, FEWEST_REAL = 5, 10
_FIX = "Pass a catalog that covers it"


@dataclass(frozen=True, kw_only=True)
class Need:
    """The events that a computation takes for complete, and what is known of them beforehand.

    Attributes:
        owner: Whose need it is, as messages name it: "model", "forecast" or "fit".
        start, end: The period whose events are used.
        as_history: Whether they are parents of what follows, so that a single one may matter.
        per_day: The rate between sequences; None takes it from the catalog.
        places: Rows (longitude, latitude, weight) of where events are expected.
        magnitudes: Rows (magnitude, probability).
        fitted: The events that the model was fitted to.
    """

    owner: str
    region: Region
    start: np.datetime64
    end: np.datetime64
    min_magnitude: float | None = None
    max_depth: float | None = None
    as_history: bool = False
    per_day: float | None = None
    places: np.ndarray | None = None
    magnitudes: np.ndarray | None = None
    fitted: Catalog | None = None


def check_coverage(catalog: Catalog, need: Need) -> None:
    """Warn of each gap in the catalog, and refuse one from another part of the world."""
    if not isinstance(catalog, Catalog):
        raise InputError(f"Expected a Catalog, not {type(catalog).__name__}. Use read_catalog.")
    inside = catalog[need.region.contains(catalog.longitude, catalog.latitude)]
    if not len(inside):
        _refuse_if_unrelated(catalog, need)
    counted = inside.select(min_magnitude=need.min_magnitude, max_depth=need.max_depth)
    used = counted[slice(*np.searchsorted(counted.time, [need.start, need.end]))]
    narrower = [
        next(found, None)
        for found in (
            _areas(catalog, inside, need),
            _magnitudes(counted, used, need),
            _depths(catalog, counted, need),
        )
    ]
    # A catalog that is too narrow has long silences for that reason alone.
    for gap in (*narrower, *_times(catalog, counted, need, whole=not any(narrower))):
        if gap:
            warn(gap)
    warn_of_doubles(used)


def check_training(catalog: Catalog, history: Catalog | None) -> None:
    """Check that a catalog fills its own selection, and that its history leads up to it."""
    assert catalog.region and catalog.start is not None and catalog.end is not None
    need = Need(
        owner="fit",
        region=catalog.region,
        start=catalog.start,
        end=catalog.end,
        max_depth=catalog.max_depth,
    )
    check_coverage(catalog, need)
    if history is None:
        return
    _refuse_if_unrelated(history, need)
    earlier = history.time[need.region.contains(history.longitude, history.latitude)]
    earlier = earlier[earlier < need.start]
    if len(earlier):
        before = replace(need, start=earlier[-1], end=need.start, as_history=True)
        rate = gaps.quiet_rate(np.diff(catalog.time) / DAY)
        for gap in _times(history, history, replace(before, per_day=rate), whole=True):
            warn(gap.replace("The catalog", "The history", 1))


def _refuse_if_unrelated(catalog: Catalog, need: Need) -> None:
    if len(catalog) < FEWEST_REAL or (catalog.region and _covers(catalog.region, need.region)):
        return
    west, east, south, north = need.region.bounds
    x, y = need.region.unwrap(catalog.longitude), catalog.latitude
    if np.max([west - x, x - east, south - y, y - north], axis=0).min() > FAR_DEGREES:
        raise InputError(
            f"None of the catalog's {len(catalog):,} events is in or near the {need.owner}'s "
            f"region, {_box(need.region.bounds)}; its first is at longitude "
            f"{catalog.longitude[0]:g}, latitude {y[0]:g}. Pass a catalog of that region, and "
            "check that longitude and latitude are not swapped."
        )


def _times(catalog: Catalog, counted: Catalog, need: Need, whole: bool) -> Iterator[str]:
    start, end = need.start, need.end
    period = f"the {need.owner}'s period, and the gap passes for calm"
    period += ", with no aftershocks to follow" * need.as_history
    # A time that is only a date may stand for any hour of it.
    slack = float(len(catalog) > 1 and not np.any((catalog.time - catalog.time[0]) % DAY))
    if catalog.start is not None and catalog.start > start:
        yield (
            f"The catalog starts on {_when(catalog.start)}, but the {need.owner} needs the events "
            f"from {_when(start)}. It does not cover {period}. {_FIX}."
        )
        start = catalog.start
    if catalog.end is not None and catalog.end < end:
        yield (
            f"The catalog ends on {_when(catalog.end)}, but the {need.owner} needs the events up "
            f"to {_when(end)}. It does not cover {period}. {_FIX}."
        )
        end = catalog.end
    if start >= end:
        return

    if not len(catalog):
        if catalog.start is None or catalog.end is None:
            yield f"The catalog is empty, so the time up to {_when(end)} passes for calm. {_FIX}."
        return

    # Silence k runs from bounds[k] to bounds[k + 1], and may reach beyond the period.
    first, last = catalog.time[[0, -1]]
    bounds = np.r_[min(first, start), counted.time, max(last, end)]
    lengths = np.diff(bounds) / DAY
    rate = gaps.quiet_rate(lengths) if need.per_day is None else need.per_day
    paces = np.r_[0, gaps.in_paces((counted.time - end) / DAY, lengths[1:])]
    needed = (bounds[1:] > start) & (bounds[:-1] < end)
    too_long = gaps.improbable(rate * (lengths - slack), needed.sum()) & whole
    found = needed & (too_long | (paces > MANY_PACES))

    def suspect(length: float) -> bool:
        matters = need.as_history or length > 0.1 * (end - start) / DAY
        fewest = EDGE_EVENTS if rate > SPARSE_RATE else SPARSE_EVENTS
        most = fewest if matters and length > EDGE_DAYS else MANY_EVENTS
        return rate * (length - slack) > most

    known_from, known_until = _known_span(catalog, need)
    if catalog.start is None and suspect((min(end, known_from) - start) / DAY):
        found[0] = False
        yield (
            f"The catalog starts with an event on {_when(first)}, but the {need.owner} needs the "
            f"events from {_when(start)}. It does not seem to cover {period}. {_FIX}."
        )
    silent = (end - known_until) / DAY
    if catalog.end is None:
        early = silent > 0 and (suspect(silent) or paces[-1] > EDGE_PACES)
    else:
        # An end that was selected may lie beyond the file's.
        early = whole and not goes_on(catalog) and rate * (silent - slack) > MANY_EVENTS
    if early:
        found[-1] = False
        declare = "; or, if it is up to date, declare that with catalog.select(end=...)"
        yield (
            f"The catalog ends with an event on {_when(last)}, {(end - last) / DAY:,.1f} days "
            f"before {_when(end)}, up to which the {need.owner} needs the events. It does not "
            f"seem to cover {period}. {_FIX}{declare * (catalog.end is None)}."
        )
    if found.any():
        k, others = np.argmax(lengths * found), found.sum() - 1
        yield (
            f"The catalog has no event in the {need.owner}'s region and thresholds from "
            f"{_when(bounds[k])} to {_when(bounds[k + 1])}, a gap of {lengths[k]:,.1f} days that "
            f"is too long for chance{f' ({others + 1:,} gaps are)' * bool(others)}. It does "
            f"not seem to cover {period}. {_FIX}, or choose a period without the gap."
        )


def _known_span(catalog: Catalog, need: Need) -> tuple[np.datetime64, np.datetime64]:
    """The first and last event, or the ends of a training period whose outer events those are."""
    first, last = catalog.time[[0, -1]]
    fitted = need.fitted
    if fitted is None or fitted.start is None or fitted.end is None:
        return first, last
    return (
        min(first, fitted.start) if first <= fitted.time[0] else first,
        max(last, fitted.end) if last >= fitted.time[-1] else last,
    )


def _areas(catalog: Catalog, inside: Catalog, need: Need) -> Iterator[str]:
    region, whose = need.region, f"the {need.owner}'s region"
    if catalog.region is not None and not _covers(catalog.region, region):
        yield (
            f"The catalog was selected within {_box(catalog.region.bounds)}, so it does not cover "
            f"{whose}, {_box(region.bounds)}. The rest passes for calm. {_FIX}."
        )
    if not len(inside):
        return
    x, y = region.unwrap(inside.longitude), inside.latitude
    days = (inside.time - inside.time[0]) / DAY
    seen = gaps.independent_places(days, x, y)
    west, east, south, north = region.bounds
    doubt = f"It does not seem to cover {whose}, and the rest passes for calm. {_FIX}"
    sides = {
        "west of longitude": (0, -1, west),
        "east of longitude": (0, 1, east),
        "south of latitude": (1, -1, south),
        "north of latitude": (1, 1, north),
    }
    for side, (axis, sign, limit) in sides.items():
        edge = gaps.straight_edge(sign * seen[:, axis], seen[:, 1 - axis], sign * limit)
        if edge is not None and _expected_beyond(need, axis, sign, edge):
            yield f"The catalog has no event {side} {sign * edge:.2f}. {doubt}, or select less."
    if need.places is not None and need.per_day:
        box, share = gaps.emptiest_box(x, y, need.places)
        independent = min(seen[:, 2].sum(), need.per_day * days[-1])
        # A forecast's smooth rates spill into areas that are truly empty.
        least = SMALLEST_SHARE * (1 if need.fitted else 4)
        if share > least and gaps.improbable(-np.log(1.001 - share) * independent, 100):
            yield (
                f"The catalog has no event within {_box(box)}, where the {need.owner} expects "
                f"{share:.0%} of them. {doubt}."
            )


def _expected_beyond(need: Need, axis: int, sign: int, edge: float) -> bool:
    if need.places is None:
        return True
    beyond = sign * need.places[:, axis] > edge
    return bool(np.average(beyond, weights=need.places[:, 2]) > SMALLEST_SHARE)


def _magnitudes(counted: Catalog, used: Catalog, need: Need) -> Iterator[str]:
    if need.magnitudes is None or need.min_magnitude is None:
        return
    floor, declared = need.min_magnitude, counted.min_magnitude
    doubt = f"cover the {need.owner}'s magnitudes, which start at {floor:g}"
    fix = f"Pass a catalog that goes down to {floor:g}, or fit a model with its threshold."
    if declared is not None and declared > floor + STORAGE_ERROR:
        yield f"The catalog was cut at magnitude {declared:g}, so it does not {doubt}. {fix}"
    values, chances = need.magnitudes.T
    for events, when in ((counted, ""), (used, f" from {_when(need.start)} to {_when(need.end)}")):
        seen = np.unique(events.magnitude)
        if len(seen) < 2:
            continue
        # Rounding alone leaves less than a step empty.
        step = min(np.diff(seen).min(), 0.1)
        share = chances[values < seen[0] - step / 2].sum() * (seen[0] - floor > 0.99 * step)
        if share > SMALLEST_SHARE and _missed(share, len(events)):
            yield (
                f"The catalog has no event below magnitude {seen[0]:g}{when}, where {share:.0%} "
                f"are expected. It does not seem to {doubt}. {fix}"
            )
        share = chances[values > seen[-1] + step / 2].sum()
        if need.fitted is not None and events is counted and _missed(share, len(events)):
            yield (
                f"The catalog has no event above magnitude {seen[-1]:g}, where the model expects "
                f"{share * len(events):,.0f}. It does not seem to cover the largest magnitudes, "
                "which trigger most. Pass a catalog with no upper limit, on the model's scale."
            )


def _depths(catalog: Catalog, counted: Catalog, need: Need) -> Iterator[str]:
    fitted = np.empty(0) if need.fitted is None else need.fitted.depth
    fitted, seen = fitted[np.isfinite(fitted)], counted.depth[np.isfinite(counted.depth)]
    deepest = np.inf if need.max_depth is None else need.max_depth
    reach = "have no limit" if need.max_depth is None else f"go down to {deepest:g} km"
    doubt = f"cover the {need.owner}'s depths, which {reach}. Pass a catalog that does."
    if catalog.max_depth is not None and catalog.max_depth < (
        fitted.max() if len(fitted) else deepest
    ):
        yield f"The catalog was cut at a depth of {catalog.max_depth:g} km, so it does not {doubt}"
    if len(fitted) and len(seen):
        share = float(np.mean(fitted > seen.max()))
        # The events of one sequence share a depth.
        days = (counted.time[-1] - counted.time[0]) / DAY
        if share > SMALLEST_SHARE and _missed(share, min(len(seen), (need.per_day or 0) * days)):
            yield (
                f"The catalog has no event deeper than {seen.max():g} km, as {share:.0%} of the "
                f"fitted events are. It does not seem to {doubt}"
            )


def _missed(share: float, events: float) -> bool:
    """Whether so many independent events cannot all have missed a range with this share."""
    return bool(gaps.improbable(-np.log(max(1 - share, 1e-3)) * events, 1))


def _covers(outer: Region, inner: Region) -> bool:
    return outer == inner or bool(outer.contains(*inner.outline(0.5).T).all())


def _box(bounds: tuple[float, ...] | np.ndarray) -> str:
    west, east, south, north = np.round(bounds, 2)
    return f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}"


def _when(time: np.datetime64) -> str:
    return show_time(time.astype("datetime64[s]"))
