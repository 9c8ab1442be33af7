"""pyCSEP's spatial test of a run of daily forecasts.

Each daily forecast has seen the days before it, so their summed map has seen the events that it
would be tested on. The test is therefore run day by day.
"""

import numpy as np
import xarray as xr
from csep.core import poisson_evaluations
from csep.core.catalogs import CSEPCatalog
from csep.core.forecasts import GriddedForecast
from csep.core.regions import CartesianGrid2D

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells

LEVEL, SIMULATIONS = 0.05, 100
# All events share one magnitude bin, so the test is of place alone.
ONE_BIN = np.array([0.0, 100.0])


def daily_spatial_tests(forecast: xr.Dataset, catalog: Catalog) -> dict[str, float]:
    """The days that had events, and the share of them that fail. The cells must fill a box."""
    cells = Cells.of_forecast(forecast.attrs)
    middles = np.column_stack(
        [axis.ravel() for axis in np.meshgrid(cells.longitude, cells.latitude)]
    )
    grid = CartesianGrid2D.from_origins(
        (middles - cells.size / 2).round(8), dh=cells.size, magnitudes=ONE_BIN
    )
    starts = forecast["time"].to_numpy()
    events = catalog.between(starts[0], starts[-1] + np.timedelta64(1, "D"))
    day_of = np.searchsorted(starts, events.time, "right") - 1
    # Each event moves to its cell's middle, so both packages agree about those on an edge.
    places = middles[
        np.ravel_multi_index(cells.locate(events.longitude, events.latitude), cells.shape)
    ]

    def quantile(day: int) -> float:
        counts = forecast["rate"][day].to_numpy().ravel()
        data = np.column_stack([counts, np.zeros(counts.size)])
        rows = [(b"", 0, lat, lon, 0, 1) for lon, lat in places[day_of == day]]
        return poisson_evaluations.spatial_test(
            GriddedForecast(data=data, region=grid, magnitudes=ONE_BIN),
            CSEPCatalog(data=rows, region=grid),
            num_simulations=SIMULATIONS,
            seed=day,
        ).quantile

    failed = [quantile(int(day)) < LEVEL for day in np.unique(day_of)]
    return {"days_with_events": len(failed), "spatial_share_rejected": float(np.mean(failed))}
