"""Integrals of g over polygons, against closed forms and against rays."""

from functools import partial

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ndtr

from flexetas.engine import rates
from flexetas.engine import region_mass as edges
from tests.engine.inputs import GAUSSIAN, LATTICE, LAW, as_sources, table_of
from tests.twins import edges as twin

# An L, which is concave, as one outline and as two boxes.
OUTLINE = np.array([(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)], float)
BOXES = (0, 4, 0, 1), (0, 1, 1, 3)
PLACES = {
    "inside": (0.5, 0.5),
    "just inside": (2, 0.97),
    "on an edge": (2, 0),
    "on a corner": (0, 0),
    "on the inner corner": (1, 1),
    "in line with an edge": (5, 1),
    "in the notch": (1.2, 1.3),
    "just outside": (-1e-7, 2),
    "far away": (30, -20),
}
X, Y = np.array(list(PLACES.values())).T
EXCESS, WEIGHTS = np.linspace(0, 2, len(X)), np.linspace(2, 1, len(X))
# Parents from before the period to its end.
TIME, DURATION = np.linspace(-20, 50, len(X)), 50.0
PERIOD = np.array([0, DURATION])
# Errors as a share of a parent's offspring. Radii are binned at a ratio of 1.22.
BINNING = 0.006


def reach_of(sources):
    return edges.polygon_reach(sources, OUTLINE, LATTICE.axes, LATTICE.shape[0] // edges.STRIDE + 3)


def within(law):
    return np.ascontiguousarray(LATTICE.distance.cumulative(table_of(law).T).T)


def visible(sources, law, scaling=0.0):
    cumulative = LATTICE.lag.cumulative(within(law))
    return edges.visible_mass(sources, reach_of(sources), cumulative, scaling, LATTICE.axes, PERIOD)


def in_period(law):
    return law.until(DURATION - TIME) - law.until(-TIME)


def assert_shares(mass, law, wanted):
    assert mass[-1] == 0
    assert_allclose(mass[:-1] / in_period(law)[:-1], wanted[:-1], atol=BINNING, rtol=0)


def cauchy_shares(scaling):
    size = LAW.d * np.exp(2 * scaling * EXCESS)
    return sum(twin.cauchy_mass_in_box(X, Y, box, size) for box in BOXES)


def test_reach_adds_up_to_the_angle_that_the_region_fills():
    turns = reach_of(as_sources(X, Y, TIME)).sum(axis=1)
    assert_allclose(turns, [1, 1, 0.5, 0.25, 0.75, 0, 0, 0, 0], atol=1e-5)


@pytest.mark.parametrize("scaling", [0.0, 0.5])
def test_power_law_matches_its_solid_angle(scaling):
    mass, _ = visible(as_sources(X, Y, TIME, EXCESS), LAW, scaling)
    assert_shares(mass, LAW, cauchy_shares(scaling))


def test_gaussian_matches_products_of_normal_probabilities():
    def between(low, high, centre):
        return ndtr((high - centre) / 0.2) - ndtr((low - centre) / 0.2)

    wanted = sum(between(*box[:2], X) * between(*box[2:], Y) for box in BOXES)
    assert_shares(visible(as_sources(X, Y, TIME), GAUSSIAN)[0], GAUSSIAN, wanted)


def test_ellipses_match_rays():
    sources = as_sources(X, Y, TIME, EXCESS, axis_ratio=3, theta=25)
    wanted = [
        twin.mass_inside(
            source, OUTLINE, partial(lambda r, s: LAW.within(r / s), s=np.exp(0.4 * source[3]))
        )
        for source in sources
    ]
    assert_shares(visible(sources, LAW, 0.4)[0], LAW, np.array(wanted))


def test_slope_is_the_derivative_in_the_log_of_the_scale():
    _, slope = visible(as_sources(X, Y, TIME, EXCESS), LAW, 0.5)
    wanted = (cauchy_shares(0.5001) - cauchy_shares(0.4999))[1:] / (0.0002 * EXCESS[1:])
    assert_allclose(slope[1:-1] / in_period(LAW)[1:-1], wanted[:-1], atol=BINNING)


def test_visible_weight_is_the_transpose_of_visible_mass():
    sources = as_sources(X, Y, TIME, EXCESS, axis_ratio=2, theta=70)
    model = 0.4, LATTICE.axes, PERIOD
    table = edges.visible_weight(sources, reach_of(sources), WEIGHTS, LATTICE.shape, *model)
    for law in (LAW, GAUSSIAN):
        total = (table * LATTICE.lag.cumulative(within(law))).sum()
        assert total == pytest.approx(WEIGHTS @ visible(sources, law, 0.4)[0], rel=1e-6)


def test_rate_in_the_region_and_its_integral():
    sources = as_sources(X, Y, TIME, EXCESS)
    times = np.sort(np.r_[-30, TIME[:3], TIME + 1e-5, TIME + 0.3, 500])
    table = within(LAW), LATTICE.lag.nodes, 0.5, LATTICE.axes
    rate, integral = rates.rate_in_region(times, sources, WEIGHTS, reach_of(sources), *table)
    lags, seen = times[:, None] - TIME, WEIGHTS * cauchy_shares(0.5)
    assert_allclose(rate, LAW.in_time(lags) @ seen, rtol=0.01)
    assert_allclose(integral, LAW.until(lags) @ seen, rtol=0.01)
