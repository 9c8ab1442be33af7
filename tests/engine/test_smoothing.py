import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from flexetas.engine import smoothing
from tests.twins import smoothing as twin

cases = given(st.integers(0, 2**32), st.tuples(st.integers(2, 30), st.integers(2, 30)))
quick = settings(derandomize=True, deadline=None, max_examples=25, database=None)
# A kernel's height where it is cut off.
CUT = np.exp(-0.5 * smoothing.CUTOFF**2)


@quick
@cases
def test_kernel_sums_and_masses_match_uncut_gaussians(seed, shape):
    random = np.random.default_rng(seed)
    points = np.c_[random.uniform(-20, 50, (12, 2)), np.exp(random.uniform(-0.4, 4, (12, 2)))]
    weights, areas = random.random((12, 2)).round(1), random.random(shape)
    dense = twin.kernels(points, shape)
    sums = smoothing.sum_kernels(points, weights, shape)
    assert_allclose(sums, np.tensordot(weights.T, dense, 1), atol=12 * CUT)
    masses = smoothing.kernel_masses(points, areas)
    assert_allclose(masses, np.tensordot(dense, areas), atol=CUT * areas.sum())


@quick
@cases
def test_sampling_and_binning_share_points_between_four_nodes(seed, shape):
    random = np.random.default_rng(seed)
    columns, rows = random.uniform(-2, 31, (2, 40)).round(1)
    values, weights, shares = (
        random.random(shape),
        random.random(40),
        twin.tents(columns, rows, shape),
    )
    assert_allclose(smoothing.bilinear(values, columns, rows), np.tensordot(shares, values))
    binned = smoothing.bin_linearly(columns, rows, weights, shape)
    assert_allclose(binned, np.tensordot(weights, shares, 1), atol=1e-12)


def test_refining_adds_the_bilinear_values():
    random = np.random.default_rng(0)
    coarse, fine = random.random((4, 6)), random.random((7, 11))
    assert_allclose(smoothing.add_refined(fine.copy(), coarse), fine + twin.refined(coarse))
