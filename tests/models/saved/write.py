"""Add a model of the current format version: `python -m tests.models.saved.write NAME`.

Files already here stand for users' files, so they are never written again. NAME is auto or etas,
which can have every part.
"""

import json
import sys
from pathlib import Path
from unittest.mock import patch

import numpy as np

import flexetas as fx
from flexetas.catalogs.catalog import earlier_events
from flexetas.models.saving import FORMAT_VERSION
from flexetas.numerics import lattice, mesh
from tests.models.simulated import L_SHAPE, START, catalog_of, day, days, true_model

FOLDER = Path(__file__).parent


def alone(*columns, **selection):
    """Events that say, as a whole simulation does, that none came before them."""
    return fx.Catalog(catalog_of(*columns).table.assign(parent=-1), **selection)


def readings(model):
    """Numbers that depend on every saved part."""
    lon, lat = [10.3, 12.5], [41.5, 40.2]
    parent = alone(0, 10.4, 41.4, 5.5)
    values = {
        "background": [model.background.per_day, *model.background_rate(lon, lat)],
        "alpha": model.relative_productivity(lon, lat),
        "kappa": model.magnitude_productivity([4, 5.2]),
        "g": model.triggering_density([0.05, 3], [2, 0.1]),
        "intensity": model.intensity(parent, 10.41, 41.41, day(0.5)),
        "facts": [model.axis_ratio, model.iterations, model.min_magnitude, model.branching_ratio],
        "period": (np.array([model.start, model.end]) - START) / np.timedelta64(1, "D"),
        "events": model.events[["magnitude", "background_probability", "parent"]].sum(),
        "estimates": model.estimates.shape,
    }
    if model.learning:
        shock = alone([251, 251.2], [10.4, 10.5], 41.4, [7, 4.4], start=day(250))
        values["learnt"] = model.intensity(shock, 10.45, 41.41, day(252))
    if model.drift:
        values["changes"] = model.over_time(day([20, 200]))
        values["earlier"] = earlier_events(model.catalog).magnitude
    if "id" in model.events:
        values["columns"] = [int(model.events["id"].iloc[-1][1:]), model.events["felt"].sum()]
        values["detection"] = model.detection.shares(model.detection.lasting.values)
    return {name: np.ravel(value).tolist() for name, value in values.items()}


def write(name):
    path = FOLDER / f"version-{FORMAT_VERSION}-{name.split(':')[0].lower()}.nc"
    if path.exists():
        raise FileExistsError(path)
    # A catalog with earlier events, and with a rate that rises.
    whole = true_model(background_rate=2).simulate(day(-100), day(250), seed=0)
    kept = np.random.default_rng(0).random(len(whole)) < 0.05 + (days(whole).clip(0) / 250) ** 2
    table = whole[kept].table.drop(columns="parent")
    table = table.assign(id="e" + table.index.astype(str), felt=table["magnitude"] > 5)
    catalog = fx.Catalog(table, region=L_SHAPE, start=START, end=day(250), min_magnitude=4)
    # Coarse tables keep the file small.
    with (
        patch.multiple(lattice, LOG_DISTANCE_STEP=0.5, LOG_LAG_STEP=1.0),
        patch.object(mesh, "MOST_CELLS", 32),
    ):
        limits = {START: 4.2, day(60): 4.0} if name == "etas" else None
        model = fx.fit(catalog, name, completeness=limits)
    assert model.drift and len(earlier_events(model.catalog))
    model.save(path)
    record = {"name": model.name, "settings": model.settings, "readings": readings(model)}
    path.with_suffix(".json").write_text(json.dumps(record) + "\n")


if __name__ == "__main__":
    for name in sys.argv[1:]:
        write(name)
