"""The parts that depend on one number: lattice axes, ETAS tables, κ and the magnitude law."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import cumulative_trapezoid

from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import MagnitudeRegression
from flexetas.fitters.parametric import EtasParameters
from flexetas.numerics.lattice import Axis, Lattice
from tests.twins import misd as twin
from tests.twins.etas import Etas


@pytest.mark.parametrize("dimension", [1, 2])
def test_an_axis_integrates_its_interpolant_exactly(dimension):
    axis = Axis.spanning(0.5, 20, 0.3, dimension)
    values, weights = np.random.default_rng(0).random((2, len(axis.nodes)))
    fine = np.linspace(1e-12, axis.nodes[-1], 200_000)
    integrand = np.interp(np.log(fine), np.log(axis.nodes), values) * (2 * np.pi * fine) ** (
        dimension - 1
    )
    wanted = np.interp(axis.nodes, fine, cumulative_trapezoid(integrand, fine, initial=0))
    assert_allclose(axis.cumulative(values), wanted, rtol=1e-6)
    assert axis.weights @ values == pytest.approx(wanted[-1])
    assert axis.exposure(weights) @ values == pytest.approx(weights @ wanted)


@pytest.mark.parametrize(
    ("p", "q", "tau"), [(1.2, 1.7, np.inf), (0.8, 1.1, 1000), (1.0, None, 300)]
)
def test_etas_tables_follow_the_formula(p, q, tau):
    values = {"k": 0.03, "a": 1.5, "c": 0.02, "p": p, "d": 3.0, "q": q}
    productivity, g = EtasParameters(**values, tau=tau).parts(Lattice.wide(1.0), 2.5)
    distance, lag = (
        np.r_[0, np.geomspace(0.01, 100 if q else 4, 50)][:, None],
        np.geomspace(1e-6, 500, 60),
    )
    law = Etas(**values)
    wanted = law.in_space(distance, 0, 0) * law.in_time(lag, 3.21) * np.exp(-lag / tau)
    assert_allclose(productivity.by_magnitude(5.71) * g(distance, lag), wanted, rtol=0.01)
    assert g.mass.sum() == pytest.approx(1)


@pytest.mark.parametrize("decimals", [1, 2])
def test_kappa_and_its_cross_validation(decimals):
    random = np.random.default_rng(0)
    magnitudes = (4 + random.exponential(0.45, 150)).round(decimals)
    offspring = random.poisson(0.3 * np.exp(magnitudes - 4)).astype(float)
    regression = MagnitudeRegression(magnitudes)
    ladder = regression.neighbours.astype(int)
    wanted = [twin.leave_one_out_error(magnitudes, offspring, k) for k in ladder]
    assert_allclose(regression.errors(offspring), wanted, rtol=1e-6)
    at = np.arange(magnitudes.min(), magnitudes.max(), 0.07)
    for choice, k in enumerate(ladder):
        regression.choice = choice
        kernels, kappa = (
            twin.magnitude_kernels(at, magnitudes, k),
            regression.curve(offspring),
        )
        assert_allclose(kappa(at), kernels @ offspring / kernels.sum(axis=1), atol=1e-8)
        assert kappa(10) == pytest.approx(kappa(magnitudes.max()))


@pytest.mark.parametrize("decimals", [1, 6])
def test_the_magnitude_law_finds_the_b_value_and_the_mean(decimals):
    magnitudes = np.random.default_rng(0).exponential(1 / (1.3 * np.log(10)), 20000)
    magnitudes = 3 + np.floor(magnitudes * 10**decimals) / 10**decimals
    law = MagnitudeLaw.estimate(magnitudes)
    assert law.b_value == pytest.approx(1.3, abs=0.06)
    assert law.probabilities @ law.values == pytest.approx(magnitudes.mean(), abs=0.005)
    drawn = law.up_to(4.0).draw(5000, np.random.default_rng(0))
    assert 3 <= drawn.min() < 3.01 and 3.9 < drawn.max() <= 4
