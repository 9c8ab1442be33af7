import re
from dataclasses import replace

import numpy as np
import pytest

import flexetas as fx
from flexetas import plots
from tests.plots.drawn import colour_at, mesh_of


@pytest.fixture(scope="module")
def found():
    truth = fx.studies.planted_model(contrast=4, axis_ratio=3, theta=60, spreading=3)
    return fx.effects(truth.simulate("2000-01-01", "2005-01-01", seed=0), split=3)


def test_the_productive_side_is_red_and_the_other_blue(found):
    ax = plots.zone_map(found, ax=plots.basemap(found.model.region, geography=False))
    (west_red, _, west_blue), (east_red, _, east_blue) = (colour_at(ax, x, 0.3) for x in (0.3, 5.7))
    assert west_blue > west_red and east_red > east_blue
    bars = plots.zone_intervals(found).collections[0].get_segments()
    assert np.array(bars)[..., 1] == pytest.approx(found.zones[["low", "high"]].to_numpy())


def test_directions_peak_along_the_planted_ellipse(found):
    ax = plots.direction_curve(found)
    shares, edges, _ = ax.patches[0].get_data()
    assert edges[shares.argmax()] in (45, 60)
    assert shares == pytest.approx(np.interp(edges[1:] - 7.5, *ax.lines[0].get_data()), abs=0.4)


def test_distance_steps_up_at_the_planted_lag(found):
    lags, medians = plots.spreading_curve(found).lines[0].get_data()
    assert medians[lags > 6].mean() / medians[lags < 1.5].mean() == pytest.approx(3, rel=0.25)


def test_a_late_pair_with_no_probability_gets_no_point_of_its_own(found):
    pairs = found.pairs.assign(probability=1.0)
    pairs.loc[pairs["lag"].idxmax(), ["probability", "distance"]] = 1e-30, 9000
    _, medians = plots.spreading_curve(replace(found, pairs=pairs)).lines[0].get_data()
    assert len(medians) == 10
    assert medians.max() < 1000


def test_mapped_ellipses_have_the_models_shape(found):
    model = fx.fit(found.model.catalog, "CS-3:1", theta=60)
    ax = plots.ellipse_map(model, ax=plots.basemap(model.region, geography=False))
    rim = next(line for line in ax.lines if line.get_gid() == "ellipse").get_xydata()[:-1]
    variances, axes = np.linalg.eigh(np.cov(rim.T))
    assert np.sqrt(variances[1] / variances[0]) == pytest.approx(3)
    assert np.degrees(np.arctan(axes[1, 1] / axes[0, 1])) == pytest.approx(60)


def test_a_pdf_has_no_type_3_font_and_fields_at_print_resolution(found, tmp_path):
    ax = plots.zone_map(found)
    ax.figure.savefig(tmp_path / "map.pdf")
    pdf = (tmp_path / "map.pdf").read_bytes()
    assert b"/Type3" not in pdf and b"/FontFile2" in pdf
    widest = max(map(int, re.findall(rb"/Width (\d+)", pdf)))
    assert widest / (ax.bbox.width / ax.figure.dpi) > 500


def test_a_built_models_productivity_is_mapped_everywhere():
    truth = fx.studies.planted_model(contrast=3)
    values = mesh_of(plots.productivity_map(truth)).get_array()
    assert not values.mask.any() and values.max() / values.min() == pytest.approx(3)
