import numpy as np
import pytest
from numpy.testing import assert_allclose

from flexetas.engine import rates
from flexetas.engine.cells import log, rate_in_cells
from flexetas.engine.threads import slices
from tests.engine.inputs import LATTICE, clustered, table_of
from tests.twins import lookup as twin

SOURCES, WEIGHTS = clustered(10)
TABLE = table_of(mixed=True)


@pytest.mark.parametrize("scaling", [0.0, 0.6])
def test_rate_at_points(scaling):
    anywhere = np.random.default_rng(1).uniform([-1, -1, -5], [5, 5, 120], (50, 3))
    beyond_the_table = [[1e5, 0, 50], [2, 2, 1e6]]
    points = np.vstack([anywhere, SOURCES[:, :3], SOURCES[:, :3] + 1e-9, beyond_the_table])
    model = SOURCES, WEIGHTS, TABLE, scaling, LATTICE.axes
    assert_allclose(rates.rate_at_points(points, *model), twin.rate_at_points(points, *model))


@pytest.mark.parametrize("scaling", [0.0, 0.6])
@pytest.mark.parametrize(("window", "tolerance"), [(0.0, 1e-9), (2.0, 0.005)])
def test_rate_in_cells(scaling, window, tolerance):
    middles = np.vstack([SOURCES[:3, :2], SOURCES[:3, :2] + 0.3, [[9, 9], [2, -1]]])
    cells = np.column_stack([middles, np.tile([0.3, 0.02, -0.03, 0.25], (8, 1))])
    times = np.r_[-1, SOURCES[0, 2], SOURCES[[0, 2, 5], 2] + 0.5, 101, 150, 4000]
    until = np.ascontiguousarray(LATTICE.lag.cumulative(TABLE).T)
    table = np.ascontiguousarray(TABLE.T), until, LATTICE.lag.nodes, scaling, LATTICE.axes, 0.006
    levels = np.arange(1, len(times) + 1)
    weights = np.outer(WEIGHTS, levels)
    found = rate_in_cells(cells, times, window, SOURCES, weights, *table)
    for knot, time in enumerate(times):
        wanted = twin.rate_in_cells(
            cells, time, window, SOURCES, WEIGHTS, TABLE, scaling, LATTICE.axes
        )
        assert_allclose(found[knot] / levels[knot], wanted, rtol=tolerance)


@pytest.mark.parametrize("count", [0, 1, 4, 5, 16, 17, 1000])
def test_slices_cover_a_range_once(count):
    pieces = [range(count)[part] for part in slices(count, 8)]
    assert [index for piece in pieces for index in piece] == list(range(count))
    assert max(map(len, pieces)) <= 8


def test_the_logarithm_is_numpys():
    values = np.r_[10 ** np.random.default_rng(0).uniform(-300, 300, 1000), 1, 0.5**0.5, 2**0.5]
    assert_allclose([log(value) for value in values], np.log(values), 1e-15, 1e-15)
