import matplotlib.pyplot as plt
import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb

import flexetas as fx
from flexetas import plots
from flexetas.catalogs.plates import plate_boundaries
from flexetas.plots import maps
from flexetas.plots.coasts import land
from flexetas.plots.style import LAND, SEA
from tests.plots.drawn import colour_at, mesh_of, scattered

TONGA = fx.Region.box(175, 189, -26, -14)
# A box, a point on land and a point at sea.
PLACES = {
    "date line": ((175, 189, -26, -14), (178, -17.8), (-176, -24)),
    "Chukotka": ((170, -165, 60, 72), (-177, 67), (-176, 62)),
    "Svalbard": ((0, 35, 75, 82), (17, 78.9), (5, 77)),
    "polar cap": ((-180, 180, 65, 90), (-42, 77), (170, 83)),
    "continent": ((-90, -30, -60, 15), (-55, -10), (-35, -45)),
    "one degree": ((-116.3, -115.3, 33, 34), (-115.5, 33.8), (-115.8, 33.3)),
    "whole Earth": ((-180, 180, -90, 90), (20, 10), (-140, -45)),
}


@pytest.mark.parametrize("plain", [False, True], ids=["cartopy", "plain"])
@pytest.mark.parametrize(("box", "ground", "water"), PLACES.values(), ids=PLACES)
def test_land_and_water_are_where_they_belong(box, ground, water, plain):
    ax = plots.basemap(fx.Region.box(*box), ax=plt.subplots()[1] if plain else None)
    assert colour_at(ax, *ground) == pytest.approx(to_rgb(LAND), abs=0.01)
    assert colour_at(ax, *water) == pytest.approx(to_rgb(SEA), abs=0.01)


def test_an_island_cut_by_the_date_line_is_whole():
    taveuni = shapely.LineString([(179.98, -16.87), (180.02, -16.87)])
    assert any(part.contains(taveuni) for part in land((179, 181, -18, -16)).geoms)


def test_longitudes_past_the_date_line_are_labelled_west():
    labels = [label.get_text() for label in plots.basemap(TONGA).get_xticklabels()]
    assert "180°" in labels
    assert labels[0].endswith("E") and labels[-1].endswith("W")


def test_missing_plate_boundaries_are_noted_and_a_bare_plane_has_no_geography():
    assert "not available" in plots.basemap(TONGA).texts[0].get_text()
    bare = plots.basemap(TONGA, geography=False)
    assert not bare.texts
    assert colour_at(bare, 178, -17.8) == pytest.approx([1, 1, 1])


def test_the_tonga_trench_is_drawn_east_of_the_date_line(data_folder, monkeypatch):
    monkeypatch.setattr(maps, "plate_boundaries", plate_boundaries)
    ax = plots.basemap(TONGA, ax=plt.subplots()[1])
    trench = shapely.MultiLineString(ax.collections[0].get_segments())
    assert trench.distance(shapely.Point(185.3, -23.25)) < 0.3  # Horizon Deep
    assert not ax.texts


@pytest.mark.parametrize("plain", [False, True], ids=["cartopy", "plain"])
def test_a_field_is_coloured_in_place_and_only_inside_its_polygon(plain):
    region = fx.Region.polygon([(175, -40), (189, -40), (189, -28)])
    ax = plots.field_map(
        region,
        lambda longitude, _: np.where(longitude > 184, 10.0, 1.0),
        label="rate",
        ax=plt.subplots()[1] if plain else None,
    )
    mesh = mesh_of(ax)
    assert colour_at(ax, -173, -36) == pytest.approx(mesh.to_rgba(10.0)[:3], abs=0.01)
    assert colour_at(ax, 182, -38) == pytest.approx(mesh.to_rgba(1.0)[:3], abs=0.01)
    assert colour_at(ax, 180, -30) == pytest.approx(to_rgb(SEA), abs=0.01)


def test_panels_share_one_scale_and_one_bar():
    _, axes = plots.map_panels(TONGA, 2, geography=False)
    for ax, level in zip(axes, (2.0, 50.0), strict=True):
        plots.field_map(TONGA, np.full((12, 14), level), cell_size=1, label="rate", ax=ax)
    plots.share_scale(axes)
    left, right = map(mesh_of, axes)
    assert left.norm is right.norm
    assert (left.norm.vmin, left.norm.vmax) == (2, 50)
    assert [len(ax.child_axes) for ax in axes] == [0, 1]
    assert right.colorbar.ax.get_ylabel() == "rate"


@pytest.mark.parametrize("scale", ["log", "linear", "ratio", "difference"])
@pytest.mark.parametrize("value", [0.0, 1.0, np.nan])
def test_flat_and_empty_fields_are_drawn(scale, value):
    ax = plots.basemap(TONGA, geography=False)
    plots.field_map(TONGA, np.full((12, 14), value), cell_size=1, label="", scale=scale, ax=ax)
    assert np.isfinite(colour_at(ax, 180, -20)).all()
    assert mesh_of(ax).norm.vmin < mesh_of(ax).norm.vmax


@pytest.mark.parametrize(
    ("options", "message"),
    [({}, "cell_size"), ({"cell_size": 1, "scale": "ln"}, "no colour scale"),
     ({"cell_size": 1, "limits": (0, 1)}, "positive")],
)  # fmt: skip
def test_bad_fields_are_refused(options, message):
    with pytest.raises(fx.InputError, match=message):
        plots.field_map(TONGA, np.ones((12, 14)), label="", **options)


def test_the_smoothed_rate_of_even_events_is_right_up_to_the_corners():
    catalog = scattered(TONGA, 40_000)
    rate = mesh_of(plots.event_rate_map(catalog, bandwidth=1.5)).get_array()
    assert rate.compressed() == pytest.approx(40_000 / 100 / TONGA.area, rel=0.15)


def test_a_catalog_with_no_region_is_mapped_the_short_way_round():
    catalog = fx.Catalog(scattered(TONGA).table)
    ax = plots.catalog_map(catalog, ax=plt.subplots()[1])
    x = ax.collections[-1].get_offsets()[:, 0]
    assert np.ptp(ax.get_xlim()) < 16
    assert len(x) == len(catalog) and ax.get_xlim()[0] < x.min() < x.max() < ax.get_xlim()[1]


def test_ellipses_are_at_mahalanobis_distance_one():
    ax = plots.boundary_ellipses(TONGA, 30, axis_ratios=[3], ax=plt.subplots()[1])
    line, ellipse = (drawn.get_xydata() - TONGA.centre for drawn in ax.lines)
    turn = np.array([[np.sqrt(3), -1], [1, np.sqrt(3)]]) / 2
    inverse = np.linalg.inv(turn @ np.diag([3, 1 / 3]) @ turn.T)
    assert np.einsum("ni,ij,nj->n", ellipse, inverse, ellipse) == pytest.approx(1)
    assert line[:, 1] == pytest.approx(line[:, 0] / np.sqrt(3))
