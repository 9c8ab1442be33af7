"""A model built from a user's functions, against the built-in one with the same formulas."""

import math

import numpy as np
import pytest

import flexetas as fx
from flexetas.models.presets import synthetic_model

REGION = fx.Region.box(0, 6, 0, 6)
PERIOD = "2005-07-01", "2005-10-01"
C, P, D, Q = 0.0327, 1.0947, 0.00204, 1.668


def background(x, y):
    return ((abs(x - 3) < 2) & (abs(y - 3) < 2)) * (0.0125 + 0.05 * (x > 3))


def triggering(r, t):
    return (Q - 1) / (np.pi * D) * (1 + r**2 / D) ** -Q * (P - 1) / C * (1 + t / C) ** -P


def build(**changes):
    """The paper's simulation set-up, as its appendix prints it."""
    parts = {
        "region": REGION,
        "min_magnitude": 4,
        "background": background,
        "productivity": lambda m: 0.2 * np.exp(1.7 * (m - 4)),
        "triggering": triggering,
        "max_magnitude": 10,
        "units": "degrees",
    }
    return fx.custom_model(**parts | changes)


@pytest.fixture(scope="module")
def copy():
    return build()


@pytest.fixture(scope="module")
def study():
    return fx.studies.study_from("synthetic", forecast_end=PERIOD[1])


@pytest.fixture(scope="module")
def catalog(study):
    return study.catalog()


def test_it_has_the_totals_of_the_true_model(copy):
    # The table places a step to a quarter of a mesh cell, 0.0035°. Steps × lengths add up to 0.8.
    assert copy.background_per_day == pytest.approx(0.6, abs=0.0035 * 0.8)
    assert copy.branching_ratio == pytest.approx(synthetic_model().branching_ratio, rel=5e-3)
    # g is not scaled to 1: it lacks the offspring that come after 100 years.
    assert copy.triggering.total == pytest.approx(1 - (1 + 36525 / C) ** (1 - P), rel=0.01)


def test_it_has_the_likelihood_of_the_true_model(copy, catalog):
    mine, true = (model.likelihood(catalog, *PERIOD) for model in (copy, synthetic_model()))
    assert mine.expected_events == pytest.approx(true.expected_events, rel=2e-3)
    assert mine.total / mine.events == pytest.approx(true.total / true.events, abs=5e-3)


@pytest.mark.parametrize("kind", ["start-of-day", "expected"])
def test_it_scores_as_the_true_model_in_a_contest(copy, study, catalog, kind):
    entrants = {"mine": copy, "true": synthetic_model()}
    table = fx.studies.run_contest(study, catalog, entrants, kind=kind).table
    mine, true = table.loc["mine"], table.loc["true"]
    assert mine["partial_auc"] == pytest.approx(true["partial_auc"], abs=5e-4)
    assert mine["expected_events"] == pytest.approx(true["expected_events"], rel=5e-3)
    assert abs(mine["gain_per_event"]) < 5e-3


def test_its_simulations_follow_its_functions():
    # Half of a density, so that each event has 0.8 × 0.5 children.
    model = build(
        background=2.0,
        productivity=lambda m: 0.8,
        triggering=lambda r, t: (
            0.5 * np.exp(-r / 0.01) / (2 * np.pi * 0.01**2) * np.exp(-t / 2) / 2
        ),
    )
    assert model.branching_ratio == pytest.approx(0.4, rel=0.01)
    events = model.simulate("2000-01-01", np.datetime64("2000-01-01") + 3000, seed=0)
    parent = events.table["parent"].to_numpy()
    child = parent >= 0
    assert (~child).sum() == pytest.approx(6000, abs=4 * math.sqrt(6000))
    assert child.mean() == pytest.approx(0.4, abs=0.025)
    lags = (events.time - events.time[parent])[child] / np.timedelta64(1, "D")
    assert lags.mean() == pytest.approx(2, rel=0.07)


def test_a_relative_productivity_multiplies_the_triggering(catalog):
    doubled = build(relative_productivity=lambda x, y: 2.0, productivity=lambda m: 0.1)
    plain = build(productivity=lambda m: 0.2)
    found = [model.likelihood(catalog, *PERIOD).total for model in (doubled, plain)]
    assert found[0] == pytest.approx(found[1], rel=1e-6)


def test_it_is_saved_whole(copy, catalog, tmp_path):
    copy.save(tmp_path / "mine.nc")
    loaded = fx.load_model(tmp_path / "mine.nc")
    assert loaded.name == "custom"
    assert loaded.likelihood(catalog, *PERIOD).total == copy.likelihood(catalog, *PERIOD).total
    first, second = (model.simulate(*PERIOD, seed=1).table for model in (loaded, copy))
    assert first.equals(second)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"productivity": lambda m: math.exp(m)}, "productivity must be .* np.vectorize"),
        ({"productivity": 0.5}, "productivity must be a function"),
        ({"productivity": lambda m: 5 - m}, r"productivity\(5.*not negative"),
        ({"triggering": lambda r: r}, "triggering must be a function that takes 2"),
        ({"triggering": lambda r, t: np.ones(3)}, "triggering must be .* same shape"),
        ({"triggering": lambda r, t: np.where(t > 1, np.nan, r)}, r"triggering\(.*is nan"),
        ({"background": lambda x, y: 0.0}, "background's integral"),
        ({"background": -1}, "background must be"),
        ({"relative_productivity": lambda x, y: x - 3}, r"relative_productivity\(.*not negative"),
        ({"region": (0, 6, 0, 6)}, "region must be a Region"),
    ],
)
def test_a_bad_part_is_refused_by_name(changes, message):
    with pytest.raises(fx.InputError, match=message):
        build(**changes)
