"""Whether a catalog has the area, magnitudes and depths that a model, forecast or fit needs.

What it declares is certain, and is refused. What its events only suggest gets a warning.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from flexetas.catalogs import gaps
from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.region import Region, show_bounds
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import DAY
from flexetas.errors import InputError, warn

# A missing area, time or range of magnitudes matters from this share of the events.
SMALLEST_SHARE = 0.05
FAR_DEGREES, FEWEST_REAL = 5, 10
_FIX = "Pass a catalog that covers it"


@dataclass(frozen=True, kw_only=True)
class Need:
    """The events that a computation takes for complete, and what is known of them beforehand.

    Attributes:
        owner: Whose need it is, as messages name it: "model", "forecast" or "fit".
        start, end: The period whose events are used.
        as_history: Whether they are only parents of what follows, and are not scored.
        per_day: The rate between sequences.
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
    per_day: float = 0.0
    places: np.ndarray | None = None
    magnitudes: np.ndarray | None = None
    fitted: Catalog | None = None

    def counted(self, catalog: Catalog) -> Catalog:
        """The catalog's events in the region and the thresholds."""
        inside = catalog[self.region.contains(catalog.longitude, catalog.latitude)]
        return inside.select(min_magnitude=self.min_magnitude, max_depth=self.max_depth)


def check_extent(catalog: Catalog, need: Need) -> None:
    """Refuse a catalog that is declared too narrow, and warn of one that seems to be."""
    check_is_catalog(catalog)
    inside = catalog[need.region.contains(catalog.longitude, catalog.latitude)]
    if not len(inside):
        refuse_if_unrelated(catalog, need)
    _refuse_if_narrower(catalog, need)
    counted = need.counted(inside)
    for doubts in (_areas(inside, need), _magnitudes(counted, need), _depths(counted, need)):
        if doubt := next(doubts, None):
            warn(doubt)


def _refuse_if_narrower(catalog: Catalog, need: Need) -> None:
    whose, floor, depth = f"the {need.owner}'s", need.min_magnitude, catalog.max_depth
    if catalog.region is not None and not _covers(catalog.region, need.region):
        raise InputError(
            f"The catalog was selected within {_box(catalog.region.bounds)}, so it does not cover "
            f"{whose} region, {_box(need.region.bounds)}. {_FIX}."
        )
    cut = catalog.min_magnitude
    if floor is not None and cut is not None and cut > floor + STORAGE_ERROR:
        raise InputError(
            f"The catalog was cut at magnitude {cut:g}, so it does not cover "
            f"{whose} magnitudes. Pass a catalog that goes down to {floor:g}, or fit a model with "
            "its threshold."
        )
    deepest = need.max_depth if need.fitted is None else np.fmax.reduce(need.fitted.depth)
    if depth is not None and deepest is not None and depth + 1e-5 < deepest:
        raise InputError(
            f"The catalog was cut at a depth of {depth:g} km, so it does not cover {whose} depths. "
            f"Pass a catalog that goes down to {deepest:g} km."
        )


def refuse_if_unrelated(catalog: Catalog, need: Need) -> None:
    """Refuse a catalog from another part of the world."""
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


def _areas(inside: Catalog, need: Need) -> Iterator[str]:
    region, whose = need.region, f"the {need.owner}'s region"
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


def _magnitudes(counted: Catalog, need: Need) -> Iterator[str]:
    floor, seen = need.min_magnitude, np.unique(counted.magnitude)
    if need.magnitudes is None or floor is None or len(seen) < 2:
        return
    values, chances = need.magnitudes.T
    # Rounding alone leaves less than a step empty.
    step = min(np.diff(seen).min(), 0.1)
    share = chances[values < seen[0] - step / 2].sum() * (seen[0] - floor > 0.99 * step)
    if share > SMALLEST_SHARE and _missed(share, len(counted)):
        yield (
            f"The catalog has no event below magnitude {seen[0]:g}, where {share:.0%} are "
            f"expected. It does not seem to cover the {need.owner}'s magnitudes. Pass a catalog "
            f"that goes down to {floor:g}, or fit a model with its threshold."
        )
    share = chances[values > seen[-1] + step / 2].sum()
    if need.fitted is not None and _missed(share, len(counted)):
        yield (
            f"The catalog has no event above magnitude {seen[-1]:g}, where the model expects "
            f"{share * len(counted):,.0f}. It does not seem to cover the largest magnitudes, "
            "which trigger most. Pass a catalog with no upper limit, on the model's scale."
        )


def _depths(counted: Catalog, need: Need) -> Iterator[str]:
    fitted = np.empty(0) if need.fitted is None else need.fitted.depth
    fitted, seen = fitted[np.isfinite(fitted)], counted.depth[np.isfinite(counted.depth)]
    if len(fitted) and len(seen):
        share = float(np.mean(fitted > seen.max()))
        # The events of one sequence share a depth.
        days = (counted.time[-1] - counted.time[0]) / DAY
        if share > SMALLEST_SHARE and _missed(share, min(len(seen), need.per_day * days)):
            yield (
                f"The catalog has no event deeper than {seen.max():g} km, as {share:.0%} of the "
                f"fitted events are. It does not seem to cover their depths. {_FIX}."
            )


def _missed(share: float, events: float) -> bool:
    """Whether so many independent events cannot all have missed a range with this share."""
    return bool(gaps.improbable(-np.log(max(1 - share, 1e-3)) * events, 1))


def _covers(outer: Region, inner: Region) -> bool:
    return outer == inner or bool(outer.contains(*inner.outline(0.5).T).all())


def _box(bounds: tuple[float, ...] | np.ndarray) -> str:
    return show_bounds(np.round(bounds, 2))
