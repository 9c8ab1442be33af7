"""Regions and their cells: edges, the date line, polygons and high latitude."""

import json

import numpy as np
import pyproj
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.cells import Cells
from flexetas.catalogs.region import EARTH_RADIUS

ELL = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]


def test_spellings_of_a_region_across_the_date_line_are_equal(tmp_path):
    box = fx.Region.box(175, 189.3, -26, -14)
    halves = [
        [[(west, -26), (east, -26), (east, -14), (west, -14), (west, -26)]]
        for west, east in ((-180, -170.7), (175, 180))
    ]
    feature = {"type": "Feature", "geometry": {"type": "MultiPolygon", "coordinates": halves}}
    (tmp_path / "r.json").write_text(
        json.dumps({"type": "FeatureCollection", "features": [feature]})
    )
    assert {
        fx.Region.box(175, -170.7, -26, -14),
        fx.Region.box(-185, -170.7, -26, -14),
        fx.Region.polygon([(-170.7, -14), (-170.7, -26), (175, -26), (175, -14)]),
        fx.Region.from_geojson(tmp_path / "r.json"),
        fx.Region.from_json(box.to_json()),
    } == {box}
    inside = box.contains([175, -180, 180, -170.7, 189.3, -170.69, 0], -14)
    assert inside.tolist() == [True] * 5 + [False] * 2


@pytest.mark.parametrize(
    "region",
    [
        fx.Region.box(-76, -70, -39, -25),
        fx.Region.polygon([(170, 70), (-160, 75), (-175, 88)]),
        fx.Region.polygon(ELL),
    ],
)
def test_area_agrees_with_pyproj_and_with_the_cells(region):
    sphere = pyproj.Geod(a=EARTH_RADIUS * 1000, f=0)
    expected = sphere.polygon_area_perimeter(*region.outline(0.01).T)[0] / 1e6
    assert region.area == pytest.approx(expected, rel=1e-6)
    cells = Cells(region)
    assert (cells.area * cells.coverage).sum() == pytest.approx(expected, rel=1e-4)


def test_a_polar_cap():
    cap = fx.Region.box(-180, 180, 80, 90)
    cells = Cells(cap, 3)
    expected = 2 * np.pi * EARTH_RADIUS**2 * (1 - np.sin(np.radians(80)))
    assert cap.area == pytest.approx(expected)
    assert (cells.area * cells.coverage).sum() == pytest.approx(expected)
    assert cells.locate([-180, 180, 359], 90)[0].tolist() == [3, 3, 3]


def test_a_point_on_a_grid_line_is_in_the_upper_cell():
    cells = Cells(fx.Region.box(-76, -70, -39, -25))
    lines = np.arange(61)
    row, column = cells.locate(np.round(-76 + lines / 10, 1), np.round(-39 + lines / 10, 1))
    assert cells.shape == (140, 60)
    assert row.tolist() == list(range(61))
    assert column.tolist() == [*range(60), 59]


@settings(max_examples=40, derandomize=True, deadline=None)
@given(
    st.integers(-1800, 1800),
    st.integers(-890, 870),
    st.sampled_from([0.1, 0.25, 0.3, 1]),
    st.booleans(),
)
def test_each_point_of_a_polygon_is_in_one_covered_cell(west, south, size, triangle):
    corner = np.array([west, south]) / 10
    region = fx.Region.polygon(corner + ([(0, 0), (2, 0), (0, 2)] if triangle else ELL))
    i, j = np.mgrid[-1:22, -1:22]
    expected = (i + j <= 20) if triangle else (np.minimum(i, j) <= 10) & (np.maximum(i, j) <= 20)
    expected &= np.minimum(i, j) >= 0
    x, y = (west + i) / 10, (south + j) / 10
    cells = Cells(region, size)
    row, column = cells.locate(x % 360, y)
    assert np.array_equal(row >= 0, expected)
    assert np.all(cells.coverage[row, column][expected] > 0)
    assert np.all(np.abs(cells.longitude[column] - region.unwrap(x))[expected] < size / 2 + 1e-8)
    assert np.all(np.abs(cells.latitude[row] - y)[expected] < size / 2 + 1e-8)
    assert cells.coverage.sum() * size**2 == pytest.approx(2 if triangle else 3)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: fx.Region.box(-70, -76, -39, -25), "west side east"),
        (lambda: fx.Region.box(35, 41, 139, 145), "order is west, east"),
        (lambda: fx.Region.box(np.nan, 1, 0, 1), "longitudes"),
        (lambda: fx.Region.polygon([(0, 0), (1, 1), (1, 0), (0, 1)]), "cross"),
        (lambda: fx.Region.polygon([(0, 0), (1, 1), (2, 2)]), "no area"),
        (lambda: fx.Region.polygon([(35, 139), (36, 139), (36, 140)]), "longitude first"),
        (lambda: fx.Region.polygon([(0, 80), (120, 80), (240, 80)]), "pole"),
        (lambda: fx.Region.from_geojson({"type": "Point", "coordinates": [0, 0]}), "no polygon"),
        (lambda: fx.Region.from_geojson({"type": "Polygon", "coordinates": [ELL, ELL]}), "hole"),
        (lambda: fx.Region.from_geojson("absent.json"), "cannot be read"),
        (lambda: Cells(fx.Region.box(0, 90, 0, 80), 0.001), "--cell-size"),
    ],
)
def test_bad_regions_name_the_cause(build, message):
    with pytest.raises(fx.InputError, match=message):
        build()
