"""Kernel sums on a mesh against Gaussians in closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from flexetas import Region
from flexetas.core.background import abramson_kernels
from flexetas.numerics.mesh import BinnedKernels, Kernels, mesh_with_spacing
from flexetas.numerics.multiscale import KernelPyramid, neighbour_distances
from flexetas.numerics.plane import Plane
from tests.twins import misd as twin

# An L around the origin, as a polygon and as two boxes.
PLANE = Plane(
    Region.polygon([(-2, -1), (2, -1), (2, 0.13), (0.21, 0.13), (0.21, 1), (-2, 1)]), "degrees"
)
BOXES = (-2, 2, -1, 0.13), (-2, 0.21, 0.13, 1)
RANDOM = np.random.default_rng(0)
X, Y = np.c_[RANDOM.uniform([-2, -1], [0.21, 1], (40, 2)).T, (2, -1), (0.21, 0.13), (1, 0.13)]
WEIGHTS, WIDTHS = RANDOM.random(43), np.geomspace(0.02, 2, 43)
SQUARED = np.subtract.outer(X, X) ** 2 + np.subtract.outer(Y, Y) ** 2


def masses(h):
    return sum(
        (ndtr((east - X) / h) - ndtr((west - X) / h))
        * (ndtr((north - Y) / h) - ndtr((south - Y) / h))
        for west, east, south, north in BOXES
    )


def test_masses_follow_a_concave_polygon():
    mesh = mesh_with_spacing(PLANE, 0.05)
    assert mesh.areas.sum() == pytest.approx(4 * 1.13 + 2.21 * 0.87)
    assert_allclose(mesh.kernels(X, Y, 0.3).masses / (2 * np.pi * 0.3**2), masses(0.3), atol=0.01)


def test_abramson_bandwidths():
    mesh = mesh_with_spacing(PLANE, 0.0625)
    found = abramson_kernels(mesh, X, Y, WEIGHTS, 0.5).points[:, 2] * mesh.spacing[0]
    assert_allclose(found, twin.abramson(SQUARED, WEIGHTS), rtol=0.005)


def test_the_pyramid_sums_kernels_of_very_different_widths():
    mesh = KernelPyramid.finest_mesh(PLANE)
    pyramid = KernelPyramid(mesh, X, Y, WIDTHS)
    density = pyramid.density(WEIGHTS)
    assert (density * mesh.areas).sum() == pytest.approx(WEIGHTS.sum())
    assert_allclose(pyramid.density_at(WEIGHTS, X, Y), mesh.field(density)(X, Y))
    # At two nodes per bandwidth, interpolation lowers a kernel's peak by up to 6%.
    wanted = twin.gaussian(SQUARED, WIDTHS) @ (WEIGHTS / masses(WIDTHS))
    assert_allclose(mesh.field(density)(X, Y), wanted, rtol=0.065)


def test_neighbour_distances():
    wanted = np.sort(np.sqrt(SQUARED), axis=1)[:, [1, 15, -1]]
    assert_allclose(neighbour_distances(X, Y, [1, 15, 100]), wanted)


def test_binned_kernels_give_the_sums_and_masses_of_direct_ones():
    mesh = mesh_with_spacing(Plane(Region.box(0, 6, 0, 5), "degrees"), 0.0625)
    generator = np.random.default_rng(0)
    x, y = generator.normal(0, 1, (2, 21_000)).clip(-2.5, 2.5)
    binned = mesh.kernels(x, y, np.exp(generator.normal(-0.8, 0.3, len(x))))
    direct, weights = Kernels(mesh, binned.points), generator.random(len(x))
    assert isinstance(binned, BinnedKernels)
    np.testing.assert_allclose(binned.masses, direct.masses, rtol=0.01)
    np.testing.assert_allclose(binned.density(weights), direct.density(weights), rtol=0.02)
    assert (binned.density(weights) * mesh.areas).sum() == pytest.approx(weights.sum())


def test_own_density_is_what_a_kernel_adds_at_its_own_centre():
    mesh = KernelPyramid.finest_mesh(Plane(Region.box(0, 6, 0, 5), "degrees"))
    generator = np.random.default_rng(0)
    x, y = generator.uniform(-2.5, 2.5, (2, 12))
    pyramid = KernelPyramid(mesh, x, y, np.geomspace(0.01, 2, 12))
    alone = [pyramid.density_at(only, x, y) @ only for only in np.eye(12)]
    np.testing.assert_allclose(pyramid.own_densities(), alone, rtol=1e-6)
