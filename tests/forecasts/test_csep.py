import csep
import numpy as np
import pytest
from csep.core import catalog_evaluations, poisson_evaluations
from csep.core.catalogs import CSEPCatalog
from scipy.stats import poisson

import flexetas as fx
from flexetas.catalogs.cells import Cells
from tests.checks.truth import BOX, DATE_LINE, TRIANGLE, day, etas, shock


def gridded(model, history, path):
    forecast = model.forecast(history, day(0), day(20), horizon=20, cell_size=0.2)
    fx.save_csep_grid(forecast, model, path)
    period = {"start_date": day(0).item(), "end_date": day(20).item()}
    return forecast, csep.load_gridded_forecast(str(path), **period)


@pytest.mark.parametrize("region", [BOX, DATE_LINE, TRIANGLE])
def test_pycsep_tests_a_gridded_forecast(region, tmp_path):
    model, history = etas(region), shock(region)
    happened = model.simulate(day(0), day(20), history=history, seed=0)
    forecast, loaded = gridded(model, history, tmp_path / "etas.dat")
    flat = etas(region, k=0, background_rate=2)
    flat_forecast, flat_loaded = gridded(flat, history, tmp_path / "flat.dat")
    observed = fx.to_pycsep(happened, loaded.region)

    counts = 20 * forecast["rate"][0].to_numpy()
    assert loaded.event_count == pytest.approx(counts.sum())
    assert loaded.region.num_nodes == np.count_nonzero(forecast["coverage"])
    ours = Cells(region, 0.2).locate(happened.longitude, happened.latitude)
    theirs = loaded.get_index_of(happened.longitude, happened.latitude)
    np.testing.assert_allclose(loaded.spatial_counts()[theirs], counts[ours])
    np.testing.assert_allclose(loaded.magnitudes, np.arange(40, 70) / 10)
    by_magnitude = loaded.magnitude_counts()
    np.testing.assert_allclose(by_magnitude[1:] / by_magnitude[:-1], 10**-0.1)

    number = poisson_evaluations.number_test(loaded, observed)
    assert number.quantile[1] == pytest.approx(poisson.cdf(len(happened), counts.sum()))
    spatial = {"seed": 0, "num_simulations": 200}
    assert poisson_evaluations.spatial_test(flat_loaded, observed, **spatial).quantile < 0.01
    assert poisson_evaluations.spatial_test(loaded, observed, **spatial).quantile > 0.01
    paired = poisson_evaluations.paired_t_test(loaded, flat_loaded, observed)
    gain = fx.compare(forecast, flat_forecast, happened, method="paper", samples=100).gain_per_event
    assert paired.observed_statistic == pytest.approx(gain)
    assert paired.test_distribution[0] > 0


@pytest.mark.parametrize("region", [BOX, DATE_LINE, TRIANGLE])
def test_pycsep_tests_a_catalog_forecast(region, tmp_path):
    model, history = etas(region), shock(region)
    happened = model.simulate(day(0), day(20), history=history, seed=0)
    futures = fx.continuations(model, history, day(0), day(20), runs=60, seed=1)
    fx.save_csep_catalogs(futures, tmp_path / "futures.csv")
    grid = gridded(model, history, tmp_path / "etas.dat")[1].region
    loaded = csep.load_catalog_forecast(str(tmp_path / "futures.csv"), region=grid)
    observed = fx.to_pycsep(happened, grid)

    number = catalog_evaluations.number_test(loaded, observed, verbose=False)
    assert list(number.test_distribution) == list(futures.counts())
    assert number.quantile[1] == pytest.approx(np.mean(futures.counts() <= len(happened)))
    spatial = catalog_evaluations.spatial_test(loaded, observed, verbose=False)
    assert len(spatial.test_distribution) == 60
    assert np.isfinite(spatial.observed_statistic)
    assert loaded.expected_rates.event_count == pytest.approx(futures.counts().mean())


@pytest.mark.parametrize("days", [1e-6, 0.3])
def test_empty_catalogs_still_count(days, tmp_path):
    futures = fx.continuations(etas(k=0), shock(), day(0), day(days), runs=40, seed=0)
    fx.save_csep_catalogs(futures, tmp_path / "futures.csv")
    catalogs = list(CSEPCatalog.load_ascii_catalogs(str(tmp_path / "futures.csv")))
    assert 0 in futures.counts()
    assert [catalog.event_count for catalog in catalogs] == list(futures.counts())
    times = np.concatenate([catalog.get_epoch_times() for catalog in catalogs])
    ours = futures.events["time"].to_numpy().astype("datetime64[ms]").astype(int)
    np.testing.assert_allclose(times, ours, rtol=0, atol=1)


def test_windows_are_summed_and_rounded_magnitudes_keep_their_bins(tmp_path):
    table = etas().simulate(day(-300), day(0), seed=0).table
    table["magnitude"] = np.floor(table["magnitude"] * 10) / 10
    catalog = fx.Catalog(table, region=BOX, min_magnitude=4, max_depth=70)
    model = fx.fit(catalog, "CS-1:1")
    forecast = model.forecast(catalog, day(0), day(2.5), cell_size=0.5)
    fx.save_csep_grid(forecast, model, tmp_path / "grid.dat")
    loaded = csep.load_gridded_forecast(str(tmp_path / "grid.dat"))
    assert loaded.event_count == pytest.approx((forecast["rate"] * forecast["days"]).sum().item())
    seen = [np.mean(catalog.magnitude == tenths / 10) for tenths in range(40, 44)]
    np.testing.assert_allclose(loaded.magnitude_counts()[:4] / loaded.event_count, seen, rtol=0.02)
    assert set(np.loadtxt(tmp_path / "grid.dat")[:, 5]) == {70}


def test_what_csep_cannot_hold_is_refused(tmp_path):
    model, path = etas(DATE_LINE), tmp_path / "grid.dat"
    forecast = model.forecast(shock(DATE_LINE), day(0), day(1), cell_size=0.3)
    with pytest.raises(fx.InputError, match="date line"):
        fx.save_csep_grid(forecast, model, path)
    with pytest.raises(fx.InputError, match="model that made"):
        fx.save_csep_grid(forecast, etas(DATE_LINE, min_magnitude=3), path)
    with pytest.raises(fx.InputError, match="save_csep_grid"):
        fx.save_csep_catalogs(forecast, path)
    ranks = model.forecast(shock(DATE_LINE), day(0), day(1), kind="start-of-day", cell_size=0.5)
    with pytest.raises(fx.InputError, match="gives no counts"):
        fx.save_csep_grid(ranks, model, path)
    counts = ranks.assign_attrs(kind="expected")
    with pytest.raises(fx.InputError, match="bins are uneven"):
        fx.save_csep_grid(counts, model, path, magnitudes=[4, 4.1, 5])
    template = tmp_path / "template.dat"
    template.write_text("179 180 -21 -20 0 30 5 6 0 1\n179 179.5 -20 -19 0 30 5 6 0 1")
    with pytest.raises(fx.InputError, match="neither squares of one size"):
        fx.save_csep_grid(counts, model, path, grid=template)
    assert not path.exists()
