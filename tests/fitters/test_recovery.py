"""Fits give back the parts that their catalogs were simulated from."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.book.recovery import parameter_recovery
from flexetas.numerics.fields import Field
from tests.models.simulated import BOX, IN_KM, START, day, small_catalog, theta_for, true_model


def test_etas_recovers_its_parameters_and_its_intervals_cover_them():
    table = parameter_recovery(catalogs=50, days=1500, scheduler="serial")
    assert len(table) == 9 and (table["converged"] == 1).all()
    assert (table["coverage"] >= 0.85).all(), table.to_string()
    bias = (table["median"] - table["truth"]).abs() / table["standard_error"]
    assert (bias.drop("tau") < 0.5).all(), table.to_string()
    # The taper comes out short: a smoothed background takes some of the latest offspring.
    assert table.loc["tau", "median"] == pytest.approx(table.loc["tau", "truth"], rel=0.5)


def test_gaussian_kernels_are_recovered():
    truth = true_model(replace(IN_KM, q=None, d=9.0, gamma=0.7))
    catalog = truth.simulate(START, day(2000), seed=0)
    found = fx.fit(catalog, "etas-uniform", space_kernel="gaussian", taper=False).estimates
    assert set(found.index) == {"k", "a", "c", "p", "d", "gamma", "background_rate"}
    errors = (found["estimate"] - truth.estimates["estimate"]) / found["standard_error"]
    assert errors.abs().max() < 3


def test_the_fit_is_a_maximum_and_its_errors_are_the_curvature_there():
    catalog = small_catalog()
    options = {"taper": False, "magnitude_scaling": False, "tolerance": 1e-6}
    found = fx.fit(catalog, "etas-uniform", **options).estimates

    def total(step):
        values = found["estimate"] + 0.1 * step * found["standard_error"]
        model = fx.etas_model(BOX, min_magnitude=4, **values)
        return model.likelihood(catalog, START, day(560)).total

    steps = np.eye(len(found))
    peak, up, down = (
        total(0),
        *(np.array([total(sign * step) for step in steps]) for sign in (1, -1)),
    )
    curvature = np.diag(2 * peak - up - down)
    for i, j in zip(*np.triu_indices(len(found), 1), strict=True):
        both = 2 * peak - total(steps[i] + steps[j]) - total(-steps[i] - steps[j])
        curvature[i, j] = curvature[j, i] = (both - curvature[i, i] - curvature[j, j]) / 2
    covariance = np.linalg.inv(curvature / 0.1**2)
    # In standard errors: the distance to the maximum, and the errors themselves.
    assert_allclose(covariance @ (up - down) / 0.2, 0, atol=0.1)
    assert_allclose(np.sqrt(np.diag(covariance)), 1, rtol=0.1)


def summary(model):
    """The background's count and its eastern share; κ and g within 100 days."""
    lon, lat = np.meshgrid(np.linspace(10, 13, 60), np.linspace(40, 42, 40))
    mu, g = model.background_rate(lon, lat), model.triggering
    mass = g.mass * (g.lags < 100)
    # Offspring of an average event of the lowest two units of magnitude, with b = 1.
    magnitudes = 4 - np.log10(np.linspace(0.01, 1, 500))
    alpha = model.relative_productivity(model.catalog.longitude, model.catalog.latitude).mean()
    return {
        "background": model.background.per_day,
        "eastern share": mu[lon > 11.5].sum() / mu.sum(),
        "productivity": alpha * model.magnitude_productivity(magnitudes).mean() * mass.sum(),
        "distance": np.exp(np.log(g.distances) @ mass.sum(axis=1) / mass.sum() + 0.7 * g.scaling),
        "lag": np.exp(np.log(g.lags) @ mass.sum(axis=0) / mass.sum()),
    }


# Relative tolerances. The paper's kernels blur g again at each fit, so its scales grow.
SHARP = {
    "background": 0.15,
    "eastern share": 0.1,
    "productivity": 0.15,
    "distance": 0.2,
    "lag": 0.4,
}
BLURRED = SHARP | {"distance": 0.5, "lag": 0.6}


@pytest.mark.parametrize(
    ("name", "tolerances"),
    [
        ("etas", SHARP),
        ("etas-uniform", SHARP),
        ("histogram", SHARP),
        ("auto", SHARP),
        ("CS-1:1", BLURRED),
        ("VN-2:1", BLURRED),
    ],
)
def test_simulating_from_a_fit_and_refitting_gives_back_its_parts(name, tolerances):
    truth = true_model(max_magnitude=6)
    eastward = truth.background.rate.values * [0.2, 1.8]
    rate = Field(np.array([-130.0, 130, -115, 115]), eastward)
    truth = replace(truth, background=replace(truth.background, rate=rate))
    first = fx.fit(truth.simulate(START, day(2000), seed=0), name, **theta_for(name))
    second = fx.fit(first.simulate(START, day(3000), seed=1), name, **first.settings)
    wanted, found = summary(first), summary(second)
    if name == "VN-2:1":
        # The printed estimator does not give back a joint g's lags. It loses the shortest again.
        assert found.pop("lag") > wanted.pop("lag")
    assert found == {part: pytest.approx(wanted[part], rel=tolerances[part]) for part in wanted}
