"""Completeness and b-values, against planted truth."""

import numpy as np
import pytest

import flexetas as fx
from flexetas.catalogs.completeness import warn_about_quality
from tests.catalogs.made_up import random_table

pytestmark = pytest.mark.filterwarnings("error")


def thinned(table, early=True):
    """Detection falls away below magnitude 3.5, where `early`."""
    chance = np.minimum(1, 10 ** (3 * (table["magnitude"] - 3.5)))
    return table[(np.random.default_rng(1).random(len(table)) < chance) | ~np.asarray(early)]


@pytest.mark.parametrize("step", [None, 0.1, 0.01])
def test_b_value_is_unbiased_with_an_honest_error(step):
    errors = []
    for seed in range(100):
        table = random_table(1000, seed, b=1.2)
        if step:
            table["magnitude"] = np.floor(table["magnitude"] / step) * step
        found = fx.b_value(fx.Catalog(table), threshold=3)
        errors.append((found.value - 1.2) / found.standard_error)
    assert abs(np.mean(errors)) < 0.3
    assert np.std(errors) == pytest.approx(1, abs=0.2)


def test_completeness_is_found_and_followed_in_time():
    table = random_table(40_000)
    assert fx.completeness(fx.Catalog(thinned(table))) == 3.5
    catalog = fx.Catalog(thinned(table, table["time"] < "2020-07-01"))
    history = fx.completeness_over_time(catalog, window=1000).set_index("time")["completeness"]
    assert (history[:"2020-06-01"].median(), history["2020-08-01":].median()) == (3.5, 3.0)


def test_a_value_on_a_bin_edge_is_in_the_upper_bin():
    for magnitude in (4.1, 4.0999999, 4.149, 4.15):
        assert fx.completeness(fx.Catalog(random_table(60).assign(magnitude=magnitude))) == 4.1


def test_too_little_data_is_said():
    few = fx.Catalog(random_table(10))
    assert fx.completeness_over_time(few).empty
    with pytest.raises(fx.InputError, match="needs 50 events"):
        fx.completeness(few)
    with pytest.raises(fx.InputError, match="different magnitudes"):
        fx.b_value(fx.Catalog(random_table(60).assign(magnitude=4.0)))


def test_warnings_come_only_when_due():
    for seed in range(20):
        warn_about_quality(
            fx.Catalog(random_table(300, seed).assign(magnitude_type=["Mww", "mwc"] * 150))
        )
    cases = {
        "Too few events": random_table(100),
        r"below the magnitude of completeness, about 3\.5": thinned(random_table(40_000)),
        "75% mb, 25% mw": random_table(400).assign(magnitude_type=["mb", "mb", "MB", "mww"] * 100),
    }
    for message, table in cases.items():
        with pytest.warns(fx.FlexetasWarning, match=message):
            warn_about_quality(fx.Catalog(table, min_magnitude=3))
