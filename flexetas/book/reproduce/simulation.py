"""The paper's simulation study: 200 catalogs, each fitted with a constant and a varying α."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.errors import FlexetasWarning
from flexetas.forecasts.scoring import score
from flexetas.models import presets
from flexetas.models.fitting import fit
from flexetas.studies.batch import run_many

CATALOGS = 200
MODELS = ("VS-1:1", "CS-1:1")
MAP_CELL_SIZE = 0.2


def run(**running: Any) -> Iterator[Results]:
    """simulation.csv: a row for each catalog and fit. simulation_maps.csv: μ and α by cell."""
    catalogs = [presets.synthetic_catalog(seed) for seed in range(CATALOGS)]
    jobs = [{"catalog": catalog} for catalog in catalogs]
    rows, maps = zip(*run_many(fit_catalog, jobs, **running), strict=True)
    yield Results(
        "simulation",
        pd.concat(rows, keys=range(CATALOGS), names=["seed"]).reset_index("seed"),
        {"catalogs": CATALOGS, "models": MODELS, "kind": "start-of-day", "cell_size": 0.1},
        {f"seed {seed}": data_hash(catalog) for seed, catalog in enumerate(catalogs)},
    )
    summary = pd.concat(maps).groupby(["model", "y", "x"]).agg(["mean", "std"])
    yield Results(
        "simulation_maps",
        summary.set_axis(summary.columns.map("_".join), axis=1).reset_index(),
        {"catalogs": CATALOGS, "cell_size": MAP_CELL_SIZE, "mu": "per square degree and day"},
        {"all": data_hash(*catalogs)},
    )


def fit_catalog(catalog: Catalog) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One catalog's rows of the table, and its fitted μ and α at the middle of each cell."""
    training = catalog.between(presets.SYNTHETIC_START, presets.SYNTHETIC_SPLIT)
    period = presets.SYNTHETIC_SPLIT, presets.SYNTHETIC_END
    cells = Cells(presets.synthetic_model().region, MAP_CELL_SIZE)
    x, y = (grid.ravel().round(6) for grid in np.meshgrid(cells.longitude, cells.latitude))
    rows, maps = [], []
    for name in MODELS:
        with warnings.catch_warnings():
            # Hundreds of fits would repeat their caveats; the table says which converged.
            warnings.simplefilter("ignore", FlexetasWarning)
            model = fit(training, name)
        scored = score(model.forecast(catalog, *period, kind="start-of-day"), catalog)
        rows.append(
            {
                "fit": name,
                "background_per_day": model.background_per_day,
                "triggering_mass": model.triggering.total,
                "converged": model.converged,
                "partial_auc": scored.partial_auc,
                "expected_events": scored.expected_events,
                "events": scored.events,
            }
        )
        mu = model.background.rate(*model.plane.project(x, y))
        alpha = model.relative_productivity(x, y)
        maps.append(pd.DataFrame({"model": name, "y": y, "x": x, "mu": mu, "alpha": alpha}))
    return pd.DataFrame(rows), pd.concat(maps)
