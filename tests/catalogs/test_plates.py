"""The direction of plate boundaries, published and planted."""

import json

import numpy as np
import pytest

import flexetas as fx
from flexetas.catalogs.plates import plate_boundaries

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize(
    ("box", "published", "axis"),
    [((-76, -70, -39, -25), 75.64, 76.29), ((139.5, 145.5, 35, 41), 65.78, 67.53)],
)
def test_published_directions(data_folder, box, published, axis):
    region = fx.Region.box(*box)
    assert fx.boundary_direction(region, method="regression") == pytest.approx(published, abs=0.02)
    assert fx.boundary_direction(region) == pytest.approx(axis, abs=0.02)


@pytest.fixture
def planted(tmp_path, monkeypatch):
    steps = np.arange(-5.0, 6)
    lines = [
        ("subduction", (180 + steps + 180) % 360 - 180, -steps),
        ("subduction", 20 + 0.01 * (-1) ** steps, steps),
        ("", 50 + steps, steps * np.tan(np.radians(30))),
    ]
    features = [
        {"properties": {"Type": kind}, "geometry": {"coordinates": np.c_[x, y].tolist()}}
        for kind, x, y in lines
    ]
    (tmp_path / "PB2002_boundaries.json").write_text(json.dumps({"features": features}))
    monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path))


def test_across_the_date_line_and_within_one_segment(planted):
    region = fx.Region.box(170, -170, -10, 10)
    assert plate_boundaries(region)["lon0"].tolist() == list(range(175, 185))
    assert fx.boundary_direction(region) == pytest.approx(135)
    assert fx.boundary_direction(fx.Region.box(181.2, 181.6, -2, 0)) == pytest.approx(135)


def test_a_boundary_from_north_to_south(planted):
    region = fx.Region.box(15, 25, -10, 10)
    assert fx.boundary_direction(region) == pytest.approx(90, abs=0.1)


def test_without_subduction_other_boundaries_serve_or_theta_is_asked_for(planted):
    with pytest.warns(fx.FlexetasWarning, match="other plate boundaries"):
        assert fx.boundary_direction(fx.Region.box(40, 60, -10, 10)) == pytest.approx(30)
    with pytest.raises(fx.InputError, match="--theta"):
        fx.boundary_direction(fx.Region.box(100, 110, -10, 10))
