"""The paper's simulation study, and the further fits that explain the bias of its μ."""

import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.times import days_between, to_time
from flexetas.errors import FlexetasWarning
from flexetas.forecasts.scoring import score
from flexetas.models import presets
from flexetas.models.fitting import fit
from flexetas.models.model import NO_PARENT, PARENT_IN_HISTORY
from flexetas.studies.batch import run_many
from flexetas.studies.reproduce.tables import Results, data_hash

CATALOGS = 200
MODELS = ("VS-1:1", "CS-1:1")
MAP_CELL_SIZE = 0.2
# Each of these takes away a suspected cause of the bias, on the first so many catalogs.
CATALOGS_FOR_BIAS = 20
REMEDIES: dict[str, dict[str, Any]] = {
    "narrow g": {"model": "CS-1:1", "triggering_bandwidth": 0.05},
    "narrow mu": {"model": "CS-1:1", "bandwidth": 0.25},
    "both narrow": {"model": "CS-1:1", "bandwidth": 0.25, "triggering_bandwidth": 0.05},
    "etas": {"model": "etas", "units": "degrees"},
}


def run(**running: Any) -> Iterator[Results]:
    """simulation.csv: a row for each catalog and fit. simulation_maps.csv: μ and α by cell."""
    catalogs = [presets.synthetic_catalog(seed) for seed in range(CATALOGS)]
    jobs = [
        {"catalog": catalog, "remedies": seed < CATALOGS_FOR_BIAS}
        for seed, catalog in enumerate(catalogs)
    ]
    rows, maps = zip(*run_many(fit_catalog, jobs, **running), strict=True)
    settings = {"catalogs": CATALOGS, "models": MODELS, "kind": "start-of-day", "cell_size": 0.1}
    yield Results(
        "simulation",
        pd.concat(rows, keys=range(CATALOGS), names=["seed"]).reset_index("seed"),
        settings | {"remedies": REMEDIES},
        {f"seed {seed}": data_hash(catalog) for seed, catalog in enumerate(catalogs)},
    )
    summary = pd.concat(maps).groupby(["model", "y", "x"]).agg(["mean", "std"])
    yield Results(
        "simulation_maps",
        summary.set_axis(summary.columns.map("_".join), axis=1).reset_index(),
        {"catalogs": CATALOGS, "cell_size": MAP_CELL_SIZE, "mu": "per square degree and day"},
        {"all": data_hash(*catalogs)},
    )


def fit_catalog(catalog: Catalog, remedies: bool) -> tuple[pd.DataFrame, pd.DataFrame]:
    """One catalog's rows of the table, and its fitted μ and α at the middle of each cell."""
    training = catalog.between(presets.SYNTHETIC_START, presets.SYNTHETIC_SPLIT)
    period = presets.SYNTHETIC_SPLIT, presets.SYNTHETIC_END
    cells = Cells(presets.synthetic_model().region, MAP_CELL_SIZE)
    x, y = (grid.ravel().round(6) for grid in np.meshgrid(cells.longitude, cells.latitude))
    rows: list[dict[str, Any]] = [
        {"fit": "labels", **_by_origin(training, training.table["parent"] == NO_PARENT)},
        {"fit": "true model", **_by_origin(training, _true_probabilities(training))},
    ]
    maps = []
    fits = {name: {"model": name} for name in MODELS} | (REMEDIES if remedies else {})
    for name, options in fits.items():
        with warnings.catch_warnings():
            # Hundreds of fits would repeat their caveats; the table says which converged.
            warnings.simplefilter("ignore", FlexetasWarning)
            model = fit(training, **options)
        background = model.events["background_probability"].to_numpy()
        row = {"fit": name, **_by_origin(training, background), "converged": model.converged}
        if name in MODELS:
            forecast = model.forecast(catalog, *period, kind="start-of-day")
            row["partial_auc"] = score(forecast, catalog).partial_auc
            mu = model.background.rate(*model.plane.project(x, y))
            alpha = model.relative_productivity(x, y)
            maps.append(pd.DataFrame({"model": name, "y": y, "x": x, "mu": mu, "alpha": alpha}))
        rows.append(row)
    return pd.DataFrame(rows), pd.concat(maps)


def _true_probabilities(events: Catalog) -> np.ndarray:
    """μ / λ at each event under the true model, which like the fits sees no discarded event."""
    truth, places = presets.synthetic_model(), (events.longitude, events.latitude)
    # λ is 0 at a first event that falls where there is no background.
    rates = np.maximum(truth.intensity(events, *places, events.time), 1e-300)
    return truth.background_rate(*places) / rates


def _by_origin(events: Catalog, background: ArrayLike) -> dict[str, float]:
    """The events a day that are put down to the background, in all and by their real origin."""
    parent = events.table["parent"].to_numpy()
    days = days_between(to_time(presets.SYNTHETIC_START), to_time(presets.SYNTHETIC_SPLIT))
    rates = np.asarray(background) / days
    return {
        "background_per_day": rates.sum(),
        "from_background": rates[parent == NO_PARENT].sum(),
        "from_offspring": rates[parent >= 0].sum(),
        "from_orphans": rates[parent == PARENT_IN_HISTORY].sum(),
    }
