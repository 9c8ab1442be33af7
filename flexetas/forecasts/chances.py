"""The chance of at least one large event, from all the simulated events and not the few large.

Let q_i be the chance that an event at the time of event i is large enough. Then

    P(at least one) = E[Σ q_i over a run's events, up to and including its first large one],

since the sum is the compensator of the first large event. So every event tells of the chance.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely

from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import Region, overlap
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.core.cell_rates import CellRates
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.rates import Rates
from flexetas.engine.threads import Array
from flexetas.extensions.cascades import Cascades
from flexetas.numerics import TINY
from flexetas.numerics.plane import KM_PER_DEGREE
from flexetas.numerics.steps import Steps

# So many simulated events give a chance to about 4%, clustered as they are.
ENOUGH_EVENTS = 2000
# Under this many, the time is so short that events hardly cluster, and the rates say more.
FEWEST_EVENTS = 100
# An area's rate is summed over this many cells a side.
CELLS_ACROSS = 24


class Sample(NamedTuple):
    """The events of so many runs over so many days, sorted by run and `day`."""

    events: pd.DataFrame
    runs: int
    days: float


def families(parents: Array) -> Array:
    """The row of each event's first simulated ancestor, from parents' rows, negative for none."""
    first = np.where(parents < 0, np.arange(len(parents)), parents)
    while not np.array_equal(first, first[first]):
        first = first[first]
    return first


def chance(
    rates: Rates, law: MagnitudeLaw, sample: Sample, magnitude: float, area: Region
) -> float:
    """The chance of an event at or above `magnitude` in the area, during the sample's days.

    An area with too few simulated events borrows those of its surroundings, which are cut into
    tiles of its own size. What one family does in one tile is a cluster, and each cluster stands
    for one in the area with the chance `share`: the area's part of the surroundings' rate.
    """
    if len(sample.events) < FEWEST_EVENTS:
        middle = np.array([sample.days / 2])
        large_share = _large_shares(rates, law, magnitude, middle).item()
        expected = _expected(rates, area, sample.days) * _growth(rates, law, sample.days)
        return float(-np.expm1(-large_share * expected))
    around, events = area, sample.events
    if area != rates.model.region:
        around, events = _surroundings(area, events)
    share = 1.0
    if around != area:
        share = min(_expected(rates, area, sample.days) / _expected(rates, around, sample.days), 1)
        # A cluster ends with its first large event.
        large = events["magnitude"] >= magnitude - STORAGE_ERROR
        clusters = [events["run"], events["family"], *_tiles(area, events)]
        events = events[large.groupby(clusters).cumsum() == large]
    run = events["run"].to_numpy()
    large = events["magnitude"].to_numpy() >= magnitude - STORAGE_ERROR
    hits = np.bincount(run[large], minlength=sample.runs)
    earlier_hits = np.cumsum(large) - large - (np.cumsum(hits) - hits)[run]
    shares = _large_shares(rates, law, magnitude, events["day"].to_numpy())
    computed = share * shares @ (1 - share) ** earlier_hits / sample.runs
    counted = 1 - np.mean((1 - share) ** hits)
    # Counting is the steadier near 1. This solves P = P · counted + (1 − P) · computed.
    return float(computed / (1 - counted + computed + TINY))


def _surroundings(area: Region, events: pd.DataFrame) -> tuple[Region, pd.DataFrame]:
    """The area, or else the least box round it that holds enough events; and those events."""
    inside = area.contains(events["longitude"], events["latitude"])
    if inside.sum() >= min(ENOUGH_EVENTS, len(events)):
        return area, events[inside]
    west, east, south, north = area.bounds
    longitude, latitude = area.unwrap(events["longitude"]), events["latitude"].to_numpy()
    beyond = np.max([west - longitude, longitude - east, south - latitude, latitude - north], 0)
    margin = max(np.sort(beyond)[:ENOUGH_EVENTS][-1], 0)
    sideways = min(margin, (360 - east + west) / 2)
    box = Region.polygon(
        [(x, max(south - margin, -90)) for x in np.linspace(west - sideways, east + sideways, 4)]
        + [(x, min(north + margin, 90)) for x in np.linspace(east + sideways, west - sideways, 4)]
    )
    return box, events[beyond <= margin]


def _tiles(area: Region, events: pd.DataFrame) -> tuple[Array, Array]:
    """Each event's column and row among squares as large as the area."""
    side = np.sqrt(area.area) / KM_PER_DEGREE
    east = area.unwrap(events["longitude"]) * np.cos(np.radians(area.centre[1]))
    return east // side, events["latitude"].to_numpy() // side


def _expected(rates: Rates, area: Region, days: float) -> float:
    """The events from the background and the known parents, in the region's part of an area."""
    region = rates.model.region
    direct = _direct(rates, overlap(region, area))
    cells, rate = direct.cells, rates.in_cells(direct, np.zeros(1), days)
    # Where the region leaves an area in several pieces, `overlap` has not cut it.
    middles = shapely.points(*np.meshgrid(region.unwrap(cells.longitude), cells.latitude))
    return float(rate[0, shapely.dwithin(region.shape, middles, cells.size)].sum() * days)


def _growth(rates: Rates, law: MagnitudeLaw, days: float) -> float:
    """The factor by which cascades raise the region's count, those of unknown days included."""
    direct = _direct(rates, rates.model.region)
    (rate,) = rates.in_cells(direct, np.zeros(1), days)
    before = rate.sum()
    Cascades(direct).add_to(rate, rates, law, min(rates.state.unknown_from, 0), 0, days)
    return float(rate.sum() / (before + TINY))


def _direct(rates: Rates, area: Region) -> CellRates:
    west, east, south, north = area.bounds
    cells = Cells(area, max(east - west, north - south) / CELLS_ACROSS)
    return CellRates(rates.model, cells, averaged=True)


def _large_shares(rates: Rates, law: MagnitudeLaw, magnitude: float, days: Array) -> Array:
    """q on these days. It is higher in a coda, which hides only small events."""
    sight = rates.state.sight.as_of(min(rates.state.unknown_from, 0))
    large = law.values >= magnitude - STORAGE_ERROR
    changes = sight.factor.changes
    seen = law.probabilities * sight.chances(law.values, np.r_[-np.inf, changes])
    return Steps(changes, seen @ large / (seen.sum(axis=1) + TINY))(days)
