"""Does `etas` find the parameters of simulated catalogs, and do its intervals cover them?"""

import os
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.core.background import Background
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.models.model import Model
from flexetas.models.presets import etas_model
from flexetas.numerics.mesh import mesh_of
from flexetas.studies.batch import run_many

START = np.datetime64("2000-01-01")


def recovery_truth() -> Model:
    """Tapered, magnitude-scaled ETAS on 4° × 4°, with most of its background along a diagonal."""
    model = etas_model(
        Region.box(0, 4, 0, 4),
        min_magnitude=3,
        background_rate=0.15,
        k=0.025,
        a=1.4,
        c=0.01,
        p=1.1,
        tau=200,
        d=2.0,
        q=1.7,
        gamma=0.8,
        max_magnitude=7.5,
    )
    mesh = mesh_of(model.plane, 100, 100)
    from_diagonal = np.subtract.outer(mesh.y, mesh.x) / np.sqrt(2)
    rate = 0.1 + np.exp(-0.5 * (from_diagonal / 50) ** 2)
    rate *= model.background.per_day / (rate * mesh.areas).sum()
    return replace(model, name="etas", background=Background.on_mesh(mesh, rate))


def recovery_catalog(seed: int, days: int) -> Catalog:
    """One of the catalogs that `parameter_recovery` fits."""
    return recovery_truth().simulate(START, START + days, seed=seed)


def _refit(seed: int, days: int) -> pd.DataFrame:
    catalog = recovery_catalog(seed, days)
    with warnings.catch_warnings():
        # Convergence is reported in the table, and completeness is known.
        warnings.simplefilter("ignore", FlexetasWarning)
        model = fit(catalog, "etas")
    return model.estimates.assign(events=len(catalog), converged=model.converged)


def parameter_recovery(
    *,
    catalogs: int = 100,
    days: int = 3000,
    seed: int = 0,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Fit `etas` to catalogs simulated from `recovery_truth`, and summarise each parameter.

    The columns are the `truth`, the `median` estimate, the estimates' `standard_deviation`, the
    median `standard_error`, and the `coverage`: the share of 95% intervals that hold the truth.
    `events` is the mean size of a catalog, and `converged` the share of fits that converged.
    `first` is the estimate from the first catalog, by which a stored table can be checked.
    """
    catalogs = arguments.number(1, whole=True)("catalogs", catalogs)
    days = arguments.number(0, whole=True)("days", days)
    jobs = ({"seed": seed + number, "days": days} for number in range(catalogs))
    fits = pd.concat(run_many(_refit, jobs, scheduler=scheduler, cache=cache, progress=progress))
    fits["truth"] = recovery_truth().estimates["estimate"]
    fits["covered"] = fits["truth"].between(fits["low"], fits["high"])
    return fits.groupby("parameter", sort=False).agg(
        truth=("truth", "first"),
        median=("estimate", "median"),
        standard_deviation=("estimate", "std"),
        standard_error=("standard_error", "median"),
        coverage=("covered", "mean"),
        events=("events", "mean"),
        converged=("converged", "mean"),
        first=("estimate", "first"),
    )
