"""The figures of diagnostics, families, bands and continuations show the numbers behind them."""

from dataclasses import replace

import numpy as np
import pytest
from matplotlib.collections import LineCollection, PathCollection

import flexetas as fx
from tests.checks.test_bands import lognormal_bands
from tests.checks.truth import DATE_LINE, day, etas, shock
from tests.plots.drawn import mesh_of


@pytest.fixture(scope="module")
def checked():
    catalog = etas(DATE_LINE).simulate(day(0), day(250), seed=0)
    return fx.diagnose(fx.fit(catalog, "CS-1:1", tolerance=0.01), catalog)


def points_of(ax):
    return sum(len(c.get_offsets()) for c in ax.collections if isinstance(c, PathCollection))


def test_time_residuals_show_the_ks_distance_and_the_surplus(checked):
    gaps = fx.plots.time_residuals(checked, view="gaps").lines[-1].get_ydata()
    assert np.abs(gaps).max() == pytest.approx(checked.ks_statistic)
    counts = fx.plots.time_residuals(checked).lines[-1].get_ydata()
    assert counts[-1] == pytest.approx(checked.events - checked.expected_events)


def test_maps_show_every_cell_and_point(checked):
    shown = mesh_of(fx.plots.residual_map(checked)).get_array()
    np.testing.assert_allclose(shown, checked.cells["residual"])
    assert points_of(fx.plots.super_thinning_map(checked)) == len(checked.thinned)


def test_magnitudes_and_branching(checked):
    observed, law, slope = fx.plots.magnitude_distribution(checked).lines
    assert observed.get_ydata()[0] == checked.events == pytest.approx(law.get_ydata()[0])
    (fall,) = np.diff(np.log10(slope.get_ydata())) / np.diff(slope.get_xdata())
    assert -fall == pytest.approx(checked.b_value.value)
    curve = fx.plots.branching_curve(checked).lines[1].get_data()
    model = checked.model
    lower = replace(model, magnitudes=model.magnitudes.up_to(5))
    assert np.interp(5, *curve) == pytest.approx(lower.branching_ratio)


def test_a_family_tree_has_each_member_and_link(checked):
    trees = fx.family_trees(checked.model)
    sizes = trees.groupby("family").size()
    for family in (sizes.idxmax(), sizes.idxmin()):
        ax = fx.plots.family_tree(checked.model, family)
        ax.figure.canvas.draw()
        (links,) = [item for item in ax.collections if isinstance(item, LineCollection)]
        assert points_of(ax) == len(links.get_segments()) + 1 == sizes[family]
    with pytest.raises(fx.InputError, match="event must be"):
        fx.plots.family_tree(checked.model, len(trees))


def test_bands_and_their_marks(checked):
    bands = lognormal_bands(checked.model, bias=0.5, count=39)
    estimate, median = fx.plots.band_curve(bands, "lag").lines
    np.testing.assert_allclose(median.get_ydata() / estimate.get_ydata(), 0.5, rtol=0.1)
    low = mesh_of(fx.plots.background_band_map(bands, "low")).get_array()
    np.testing.assert_allclose(low, bands.background["low"])

    def marked(ax):
        ax.figure.canvas.draw()
        return any(item.get_gid() == "differs" for item in ax.collections)

    assert marked(fx.plots.productivity_significance_map(bands))
    assert not marked(fx.plots.background_change_map(bands.background_change(bands)))


def test_the_fan_ends_at_the_median_and_at_what_happened():
    futures = fx.continuations(etas(), shock(), day(0), day(10), runs=200, seed=0)
    happened = etas().simulate(day(0), day(10), history=shock(), seed=1)
    median, observed = fx.plots.continuation_fan(futures, happened).lines
    assert median.get_ydata()[[0, -1]].tolist() == [0, futures.quantiles(0.5).item()]
    assert observed.get_ydata()[-1] == len(happened)
