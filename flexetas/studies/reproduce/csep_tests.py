"""pyCSEP's number, spatial and paired T tests of a run of daily forecasts.

The tests are made for one forecast, issued before its period. Each daily forecast has seen the
days before it, so their summed map has seen the events that it is tested on. That does no harm
to its total, but flatters its shape: the spatial test is therefore also run day by day.
"""

import numpy as np
import pandas as pd
import xarray as xr
from csep.core import poisson_evaluations
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import GriddedForecast
from csep.core.regions import CartesianGrid2D

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells

LEVEL = 0.05
SIMULATIONS, DAILY_SIMULATIONS = 1000, 100
# All events share one magnitude bin, so the tests are of time and place alone.
ONE_BIN = np.array([0.0, 100.0])


def csep_tests(forecasts: dict[str, xr.Dataset], catalog: Catalog) -> pd.DataFrame:
    """A row for each forecast. The T test is of the first forecast against the row's.

    The forecasts have the same days, and the same cells, which fill a box.
    """
    first = next(iter(forecasts.values()))
    cells = Cells.of_forecast(first.attrs)
    middles = np.column_stack(
        [axis.ravel() for axis in np.meshgrid(cells.longitude, cells.latitude)]
    )
    grid = CartesianGrid2D.from_origins(
        (middles - cells.size / 2).round(8), dh=cells.size, magnitudes=ONE_BIN
    )
    starts = first["time"].to_numpy()
    events = catalog.between(starts[0], starts[-1] + np.timedelta64(1, "D"))
    day_of = np.searchsorted(starts, events.time, "right") - 1
    # Each event moves to its cell's middle, so both packages agree about those on an edge.
    places = middles[
        np.ravel_multi_index(cells.locate(events.longitude, events.latitude), cells.shape)
    ]

    def observed(points: np.ndarray) -> CSEPCatalog:
        return CSEPCatalog(data=[(b"", 0, lat, lon, 0, 1) for lon, lat in points], region=grid)

    def gridded(counts: np.ndarray) -> GriddedForecast:
        data = np.column_stack([counts.ravel(), np.zeros(counts.size)])
        return GriddedForecast(data=data, region=grid, magnitudes=ONE_BIN)

    def spatial(counts: np.ndarray, points: np.ndarray, simulations: int, seed: int) -> float:
        return poisson_evaluations.spatial_test(
            gridded(counts), observed(points), num_simulations=simulations, seed=seed
        ).quantile

    rows = {}
    reference = gridded(first["rate"].to_numpy().sum(axis=0))
    for name, forecast in forecasts.items():
        counts = forecast["rate"].to_numpy()
        total = counts.sum(axis=0)
        at_least, at_most = poisson_evaluations.number_test(
            gridded(total), observed(places)
        ).quantile
        daily = [
            spatial(counts[day], places[day_of == day], DAILY_SIMULATIONS, int(day))
            for day in np.unique(day_of)
        ]
        rows[name] = {
            "number_at_least": at_least,
            "number_at_most": at_most,
            "spatial_summed": spatial(total, places, SIMULATIONS, 0),
            "days_with_events": len(daily),
            "spatial_share_rejected": np.mean(np.array(daily) < LEVEL),
        }
        if forecast is not first:
            test = poisson_evaluations.paired_t_test(reference, gridded(total), observed(places))
            low, high = test.test_distribution
            rows[name] |= {"t_summed": test.observed_statistic, "t_low": low, "t_high": high}
    return pd.DataFrame.from_dict(rows, orient="index")
