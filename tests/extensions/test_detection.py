"""Likelihoods, checks and forecasts of a model that knows what its catalog misses."""

import warnings
from dataclasses import replace
from functools import cache

import numpy as np
import pytest

import flexetas as fx
from flexetas.extensions.detection import CODA_STEP, Detection, coda_limits
from flexetas.models.rates import rates_of
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps
from tests.models.simulated import START, day, days, small_catalog, true_model
from tests.twins.seen import coda_limit

BOUNDS = np.array([0, 100, 100.5, 300, 560])
LIMITS = np.array([4.3, 5.0, 4.0, 4.2])


def stated(changes, limits, unseen):
    """Sharp limits under b = 1, of which each magnitude above 4 hides this share of the parents."""
    distinct = np.unique(limits)
    curves = Curve(distinct, 10.0 ** (4 - distinct)), Curve(distinct, unseen * (distinct - 4))
    return Detection(Steps(np.array(changes), np.array(limits)), 0.0, np.inf, 4.0, *curves)


DETECTION = stated(BOUNDS[1:-1], LIMITS, unseen=0.2)
FACTOR = Steps(BOUNDS[1:-1], 10 ** (4 - LIMITS) / (1 - 0.2 * (LIMITS - 4)))


@pytest.mark.parametrize("seed", range(5))
def test_coda_limits_match_the_twin(seed):
    random = np.random.default_rng(seed)
    times, magnitudes = np.sort(random.exponential(30, 200)), 3 + random.exponential(0.9, 200)
    at = np.r_[times + 10 ** random.uniform(-3.9, 2.2, (5, 200))].ravel()
    found = coda_limits(times, magnitudes, 4.0, lowest=2.5)(at)
    # Codas too short to count are left out, which shows only just after another event.
    clear = at - times[np.searchsorted(times, at) - 1] > 1e-4
    wanted = coda_limit(times, magnitudes, 4.0, at)
    above = wanted > 2.5 - CODA_STEP / 2
    assert 100 < above.sum() < 900
    assert found[clear & above] == pytest.approx(wanted[clear & above], abs=CODA_STEP / 2)
    assert np.isneginf(found[~above]).all()


def seen_part(catalog, detection=DETECTION):
    return catalog[catalog.magnitude >= detection.lasting(days(catalog))]


def with_steps(model, detection=DETECTION, end=1e-6):
    return replace(model, catalog=model.catalog.between(START, day(end)), detection=detection)


@pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
def test_the_likelihood_is_the_plain_one_scaled_in_each_step():
    plain, model, seen = true_model(), with_steps(true_model()), seen_part(small_catalog())
    found = model.likelihood(small_catalog(), day(20), day(560))
    whole = plain.likelihood(seen, day(20), day(560))
    until = [plain.likelihood(seen, START, day(end)).expected_events for end in (20, *BOUNDS[1:])]
    assert found.expected_events == pytest.approx(FACTOR.values @ np.diff(until), rel=1e-3)
    later = seen.between(day(20), None)
    logs = np.log(FACTOR(days(later)))
    gains = found.per_event["log_intensity"] - whole.per_event["log_intensity"]
    assert gains.to_numpy() == pytest.approx(logs)
    assert found.spatial == pytest.approx(whole.spatial)
    at_events = model.intensity(small_catalog(), later.longitude, later.latitude, later.time)
    assert np.log(at_events) == pytest.approx(found.per_event["log_intensity"].to_numpy())


@cache
def long_catalog():
    return true_model(background_rate=0.6).simulate(START, day(2400), seed=0)


@cache
def worsening(name):
    """A fit to day 1600, whose catalog is complete only from 4.5 after day 1000."""
    training = long_catalog().between(START, day(1600))
    options = {"ingredients": []} if name == "auto" else {}
    return fx.fit(training, name, completeness={START: 4, day(1000): 4.5}, **options)


@pytest.mark.parametrize("name", ["etas-uniform", "auto"])
@pytest.mark.parametrize("period", [(0, 1600), (1600, 2400), (900, 2400)])
def test_a_fit_passes_its_checks_on_the_events_that_are_seen(name, period):
    model = worsening(name)
    with warnings.catch_warnings(action="error"):
        checked = fx.diagnose(model, seen_part(long_catalog(), model.detection), *day(period))
    assert checked.events == pytest.approx(checked.expected_events, abs=3 * checked.events**0.5)
    assert min(checked.ks_p_value, checked.drift_p_value, checked.thinned_p_value) > 0.005
    assert float(checked.cells["expected"].sum()) == pytest.approx(
        checked.expected_events, rel=0.03
    )
    assert checked.b_value.value == pytest.approx(1, abs=3 * checked.b_value.standard_error)


@pytest.mark.parametrize("name", ["etas-uniform", "auto"])
def test_forecasts_count_the_unseen_events_too_and_say_so(name):
    model, period = worsening(name), day([1600, 2400])
    seen = seen_part(long_catalog(), model.detection)
    with pytest.warns(fx.FlexetasWarning, match="every event of magnitude 4 or more.* 4.5"):
        forecast = model.forecast(seen, *period, cell_size=0.5, horizon=4)
    assert forecast.attrs["min_magnitude"] == 4
    total = float((forecast["rate"] * forecast["days"]).sum())
    assert total == pytest.approx(len(long_catalog().between(*period)), rel=0.15)
    with pytest.warns(fx.FlexetasWarning, match="every event of magnitude 4 or more"):
        runs = fx.continuations(model, seen, period[0], day(1604), runs=3000, seed=0)
    assert runs.counts().mean() == pytest.approx(4 * float(forecast["rate"][0].sum()), rel=0.1)


def test_seen_parents_stand_in_for_the_unseen_ones():
    truth = true_model(background_rate=0.6)
    detection = stated([1e-6], [4, 4.5], unseen=0)

    def weights(model, catalog):
        return rates_of(model, catalog, START, day(2400)).state.weights.sum()

    whole, seen = weights(truth, long_catalog()), seen_part(long_catalog(), detection)
    assert weights(truth, seen) < 0.7 * whole
    assert weights(with_steps(truth, detection), seen) == pytest.approx(whole, rel=0.05)


def test_a_complete_present_gets_no_warning_and_bands_can_be_made():
    training = long_catalog().between(START, day(500))
    model = fx.fit(training, "etas-uniform", completeness={START: 4.5, day(250): 4}, taper=False)
    with warnings.catch_warnings(action="error"):
        model.forecast(seen_part(long_catalog(), model.detection), day(500), day(502), cell_size=1)
        bands = fx.uncertainty(model, replicates=5, level=0.6, scheduler="serial")
    assert bands.totals["bias"].to_numpy() == pytest.approx(1, abs=0.3)
