"""Forecasts on CSEP's own grids, as the real pyCSEP reads them."""

import warnings
from pathlib import Path

import csep
import numpy as np
import pandas as pd
import pytest
from csep.core import regions
from csep.utils.readers import quadtree_ascii_loader
from hypothesis import given, settings
from hypothesis import strategies as st
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.forecasts.csep_grids import NAMED, Gatherer, csep_grid
from tests.book.test_how_to import blocks, command_lines, flexetas
from tests.checks.truth import BOX, DATE_LINE, TRIANGLE, day, etas, shock
from tests.cli.conftest import cli  # noqa: F401

OFFICIAL_BINS = np.arange(495, 900, 10) / 100
REGIONS = Path(csep.__file__).parent / "artifacts" / "Regions"
PERIOD = "--start 2020-01-01 --end 2020-01-21"


def squares(west, south, size, count, magnitudes=None):
    origins = [(west + size * i, south + size * j) for j in range(count) for i in range(count)]
    return regions.CartesianGrid2D.from_origins(np.array(origins), size, magnitudes)


def exported(model, path, cells=None, **target):
    cells = {"cell_size": 0.5} | (cells or {})
    forecast = model.forecast(shock(model.region), day(0), day(20), horizon=20, **cells)
    fx.save_csep_grid(forecast, model, path, **target)
    return 20 * forecast["rate"][0], csep.load_gridded_forecast(str(path))


