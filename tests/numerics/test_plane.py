import numpy as np
import pyproj
import pytest
from numpy.testing import assert_allclose

from flexetas import Region
from flexetas.core.anisotropy import Anisotropy
from flexetas.numerics.plane import Plane
from tests.twins.lookup import shape_matrix

BOXES = [(-76, -70, -39, -25), (175, -171, -26, -14), (-20, 40, 70, 89), (0, 0.01, 0, 0.01)]
SPHERE = pyproj.Geod(a=6371008.8, f=0)


def scattered(region):
    west, east, south, north = region.bounds
    return np.random.default_rng(0).uniform([west, south], [east, north], (200, 2)).T


@pytest.mark.parametrize("box", BOXES)
def test_km_are_lamberts_equal_area_projection(box):
    region = Region.box(*box)
    plane, (lon, lat) = Plane(region, "km"), scattered(region)
    lon_0, lat_0 = region.centre
    projection = pyproj.Proj(proj="laea", lon_0=lon_0, lat_0=lat_0, R=SPHERE.a, units="km")
    assert_allclose(plane.project(lon, lat), projection(lon, lat), atol=1e-6)
    assert_allclose(plane.project(lon - 360, lat), plane.project(lon, lat), atol=1e-6)
    assert plane.shape.area == pytest.approx(region.area, rel=3e-4)


@pytest.mark.parametrize("units", ["km", "degrees"])
@pytest.mark.parametrize("box", BOXES)
def test_unproject_is_the_inverse(box, units):
    region = Region.box(*box)
    plane, places = Plane(region, units), np.c_[scattered(region), region.centre]
    assert_allclose(plane.unproject(*plane.project(*places)), places, atol=1e-8)
    assert np.isnan(plane.unproject(np.array([2e4]), np.array([0.0]))).all()


def test_distances_are_within_the_stated_error_up_to_1000_km():
    plane = Plane(Region.box(135, 145, 50, 60), "km")
    azimuths, ones = np.random.default_rng(0).uniform(0, 360, (2, 500)), np.ones(500)
    first = SPHERE.fwd(140 * ones, 55 * ones, azimuths[0], 1e6 * ones)[:2]
    second = SPHERE.fwd(*first, azimuths[1], 1e3 * ones)[:2]
    assert_allclose(
        np.hypot(*np.subtract(plane.project(*first), plane.project(*second))), 1, rtol=0.004
    )


@pytest.mark.parametrize("theta", [0, 30, 90, 140])
def test_a_direction_in_degrees_keeps_its_bearing_in_km(theta):
    step = 1e-4 * np.exp(1j * np.radians(theta))
    azimuth = SPHERE.inv(140, 55, 140 + step.real, 55 + step.imag)[0]
    found = Plane(Region.box(135, 145, 50, 60), "km").direction(theta)
    assert found == pytest.approx(90 - azimuth, abs=1e-3)


@pytest.mark.parametrize(("axis_ratio", "theta"), [(1.5, 10), (4, 75), (2, 170), (1000, 45)])
def test_whitening_is_the_inverse_root_of_the_ellipse(axis_ratio, theta):
    anisotropy, origin = Anisotropy.uniform(axis_ratio, theta), np.zeros((2, 1))
    root = anisotropy.whitening(*origin)[0, [0, 1, 1, 2]].reshape(2, 2)
    assert_allclose(root @ shape_matrix(axis_ratio, theta) @ root, np.eye(2), atol=1e-9)
    assert anisotropy.typical(*origin) == pytest.approx((axis_ratio, theta))
