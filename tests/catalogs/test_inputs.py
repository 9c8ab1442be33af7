"""The small files beside the real catalogs give the values that are listed with them."""

import warnings

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from tests.catalogs.following import follow, run

# What standard error must say, whether in a refusal or in a warning.
SAID = {
    "dates_one_time.csv": "4 of 5 events have no time of day",
    "day_zero.csv": "'day' is '0'",
    "hmtk_extra_cells.csv": "unnamed cells",
    "jma_intensity_list.csv": "--time-zone Asia/Tokyo",
    "metres_under_km_header.txt": "--depth-unit m",
    "ogata_sapp.csv": "days since a mainshock",
    "old_pde_lines.dat": "Error: Cannot read",
    "phivolcs_local.csv": "--time-zone Asia/Manila",
    "ssn_local_and_utc.csv": "Depths given in words",
    "two_agencies.csv": "3 pairs of events",
}
NEED_OPTIONS = {"jma_intensity_list.csv", "metres_under_km_header.txt", "phivolcs_local.csv"}


@pytest.fixture
def inputs(data_folder):
    return data_folder.parent / "inputs"


def test_every_file_gives_its_listed_first_event(inputs, tmp_path):
    listed = pd.read_csv(inputs / "expected.csv")
    assert set(SAID) <= set(listed["file"])
    for row in listed.itertuples():
        done = run("catalog", inputs / row.file)
        assert SAID.get(row.file, "") in done.stderr, row.file
        assert done.exit_code == 2 * (np.isnan(row.events) or row.file in NEED_OPTIONS), row.file
        if not np.isnan(row.events):
            table = follow(inputs / row.file, tmp_path)
            first = table.iloc[0]
            assert (len(table), first["time"]) == (row.events, pd.Timestamp(row.time[:-1])), (
                row.file
            )
            assert list(first[1:5]) == pytest.approx(list(row[4:8]), nan_ok=True), row.file


def test_what_is_kept_and_left_out(inputs):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert list(fx.read_catalog(inputs / "iscgem_mo_column.csv").table["mo"]) == [5.2, 9.5, 1.8]
        assert fx.read_catalog(inputs / "scedc_pre.txt").account.left_out == {"event type qb": 1}
    with pytest.warns(fx.FlexetasWarning):
        assert np.isnan(fx.read_catalog(inputs / "ssn_local_and_utc.csv").depth[1])


@pytest.mark.parametrize(("name", "b"), [("b_steps_of_0.2", 0.880), ("b_bin_centres", 1.091)])
def test_b_values_allow_for_the_steps_of_the_magnitudes(inputs, name, b):
    catalog = fx.read_catalog(inputs / f"{name}.csv")
    assert fx.b_value(catalog, threshold=catalog.magnitude[0]).value == pytest.approx(b, abs=5e-4)


def test_lines_that_obspy_stumbles_on_get_one_message(inputs, capfd):
    with warnings.catch_warnings(record=True) as said, pytest.raises(fx.InputError):
        warnings.simplefilter("always")
        fx.read_catalog(inputs / "old_pde_lines.dat")
    assert (capfd.readouterr(), said) == (("", ""), [])
