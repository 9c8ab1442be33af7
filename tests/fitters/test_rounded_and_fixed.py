"""Fits of rounded coordinates, estimates on their bounds, and parameters held fixed."""

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from tests.models.simulated import BOX, IN_KM, START, day, small_catalog, theta_for, true_model


def rounded(catalog):
    table = catalog.table.round({"longitude": 1, "latitude": 1})
    selection = {name: getattr(catalog, name) for name in ("region", "start", "end")}
    return fx.Catalog(table, min_magnitude=4, **selection)


@pytest.mark.filterwarnings("ignore:.*(completeness|types are mixed)")
@pytest.mark.parametrize("name", ["etas", "auto"])
def test_rounding_chile_changes_little(data_folder, name):
    fine = fx.read_catalog(data_folder / "chile.csv").select(
        region=fx.Region.box(-76, -70, -39, -25), min_magnitude=4, max_depth=100
    )
    coarse = rounded(fine)
    exact = fx.fit(fine.between("2001", "2006"), name)
    with pytest.warns(fx.FlexetasWarning, match="100% of the epicentres are rounded.* 0.1°"):
        model = fx.fit(coarse.between("2001", "2006"), name)
    assert model.branching_ratio == pytest.approx(exact.branching_ratio, rel=0.15)
    score = model.likelihood(coarse, "2006", "2007").spatial
    assert score < exact.likelihood(fine, "2006", "2007").spatial + 0.02


@pytest.mark.parametrize("name", ["etas", "auto", "histogram", "CS-1:1"])
def test_no_kernel_is_narrower_than_a_cell(name):
    catalog = rounded(small_catalog())
    with pytest.warns(fx.FlexetasWarning, match="rounded"):
        model, again = (fx.fit(catalog, name, units="km", **theta_for(name)) for _ in range(2))
    g = model.triggering
    cell = 11.1 * 8.4
    assert (g.density @ g.lattice.lag.weights).max() < 1.5 / cell
    assert again.branching_ratio == model.branching_ratio
    assert np.array_equal(model.catalog.longitude, catalog.longitude)


def test_an_estimate_on_its_bound_is_reported():
    table = small_catalog().table
    echoes = table[::3].assign(time=table["time"][::3] + np.timedelta64(1, "h"))
    with pytest.warns(fx.FlexetasWarning, match=r"on their bounds \(.*d = 0.0001"):
        fx.fit(fx.Catalog(pd.concat([table, echoes]), region=BOX), "etas-uniform")


@pytest.fixture(scope="module")
def catalog():
    return true_model().simulate(START, day(1500), seed=0)


@pytest.fixture(scope="module")
def free(catalog):
    return fx.fit(catalog, "etas-uniform", taper=False)


@pytest.mark.parametrize(
    "fixed",
    [{"p": 1.0}, {"a": 2.0}, {"k": 0.03}, {"d": 8.0}, {"gamma": 0.5, "q": 1.5, "c": 0.02},
     {"background_rate": 0.25}],
)  # fmt: skip
def test_the_other_parameters_are_the_likeliest_for_those_held(catalog, free, fixed):
    model = fx.fit(catalog, "etas-uniform", taper=False, fixed=fixed)
    found = model.estimates["estimate"].to_dict()
    assert model.converged and model.settings["fixed"] == fixed
    assert found.items() >= fixed.items()
    assert (model.estimates.loc[list(fixed), "standard_error"] == 0).all()

    def total(**changed):
        built = fx.etas_model(BOX, min_magnitude=4, **(found | changed))
        return built.likelihood(catalog, START, day(1500)).total

    best = total()
    assert best == pytest.approx(model.likelihood(catalog).total, abs=0.01)
    assert best < free.likelihood(catalog).total
    for name in found.keys() - fixed.keys():
        for factor in (0.97, 1.03):
            assert total(**{name: found[name] * factor}) < best + 0.02


def test_every_parameter_can_be_held(catalog):
    fixed = {name: getattr(IN_KM, name) for name in ("k", "a", "c", "p", "d", "q", "gamma")}
    model = fx.fit(catalog, "etas", taper=False, fixed=fixed | {"background_rate": 0.3})
    assert model.background.per_day == pytest.approx(0.3, rel=0.01)
    assert model.magnitude_productivity(5) == pytest.approx(true_model().magnitude_productivity(5))


@pytest.mark.parametrize(
    ("name", "options", "message"),
    [
        ("etas", {"fixed": {"alpha": 1}}, "must be 'k' or 'a'"),
        ("etas", {"fixed": {"q": 1}}, "fixed q must be a number above 1"),
        ("etas", {"fixed": 1.1}, "must be a dict"),
        ("etas", {"fixed": {"tau": 100}, "taper": False}, "no tau to fix"),
        ("etas", {"p": 1.1}, "--fix p="),
        ("auto", {"fixed": {"p": 1.1}}, "no option 'fixed'"),
    ],
)
def test_bad_fixed_parameters_are_refused(name, options, message):
    with pytest.raises(fx.InputError, match=message):
        fx.fit(small_catalog(), name, **options)
