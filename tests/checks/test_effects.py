"""The three questions, against planted truth."""

from functools import cache

import numpy as np
import pandas as pd
import pytest

import flexetas as fx
from flexetas.checks import effects as module
from flexetas.checks.offspring import expected_pairs
from flexetas.checks.pair_likelihood import Terms
from flexetas.checks.zones import cut

pytestmark = pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
PERIOD = "2000-01-01", "2005-01-01"
TRUTHS = {
    "nothing": {"gamma": 1.2},
    "contrast": {"contrast": 4},
    "axis_ratio": {"axis_ratio": 3, "theta": 60},
    "spreading": {"spreading": 3},
}
TESTS, SEEDS = ["contrast", "axis_ratio", "spreading"], range(5)


@cache
def planted(name, seed=0):
    return fx.studies.planted_model(**TRUTHS[name]).simulate(*PERIOD, seed=seed)


@cache
def found(name, seed=0):
    return fx.effects(planted(name, seed), split=3)


def changed(catalog, table, region=None):
    period = {"start": catalog.start, "end": catalog.end}
    return fx.Catalog(table, region=region or catalog.region, min_magnitude=4, **period)


@pytest.mark.parametrize("name", TESTS)
def test_a_planted_effect_is_found(name):
    assert all(found(name, seed).table.loc[name, "p_value"] < 0.05 for seed in SEEDS)
    assert found(name).answers()["Answer"].iloc[TESTS.index(name)] == "yes"


def test_one_effect_seldom_passes_for_another():
    alarms = [
        found(name, seed).table.loc[test, "p_value"] < 0.05
        for name in TRUTHS
        for test in TESTS
        for seed in SEEDS
        if test != name
    ]
    assert len(alarms) == 45 and sum(alarms) <= 6  # 99% of Binomial(45, 0.05)


def test_the_intervals_hold_the_planted_values():
    held = []
    for seed in SEEDS:
        for name, row in (("axis_ratio",) * 2, ("axis_ratio", "theta"), ("spreading",) * 2):
            _, low, high, _ = found(name, seed).table.loc[row]
            held.append(low < TRUTHS[name][row] < high)
        contrast = found("contrast", seed).table.loc["contrast"]
        held.append(contrast["low"] < 4 < contrast["high"])
    assert sum(held) >= 16  # 99% of Binomial(20, 0.95)


def test_an_interval_leaves_out_1_just_when_its_test_rejects():
    for table in (found(name, seed).table.loc[TESTS] for name in TRUTHS for seed in SEEDS):
        assert list((table["low"] > 1) | (table["high"] < 1)) == list(table["p_value"] < 0.05)


def test_directions_are_on_the_ground_across_the_date_line():
    """At 60°N a circle in degrees is twice as long from north to south as it is wide."""
    table = planted("nothing").table
    table = table.assign(longitude=table["longitude"] + 177, latitude=table["latitude"] + 57)
    result = fx.effects(changed(planted("nothing"), table, fx.Region.box(177, 183, 57, 63))).table
    assert result.loc["axis_ratio", "estimate"] == pytest.approx(2, rel=0.2)
    assert result.loc["theta", "estimate"] == pytest.approx(90, abs=8)


@pytest.mark.parametrize("spread", [0.01, 0.1])
def test_rounded_epicentres_stay_round_on_the_ground(spread):
    random, count = np.random.default_rng(0), 20_000
    centres = np.repeat(random.uniform([1, 54], [5, 56], (count // 2, 2)), 2, axis=0)
    squeeze = [np.cos(np.radians(55)), 1]
    places = np.round(centres + random.normal(0, spread, (count, 2)) / squeeze, 1)
    table = pd.DataFrame(places, columns=["longitude", "latitude"]).assign(
        time=pd.date_range("2000-01-01", periods=count, freq="h"), magnitude=4.0
    )
    catalog = fx.Catalog(table, region=fx.Region.box(0, 6, 52, 58)).with_coverage(covered="/2003")
    moved = module._unrounded(catalog, random)
    assert "covered: /2003-01-01" in repr(moved)
    east, north = (np.diff(values)[::2] for values in (moved.longitude, moved.latitude))
    # An ellipse's mean cos 2φ is (η − 1) / (η + 1), so this bounds η by 1.06.
    assert abs(np.cos(2 * np.arctan2(north, east * squeeze[0])).mean()) < 0.03


def test_a_sample_of_the_children_gives_the_same_within_chance(monkeypatch):
    monkeypatch.setattr(module, "MOST_CHILDREN", 500)
    sampled, whole = fx.effects(planted("spreading"), split=3), found("spreading")
    assert len(sampled.pairs) < 0.7 * len(whole.pairs)
    _, low, high, _ = sampled.table.loc["spreading"]
    assert low < whole.table.loc["spreading", "estimate"] < high


def test_imagined_children_add_up_to_the_models_integral():
    model = found("nothing").model
    pairs = expected_pairs(model, 1827, np.random.default_rng(0))
    triggered = model.likelihood(model.catalog).expected_events - 1827 * model.background_per_day
    assert pairs["weight"].sum() == pytest.approx(triggered, rel=0.02)


def test_the_gradient_is_that_of_the_terms():
    random = np.random.default_rng(0)
    offset = np.r_[random.normal(size=(8, 2)) @ [1, 1j], np.nan]
    level, size = random.normal(size=(2, 9, 2))
    terms, at = Terms(np.ones(9), level, size, offset, np.arange(9), 1.7), random.normal(0, 0.5, 7)
    assert terms.at(np.zeros(7))[0] == pytest.approx(1)
    slopes = [np.log(terms.at(at + h)[0] / terms.at(at - h)[0]) / 2e-6 for h in 1e-6 * np.eye(7)]
    assert terms.at(at)[1] == pytest.approx(np.transpose(slopes), abs=1e-6)


def test_zones_fill_the_box_with_equal_weights():
    random = np.random.default_rng(0)
    places, weights = random.beta(2, 5, (3000, 2)) * [1, 4], random.random(3000)
    boxes, zone = cut(np.array([0.0, 1, 0, 4]), places, weights, 7)
    west, east, south, north = boxes.T
    assert (east - west) @ (north - south) == pytest.approx(4)
    assert (boxes[zone, ::2] <= places).all() and (places <= boxes[zone, 1::2]).all()
    assert np.bincount(zone, weights) == pytest.approx(weights.sum() / 7, rel=0.02)


def test_what_cannot_be_answered_is_refused():
    catalog = planted("nothing")
    with pytest.raises(fx.InputError, match="50 aftershocks at least"):
        fx.effects(catalog[catalog.table["parent"].to_numpy() == -1])
    with pytest.raises(fx.InputError, match="split must be"):
        fx.effects(catalog, split=1000)
    with pytest.raises(fx.InputError, match="zones must be"):
        fx.effects(catalog, zones=1)
    with pytest.raises(fx.InputError, match="Catalog"):
        fx.effects(found("nothing").model)
