"""Fine grids by tiles, against the sum over every parent in every cell."""

from dataclasses import replace

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.core import cell_rates
from flexetas.core.cell_rates import CellRates
from flexetas.models.rates import rates_of
from tests.models.simulated import (
    BOX,
    IN_DEGREES,
    IN_KM,
    L_SHAPE,
    day,
    fitted,
    small_catalog,
    true_model,
)

STRIP = fx.Region.box(10, 13, 41, 41.03)
MODELS = {
    "ellipse": lambda: true_model(replace(IN_DEGREES, axis_ratio=4, theta=60), BOX),
    "scaled": lambda: true_model(replace(IN_KM, gamma=0.7), L_SHAPE),
    "gaussian": lambda: true_model(replace(IN_KM, d=100.0, q=None), BOX),
    "strip": lambda: true_model(IN_KM, STRIP),
    "VN-2:1": lambda: fitted("VN-2:1"),
    "histogram": lambda: fitted("histogram"),
}


def triggered(model, averaged, times, until=560):
    """Some parents' rates in cells of 0.017°, with a background too small to hide errors."""
    state = rates_of(model, small_catalog(), day(500), day(until)).state
    sources, weights = state.sources, state.weights
    direct = CellRates(model, Cells(model.region, 0.017), averaged)
    direct.background *= 0.01
    return direct(times, 1.0, sources[::5].copy(), weights[::5].copy()), direct.tiles


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("averaged", "windows"), [(True, 1), (False, 12)])
def test_tiles_give_the_exact_sums(name, averaged, windows, monkeypatch):
    model, times = MODELS[name](), np.arange(windows, dtype=float)
    exact, no_tiles = triggered(model, averaged, times)
    monkeypatch.setattr(cell_rates, "EXACT_CELLS", 0)
    found, tiles = triggered(model, averaged, times)
    assert no_tiles is None
    assert (tiles is None) == (name in ("histogram", "gaussian"))
    # Tiles serve the middles of cells, so a cut cell's error is judged against the whole cell.
    errors = np.abs(found - exact) * Cells(model.region, 0.017).coverage
    assert np.all(errors <= (0.02 if name == "VN-2:1" else 0.01) * exact)
    assert_allclose(found.sum(axis=(1, 2)), exact.sum(axis=(1, 2)), rtol=1e-4)


def test_tiles_ignore_later_events_and_the_number_of_threads(monkeypatch):
    monkeypatch.setattr(cell_rates, "EXACT_CELLS", 0)
    model, times = MODELS["scaled"](), np.arange(0.0, 60, 5)
    whole, _ = triggered(model, True, times)
    monkeypatch.setattr(numba, "get_num_threads", lambda: 1)
    cut, _ = triggered(model, True, times, until=525)
    assert_array_equal(cut[:6], whole[:6])
    assert not np.array_equal(cut[6:], whole[6:])
