import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom, norm

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.models.rates import rates_of
from tests.checks.truth import BOX, DATE_LINE, TRIANGLE, day, etas, shock

P_VALUES = "ks_p_value", "drift_p_value", "thinned_p_value"


@pytest.fixture(scope="module")
def catalogs():
    model = etas(TRIANGLE, gamma=0.5)
    return model, [model.simulate(day(-50), day(150), seed=seed) for seed in range(100)]


def test_the_true_model_passes_at_the_nominal_rate(catalogs):
    model, simulated = catalogs
    results = [
        fx.diagnose(model, catalog, day(0), day(150), seed=1000 + number)
        for number, catalog in enumerate(simulated)
    ]
    for name in P_VALUES:
        values = np.array([getattr(result, name) for result in results])
        for level in (0.05, 0.5):
            fewest, most = binom.interval(0.998, len(values), level)
            assert fewest <= np.sum(values <= level) <= most, name
    cells = [result.cells.where(result.cells["expected"] > 5) for result in results]
    residuals = np.concatenate([each["residual"].to_numpy().ravel() for each in cells])
    assert np.nanstd(residuals) == pytest.approx(1, abs=0.1)


def test_a_poisson_model_is_rejected():
    for seed in range(10):
        catalog = etas().simulate(day(0), day(600), seed=seed)
        poisson = etas(k=0, background_rate=len(catalog) / 600)
        result = fx.diagnose(poisson, catalog, day(0), day(600))
        assert result.expected_events == pytest.approx(len(catalog))
        assert result.ks_p_value < 0.001
        assert result.thinned_p_value < 0.01


def test_a_missed_sequence_shows_in_its_cell_and_in_the_drift():
    catalog = etas().simulate(day(0), day(100), history=shock(time=-1e-3, magnitude=8), seed=0)
    result = fx.diagnose(etas(), catalog, day(0), day(100), cell_size=0.25)
    residual = result.cells["residual"]
    assert residual.sel(longitude=10.97, latitude=40.84, method="nearest") == residual.max() > 4
    assert result.drift_p_value < 0.001


def test_cell_integrals_match_a_closed_form():
    model = etas(q=None, d=0.02, units="degrees", background_rate=0.5)
    cells = Cells(BOX, 0.3)
    across = np.diff(norm.cdf(np.minimum(10 + 0.3 * np.arange(8), 12), 10.97, np.sqrt(0.02)))
    up = np.diff(norm.cdf(np.minimum(40 + 0.3 * np.arange(8), 42), 40.84, np.sqrt(0.02)))
    for time in (-3, 0, 4):
        omori = ((max(-time, 0) + 0.01) ** -0.2 - (10 - time + 0.01) ** -0.2) / 0.2
        offspring = 0.015 * np.exp(1.4 * 3.2) * omori
        exact = offspring * np.outer(up, across) + 5 * cells.coverage * 0.09 / 4
        found = rates_of(model, shock(time=time), day(0), day(10)).totals_in(cells)
        np.testing.assert_allclose(found, exact, rtol=0.03)


@settings(derandomize=True, deadline=None, max_examples=10)
@given(st.sampled_from([BOX, DATE_LINE, TRIANGLE]), st.floats(0.1, 1), st.integers(0, 99))
def test_cells_add_up_to_the_whole(region, size, seed):
    model = etas(region, gamma=0.5, axis_ratio=2, theta=40)
    catalog = model.simulate(day(-50), day(100), seed=seed)
    result = fx.diagnose(model, catalog, day(0), day(100), cell_size=size)
    assert result.cells["observed"].sum() == result.events
    assert result.cells["expected"].sum() == pytest.approx(result.expected_events, rel=0.01)
    assert region.contains(result.thinned["longitude"], result.thinned["latitude"]).all()
    assert abs(len(result.thinned) - result.events) < 4 * np.sqrt(result.events)


def test_a_fitted_model_is_checked_on_its_training_period():
    catalog = etas(b_value=1.2).simulate(day(0), day(600), seed=0)
    model = fx.fit(catalog.between(day(0), day(500)), "VN-1:1")
    result = fx.diagnose(model, catalog)
    assert result.events == len(model.catalog)
    assert result.b_value.value == pytest.approx(1.2, abs=3 * result.b_value.standard_error)
    assert f"{result.events} observed" in repr(result)


def test_one_event_is_enough_and_a_supercritical_model_is_warned_of():
    with pytest.warns(fx.FlexetasWarning, match="branching ratio"):
        result = fx.diagnose(etas(k=0.1), shock(), day(-1), day(0))
    assert result.b_value is None
    assert all(0 <= getattr(result, name) <= 1 for name in P_VALUES)
    assert "too few" in repr(result)


def test_bad_input_is_named(catalogs):
    model, (catalog, *_) = catalogs
    with pytest.raises(fx.InputError, match="covers only"):
        fx.diagnose(model, catalog, day(0), day(400))
    with pytest.raises(fx.InputError, match="no training period"):
        fx.diagnose(model, catalog)
    with pytest.raises(fx.InputError, match="larger cell_size"):
        fx.diagnose(model, catalog, day(0), day(150), cell_size=0.005)
    with pytest.raises(fx.InputError, match="Expected a Model"):
        fx.diagnose(catalog, model)
