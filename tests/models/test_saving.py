"""Saved models: exact round trips, files of earlier versions, and files that aren't models."""

import json
import pickle
from dataclasses import fields, is_dataclass, replace

import h5py
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import flexetas as fx
from flexetas.models.presets import synthetic_model
from tests.models.saved.write import FOLDER, readings
from tests.models.simulated import (
    IN_KM,
    KINDS,
    L_SHAPE,
    START,
    day,
    fitted,
    small_catalog,
    true_model,
)


def assert_same(first, second):
    if isinstance(first, fx.Catalog):
        assert first.fingerprint() == second.fingerprint()
    elif isinstance(first, pd.DataFrame):
        assert first.equals(second) or (first.empty and second.empty)
    elif is_dataclass(first) and not isinstance(first, fx.Region):
        for field in fields(first):
            assert_same(getattr(first, field.name), getattr(second, field.name))
    else:
        assert np.array_equal(first, second)


def with_history():
    catalog = fx.Catalog(small_catalog().table.assign(depth=12.5))
    kept = catalog.select(region=L_SHAPE, start=day(50.123456), end=day(500), max_depth=30)
    return fx.fit(kept, "etas-uniform", history=catalog, space_kernel="gaussian")


OTHERS = {
    "given": lambda: true_model(replace(IN_KM, axis_ratio=2, theta=10), tau=100),
    "synthetic": synthetic_model,
    "history": with_history,
}


@pytest.mark.parametrize("name", [*KINDS, *OTHERS])
def test_a_loaded_model_is_exactly_the_saved_one(name, tmp_path):
    model = OTHERS[name]() if name in OTHERS else fitted(name)
    model.save(tmp_path / "model.nc")
    loaded = fx.load_model(tmp_path / "model.nc")
    assert_same(model, loaded)
    assert_same(model, pickle.loads(pickle.dumps(model)))
    assert repr(loaded) == repr(model)
    catalog = model.simulate(START, day(100), seed=0)
    assert_same(catalog, loaded.simulate(START, day(100), seed=0))
    period = catalog, day(50), day(100)
    assert_same(model.likelihood(*period), loaded.likelihood(*period))
    assert model.forecast(*period, cell_size=0.5).identical(loaded.forecast(*period, cell_size=0.5))


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.nc")), ids=lambda path: path.stem)
def test_files_of_every_version_give_the_values_they_were_saved_with(path):
    model, record = fx.load_model(path), json.loads(path.with_suffix(".json").read_text())
    assert (model.name, model.region) == (record["name"], L_SHAPE)
    assert model.settings.items() >= record["settings"].items()
    found = readings(model)
    # A learning model of an earlier format learns by the current rule.
    if path.stem < "version-3":
        for each in (found, record["readings"]):
            each.pop("learnt", None)
    assert found == {
        name: pytest.approx(values, rel=1e-9) for name, values in record["readings"].items()
    }
    assert np.isfinite(model.likelihood(model.catalog).total)
    assert np.isfinite(model.forecast(model.catalog, day(250), day(252))["rate"]).all()


@pytest.fixture
def saved(tmp_path):
    fitted("CS-1:1").save(tmp_path / "model.nc")
    return tmp_path / "model.nc"


@pytest.mark.parametrize("share", [0, 0.0001, 0.5, 0.9999])
def test_a_truncated_file_is_refused(saved, share):
    content = saved.read_bytes()
    saved.write_bytes(content[: int(share * len(content))])
    with pytest.raises(fx.InputError, match="cut short"):
        fx.load_model(saved)


def test_a_file_with_a_part_missing_is_refused(saved):
    with h5py.File(saved, "r+") as file:
        del file["triggering_density"]
    with pytest.raises(fx.InputError, match="damaged"):
        fx.load_model(saved)


def test_a_newer_file_asks_for_an_upgrade(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(fx.InputError, match=r"version 99.*Upgrade"):
        fx.load_model(saved)


def test_foreign_files_are_named_for_what_they_are(tmp_path):
    small_catalog().save(tmp_path / "catalog.csv")
    xr.Dataset({"height": ("x", [1.0])}).to_netcdf(tmp_path / "other.nc", engine="h5netcdf")
    fx.save_forecast(
        true_model().forecast(small_catalog(), START, day(1)), tmp_path / "forecast.nc"
    )
    with h5py.File(tmp_path / "plain.h5", "w") as file:
        file["values"] = np.eye(2)
    for name, message in {
        "catalog.csv": "not a flexetas model file",
        "other.nc": "from elsewhere",
        "plain.h5": "not a flexetas model file",
        "forecast.nc": "is a forecast file",
        "missing.nc": "no model file",
        ".": "no model file",
    }.items():
        with pytest.raises(fx.InputError, match=message):
            fx.load_model(tmp_path / name)
