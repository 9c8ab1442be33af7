import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from flexetas.engine import pair_lists as listing
from flexetas.engine import parent_groups as tree
from tests.engine.inputs import LATTICE, clustered, table_of
from tests.twins import lookup
from tests.twins import tree as twin

COUNT = 150
SOURCES, WEIGHTS = clustered(COUNT)
POINTS = SOURCES[:, :3].copy()
EARLIER = POINTS[:, None, 2] > POINTS[:, 2]
X, Y = SOURCES[:, 0].copy(), SOURCES[:, 1].copy()


@pytest.fixture(scope="module", params=[0, 2], ids=["one band", "bands"])
def linked(request):
    bands = (request.param * SOURCES[:, 3]).astype(np.int64)
    halves, roots = tree.link_groups(tree.space_keys(X, Y), bands)
    return halves, roots, twin.membership(halves, COUNT), bands


def test_space_keys_interleave_bits():
    assert_array_equal(tree.space_keys(X, Y), twin.space_keys(X, Y))


def test_both_ways_of_halving_hold_the_same_members_once(linked):
    halves, roots, member, bands = linked
    assert member.max() == 1
    assert_array_equal(member, twin.membership(halves, COUNT, by=(tree.LOW, tree.HIGH)))
    assert_array_equal(member[roots], np.unique(bands)[:, None] == bands)
    for early, late in halves[COUNT:, :2]:
        assert np.flatnonzero(member[early]).max() < np.flatnonzero(member[late]).min()


def test_sums_and_descriptions_of_groups(linked):
    halves, _, member, _ = linked
    values = np.random.default_rng(0).random(len(halves))
    assert_allclose(tree.sum_upward(WEIGHTS, halves), member @ WEIGHTS)
    assert_allclose(tree.sum_downward(values.copy(), halves, COUNT), values @ member)
    assert_array_equal(tree.heaviest_members(WEIGHTS, halves), (member * WEIGHTS).argmax(axis=1))
    described = tree.describe_groups(SOURCES, WEIGHTS, halves)
    assert_allclose(described, twin.describe_groups(SOURCES, WEIGHTS, member), atol=1e-10)


def fixed_point(points, parents):
    places = lookup.positions(*lookup.separations(points, parents), LATTICE.axes)
    return np.maximum(np.stack(places, axis=-1), 0) * listing.SUBDIVISIONS


def test_all_strictly_earlier_parents_are_listed():
    starts, parents, positions = listing.list_all(POINTS, SOURCES, LATTICE.axes)
    assert_array_equal(np.diff(starts), EARLIER.sum(axis=1))
    assert_array_equal(parents, np.nonzero(EARLIER)[1])
    assert_allclose(positions, fixed_point(POINTS, SOURCES)[EARLIER], atol=0.501, rtol=0)


@pytest.mark.parametrize("allowed", [0.0, 1e-3, np.inf])
@pytest.mark.parametrize("room", [COUNT**2, 500])
def test_listed_groups_cover_each_earlier_parent_once(linked, allowed, room):
    halves, roots, member, _ = linked
    groups = tree.describe_groups(SOURCES, WEIGHTS, halves)
    listed, positions = np.empty(room, np.uint32), np.empty((room, 2), np.uint16)
    model = groups, halves, roots, LATTICE.curvature(table_of()), 0.3, LATTICE.axes, 1.0
    starts = listing.list_groups(POINTS, np.full(COUNT, allowed), *model, listed, positions)
    assert (len(starts) == COUNT + 1) == (room > 500)
    centres = fixed_point(POINTS, groups)
    for child, entries in enumerate(map(slice, starts[:-1], starts[1:])):
        assert_array_equal(member[listed[entries]].sum(axis=0), EARLIER[child])
        single = listed[entries] < COUNT
        wanted = centres[child, listed[entries][single]]
        assert_allclose(positions[entries][single], wanted, atol=0.501, rtol=0)


def test_a_groups_place_gives_its_mean_g_better_than_its_centre_does(linked):
    halves, roots, member, _ = linked
    table, groups = table_of(), tree.describe_groups(SOURCES, WEIGHTS, halves)
    listed, positions = np.empty(COUNT**2, np.uint32), np.empty((COUNT**2, 2), np.uint16)
    model = groups, halves, roots, LATTICE.curvature(table), 0.0, LATTICE.axes, 1.0
    starts = listing.list_groups(POINTS, np.full(COUNT, np.inf), *model, listed, positions)
    children, listed = np.repeat(np.arange(COUNT), np.diff(starts)), listed[: starts[-1]]
    terms = WEIGHTS * lookup.pair_densities(POINTS, SOURCES, table, 0.0, LATTICE.axes)
    wanted = (terms @ member.T / groups[:, tree.WEIGHT])[children, listed]
    placed, centred = (
        np.abs(lookup.read(table, *places.T / listing.SUBDIVISIONS) / wanted - 1)[listed >= COUNT]
        for places in (positions[: starts[-1]], fixed_point(POINTS, groups)[children, listed])
    )
    assert placed.mean() < centred.mean() / 2


def test_renumber():
    listed = np.array([9, 2, 9, 4, 2], np.uint32)
    used, indices = np.unique(listed, return_inverse=True)
    assert_array_equal(listing.renumber(listed, 12), used)
    assert_array_equal(listed, indices)