def test_the_how_to_compares_our_forecast_of_italy_with_an_official_one(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    truth = etas(fx.Region.box(12, 14, 42, 44), background_rate=0.08)
    events = truth.simulate("2010-01-01", "2022-01-01", seed=0)
    events.save("italy.csv")
    for _, *words in command_lines("book/other-programs.md"):
        flexetas(*words)
    (code,) = blocks("book/other-programs.md", "python")
    exec(code, names := {})
    ours, rival = names["ours"], names["rival"]
    assert ours.region.num_nodes == 8993
    assert np.array_equal(ours.region.origins(), rival.region.origins())
    assert np.array_equal(ours.magnitudes, rival.magnitudes)
    assert ours.data.min() > 0
    year = events.select(start="2020-01-01", end="2021-01-01", min_magnitude=4.95)
    assert names["observed"].event_count == len(year) > 1
    assert names["gain"] > 1


@pytest.mark.parametrize("name", [*NAMED, "global"])
def test_pycsep_puts_events_in_the_right_cells_of_each_named_grid(name, tmp_path):
    grid, path = csep_grid(name, 10), str(tmp_path / "a.dat")
    assert grid.bins[:, 0].tolist() == OFFICIAL_BINS[10 * (name == "global") :].tolist()
    outwards = np.array([-10, 10, -10, 10])
    west, east, south, north = outwards * np.ceil(grid.bounds / outwards)
    model = etas(fx.Region.box(west, east, south, north), k=0, units="degrees")
    forecast = model.forecast(shock(model.region), day(0), day(1), cell_size=10)
    with warnings.catch_warnings(action="ignore"):  # The grid cuts these few cells.
        fx.save_csep_grid(forecast, model, path, grid=grid, magnitudes=[4])
    if name == "california-quadtree":
        loaded = csep.GriddedForecast.from_custom(quadtree_ascii_loader, func_args=(path,))
    else:
        loaded = csep.load_gridded_forecast(path)

    random = np.random.default_rng(0)
    cells = random.integers(len(grid.boxes), size=200)
    places = grid.boxes[cells, ::2] + grid.sides[cells] * random.uniform(0.01, 0.99, (200, 2))
    assert loaded.get_index_of(*places.T).tolist() == cells.tolist()
    np.testing.assert_allclose(loaded.data[:, 0] / grid.areas, loaded.data[0, 0] / grid.areas[0])


@pytest.mark.parametrize(
    ("source", "name", "count"),
    [
        (REGIONS / "csep-forecast-template-M5.xml", "california", 7682),
        (csep.datasets.helmstetter_mainshock_fname, "california", 7682),
        (REGIONS / "nz.testing.nodes.dat", "nz_csep_region", 6343),
    ],
)
def test_templates_give_the_official_cells_in_order(source, name, count):
    grid = csep_grid(source, 10)
    assert len(grid.boxes) == count
    np.testing.assert_allclose(grid.boxes, csep_grid(name, 10).boxes, rtol=0, atol=1e-9)
    if "nodes" not in str(source):
        assert grid.bins[:, 0].tolist() == OFFICIAL_BINS.tolist()


@pytest.mark.parametrize("flags", [(1, 0, 1, 1), (0, 1, 0, 1)])
def test_a_templates_flags_by_magnitude_are_kept(flags, tmp_path):
    cells, bins = ("10 11 40 41", "11 12 40 41"), ("4 4.5", "4.5 5")
    lines = [f"{cell} 0 30 {edges} 0 {{}}\n" for cell in cells for edges in bins]
    (template := tmp_path / "template.dat").write_text("".join(lines).format(*flags))
    exported(etas(), tmp_path / "a.dat", grid=template)
    assert tuple(np.loadtxt(tmp_path / "a.dat")[:, 9]) == flags
    futures = fx.continuations(etas(), shock(), day(0), day(5), runs=50, seed=0)
    fx.save_csep_catalogs(futures, tmp_path / "a.csv", grid=template)
    written = pd.read_csv(tmp_path / "a.csv").dropna()
    held = np.bincount(2 * (written["lon"] >= 11) + (written["mag"] >= 4.5), minlength=4)
    assert tuple(held > 0) == flags
    with pytest.raises(fx.InputError, match="flags are for its own bins"):
        exported(etas(), tmp_path / "a.dat", grid=template, magnitudes=[4, 5])


def test_counts_are_those_of_the_grids_cells_and_bins(tmp_path):
    model = etas(fx.Region.box(9.87, 12.2, 39.93, 42.1), max_magnitude=9.5)
    grid = squares(10, 40, 1.0, 2, magnitudes=[5.0, 6.0])
    counts, loaded = exported(model, tmp_path / "a.dat", {"corner": (0, 0)}, grid=grid)
    assert np.array_equal(loaded.region.origins(), grid.origins())
    expected = [
        counts.sel(longitude=slice(west, west + 1), latitude=slice(south, south + 1)).sum()
        for west, south in grid.origins()
    ]
    np.testing.assert_allclose(loaded.data, np.outer(expected, [0.09, 0.01]), rtol=1e-3)
    with pytest.warns(fx.FlexetasWarning, match=r"cell_size=1.0, corner=\(10.0, 40.0\)"):
        _, shared = exported(model, tmp_path / "b.dat", {"cell_size": 0.05}, grid=grid)
    np.testing.assert_allclose(shared.data, loaded.data, rtol=0.05)


def test_a_forecast_with_a_corner_is_saved_and_scored_on_its_own_cells(tmp_path):
    model = etas(TRIANGLE)
    events = model.simulate(day(0), day(20), seed=0)
    forecast = model.forecast(events, day(0), day(20), cell_size=0.5, corner=(0.2, 0.3))
    assert (forecast["longitude"][0], forecast["latitude"][0]) == (9.95, 40.05)
    assert forecast["coverage"].sum() * 0.25 == pytest.approx(TRIANGLE.shape.area)
    row, column = Cells(TRIANGLE, 0.5, (0.2, 0.3)).locate(events.longitude, events.latitude)
    assert np.abs(forecast["longitude"].to_numpy()[column] - events.longitude).max() <= 0.25
    assert np.abs(forecast["latitude"].to_numpy()[row] - events.latitude).max() <= 0.25
    mesh = fx.plots.forecast_map(forecast, day(0), ax=Figure().subplots()).findobj(QuadMesh)[0]
    assert mesh.get_coordinates()[1, 1].tolist() == pytest.approx([10.2, 40.3])
    fx.save_forecast(forecast, tmp_path / "forecast.nc")
    assert fx.score(fx.load_forecast(tmp_path / "forecast.nc"), events).events == len(events)


@settings(max_examples=30, derandomize=True, deadline=None)
@given(st.floats(0.2, 3), st.floats(0, 1), st.integers(0, 99))
def test_boxes_that_tile_the_forecast_keep_its_total_across_the_date_line(size, shift, seed):
    cells = Cells(DATE_LINE, 0.25)
    values = np.random.default_rng(seed).random(cells.shape)
    steps = size * (np.arange(-12, 12) + shift)
    boxes = np.array([(x, x + size, y, y + size) for x in steps - 180 for y in steps - 20])
    gathered = Gatherer(boxes, cells.longitude, cells.latitude, 0.25)(values)
    assert gathered.min() >= 0
    assert gathered.sum() == pytest.approx(values.sum(), rel=1e-4)


def test_cells_beyond_the_model_are_flagged_and_counted(tmp_path):
    with pytest.warns(
        fx.FlexetasWarning, match=r"9 cells, 5 lie outside.* 3 lie partly.*=10.5,13.5"
    ):
        _, loaded = exported(etas(), tmp_path / "a.dat", grid=squares(10.5, 40.5, 1.0, 3))
    assert np.array_equal(loaded.region.poly_mask == 0, loaded.spatial_counts() == 0)
    places = {"longitude": [10.5, 12.5, 10.4], "latitude": 40.5}
    catalog = fx.Catalog(pd.DataFrame(places | {"time": day(1), "magnitude": 5, "id": list("aéb")}))
    assert fx.to_pycsep(catalog, loaded).get_event_ids().tolist() == [b"a"]
    assert fx.to_pycsep(catalog).get_longitudes().tolist() == catalog.longitude.tolist()
    with pytest.raises(fx.InputError, match="No cell"):
        exported(etas(), tmp_path / "b.dat", grid=squares(40, 10, 1.0, 2))


def test_bins_beyond_the_model_are_never_zero_in_silence(tmp_path):
    with pytest.warns(fx.FlexetasWarning, match=r"first from 7\.05.*max_magnitude above 7"):
        counts, loaded = exported(etas(), tmp_path / "a.dat", magnitudes=OFFICIAL_BINS)
    above = loaded.magnitude_counts()[::-1].cumsum()[::-1] / counts.sum().item()
    law = (10 ** (4 - OFFICIAL_BINS) - 1e-3).clip(0) / (1 - 1e-3)
    np.testing.assert_allclose(above, law, rtol=1e-4)
    with pytest.raises(fx.InputError, match=r"--min-magnitude 4\.95"):
        exported(etas(min_magnitude=5), tmp_path / "b.dat", magnitudes=OFFICIAL_BINS)


def test_magnitudes_in_tenths_reach_half_a_step_down_and_other_depths_ask(tmp_path):
    table = etas().simulate(day(-200), day(0), seed=0).table
    table = table.assign(magnitude=np.floor(table["magnitude"] * 10) / 10, depth=50.0)
    model = fx.fit(fx.Catalog(table, region=BOX, min_magnitude=4), "CS-1:1")
    with warnings.catch_warnings(action="error", category=fx.FlexetasWarning):
        warnings.filterwarnings("ignore", "The catalog starts")  # it is one shock
        counts, loaded = exported(model, tmp_path / "a.dat", magnitudes=[3.95, 4.05])
    assert loaded.event_count == pytest.approx(counts.sum().item())
    # Its own maximum is no reason to call a larger event impossible.
    assert model.magnitudes.maximum < 8.95
    assert exported(model, tmp_path / "a.dat", magnitudes=OFFICIAL_BINS)[1].data.min() > 0
    with pytest.raises(fx.InputError, match=r"start at 3\.9,"):
        exported(model, tmp_path / "b.dat", magnitudes=[3.9, 4.0])
    with pytest.warns(fx.FlexetasWarning, match=r"no magnitudes in 1 .* 4\.05"):
        exported(model, tmp_path / "b.dat", magnitudes=[4.0, 4.05, 4.1])
    (tmp_path / "template.dat").write_text(
        "10 11 40 41 0 30 4.95 10 0 1\n11 12 40 41 0 30 4.95 10 0 1"
    )
    with pytest.raises(fx.InputError, match=r"deeper events too.*--max-depth 30"):
        exported(model, tmp_path / "b.dat", grid=tmp_path / "template.dat")
    exported(etas(), tmp_path / "b.dat", grid=tmp_path / "template.dat")
    assert (tmp_path / "b.dat").read_text().startswith("10.0 11.0 40.0 41.0 0.0 30.0 4.95 10.0 ")


def test_the_command_writes_rates_or_catalogs_on_a_template(cli):  # noqa: F811
    model = etas(fx.Region.box(9.87, 12.2, 39.93, 42.1))
    model.save("model.nc")
    model.simulate(day(-100), day(0), seed=0).save("events.csv")
    Path("nodes.txt").write_text("10.5 40.5\n11.5 40.5\n11.5 41.5\n")
    line = f"export model.nc events.csv {PERIOD} --grid nodes.txt --magnitudes 4.5,5.5,0.5"
    result = cli.json(f"{line} --out a.dat")
    loaded = csep.load_gridded_forecast("a.dat")
    assert (result["cells"], result["magnitude_bins"]) == loaded.data.shape == (3, 3)
    assert result["expected_events"] == pytest.approx(loaded.event_count)
    for each in (
        result,
        cli.json(f"{line} --runs 400 --out a.csv"),
        cli.json(f"forecast model.nc events.csv {PERIOD} --horizon 20 --cell-size 1 --out a.nc"),
    ):
        assert np.datetime64(each["last_event"]) == fx.read_catalog("events.csv").time[-1]
        assert each["unknown_time"].endswith("/2020-01-01") and each["covered_time"] is None
    simulated = csep.load_catalog_forecast("a.csv", region=loaded.region).get_expected_rates()
    assert simulated.event_count == pytest.approx(loaded.event_count, rel=0.1)

    assert "california" in cli.error(f"{line} --grid mars --out b.dat")
    assert "4.95,8.95,0.1" in cli.error(f"{line} --magnitudes 5,4 --out b.dat")
    assert "overwrite" in cli.error(f"{line} --out nodes.txt")
    for text in ("", "<a/>", "<a", "1 2 3", "1 2", "40 120\n41 121", "1 1\n2 1\n3.7 1", "x y"):
        Path("nodes.txt").write_text(text)
        assert "no CSEP template" in cli.error(f"{line} --out b.dat")
