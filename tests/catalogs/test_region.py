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
from tests.catalogs.following import run
from tests.catalogs.made_up import random_table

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


TRIANGLE = [(7.5, 45.25), (10.0, 46.0), (8.0, 47.5)]


@pytest.mark.parametrize(
    "content",
    [
        "7.5 45.25\n10 46\n8 47.5\n",
        "# a closed ring\r\n7.5,\t45.25\r\n10, 46\r\n\r\n8, 47.5\r\n7.5, 45.25",
        "\ufefflat;lon\n45,25;7,5\n46;10\n47,5;8\n",
        "[[7.5, 45.25],\n [10, 46],  # east\n [8, 47.5]]",
        "name,Breite,Länge\nA,45°15'N,7.5\nB,46,10\nC,47.5,8\n",
        "# columns: lat lon\n45.25 7.5\n46 10\n47.5 8\n",
        "> GMT's segment\n7.5\t45.25\t0\n10\t46\t0\n8\t47.5\t0\n",
        fx.Region.polygon(TRIANGLE).to_json(),
    ],
)
def test_vertex_files(tmp_path, content):
    (tmp_path / "region").write_bytes(content.encode())
    assert fx.Region.from_file(tmp_path / "region") == fx.Region.polygon(TRIANGLE)


def test_npy_files_in_either_order(tmp_path):
    path, far_west = tmp_path / "shape.npy", np.array(TRIANGLE) - np.array([130, 0])
    np.save(path, np.array(TRIANGLE)[:, ::-1])
    assert fx.Region.from_file(path, latitude_first=True) == fx.Region.polygon(TRIANGLE)
    np.save(path, far_west[:, ::-1])
    with pytest.warns(fx.FlexetasWarning, match="latitude first"):
        assert fx.Region.from_file(path) == fx.Region.polygon(far_west)
    np.save(path, np.array(TRIANGLE, dtype=object))
    with pytest.raises(fx.InputError, match="list of vertices"):
        fx.Region.from_file(path)


def test_a_bad_line_in_a_vertex_file_is_named(tmp_path):
    (tmp_path / "region").write_text("1 2\n3 4\n5 six\n7 1\n")
    with pytest.raises(fx.InputError, match="line 3 is '5 six'"):
        fx.Region.from_file(tmp_path / "region")


@pytest.mark.parametrize("centre", [(13.0, 42.0), (179.5, -30.0), (-20.0, 80.0)])
def test_a_circle_holds_the_points_within_its_radius(centre):
    circle, rng = fx.Region.circle(*centre, 300), np.random.default_rng(0)
    x, y = centre[0] + rng.uniform(-20, 20, 20_000), centre[1] + rng.uniform(-4, 4, 20_000)
    a, b, across = np.radians(y), np.radians(centre[1]), np.radians(x - centre[0])
    km = EARTH_RADIUS * np.arccos(np.sin(a) * np.sin(b) + np.cos(a) * np.cos(b) * np.cos(across))
    clear = np.abs(km - 300) > 0.02
    np.testing.assert_array_equal(circle.contains(x, y)[clear], km[clear] < 300)
    cap = 2 * np.pi * EARTH_RADIUS**2 * (1 - np.cos(300 / EARTH_RADIUS))
    assert circle.area == pytest.approx(cap, rel=1e-4)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: fx.Region.box(32, 37, -121, -114), "swapped: try -121,-114,32,37"),
        (lambda: fx.Region.polygon([(32, -121), (37, -121), (37, -114)]), "swapped"),
        (lambda: fx.Region.circle(35, 139, 50), "swapped"),
        (lambda: fx.Region.circle(10, 40, 0), "km above 0"),
        (lambda: fx.Region.circle(10, 89, 200), "pole"),
    ],
)
def test_swapped_or_impossible_shapes_are_refused(make, message):
    with pytest.raises(fx.InputError, match=message):
        make()


def test_regions_on_the_command_line_and_the_hint_for_no_events(tmp_path):
    events, shape = tmp_path / "events.csv", tmp_path / "shape.txt"
    fx.Catalog(random_table(20)).save(events)
    shape.write_text("40 10\n44 10\n44 14\n40 14\n")
    for region, count, is_swapped in (
        ("circle:12,42,300", 20, False),
        (f"latlon:{shape}", 20, False),
        (shape, 0, True),
        ("40,44,10,14", 0, True),
        ("20,24,40,44", 0, False),
    ):
        done = run("catalog", events, "--region", region, "--json")
        assert json.loads(done.stdout)["events"] == count
        assert ("20 would be with latitude and longitude swapped" in done.stderr) == is_swapped
