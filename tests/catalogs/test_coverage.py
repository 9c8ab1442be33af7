"""Catalogs that lack what a model, a forecast or a fit needs, and sound ones that look so."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.coverage import check_training
from flexetas.catalogs.gaps import emptiest_box, quiet_rate
from flexetas.catalogs.times import DAY, to_time
from flexetas.forecasts.calibration import daily_quantiles
from flexetas.models.sufficiency import check_catalog
from tests.catalogs.alarms import alarms
from tests.checks.truth import BOX, day, etas
from tests.models import simulated

MAULE = to_time("2010-02-28")


def gaps_in(function, *arguments, **keywords):
    """The warnings about coverage that a call gives."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        function(*arguments, **keywords)
    ours = [w for w in caught if str(w.message).startswith(("The catalog", "The history"))]
    assert {warning.filename for warning in ours} <= {__file__}
    return [str(warning.message) for warning in ours]


def as_file(catalog):
    """The same events, declaring nothing."""
    return fx.Catalog(catalog.table.iloc[:, :5])


@pytest.fixture(scope="module")
def whole():
    return as_file(etas().simulate(day(0), day(700), seed=0))


def training(catalog, end=400):
    return catalog.select(region=BOX, start=day(0), end=day(end), min_magnitude=4)


@pytest.fixture(scope="module")
def model(whole):
    return fx.fit(training(whole), "etas-uniform")


@pytest.fixture(scope="module")
def uses(model, whole):
    period = day(500), day(531)
    forecast = model.forecast(whole, *period, cell_size=0.5)
    last_day = day(530), day(531)
    return {
        "forecast": lambda c: model.forecast(c, *period, cell_size=0.5),
        "continuations": lambda c: fx.continuations(model, c, *last_day, runs=2),
        "daily_quantiles": lambda c: daily_quantiles(model, c, *last_day, runs=2),
        "simulate": lambda c: model.simulate(*last_day, history=c),
        "intensity": lambda c: model.intensity(c, 11, 41, day(530)),
        "likelihood": lambda c: model.likelihood(c, *period),
        "diagnose": lambda c: fx.diagnose(model, c, *period, cell_size=1),
        "score": lambda c: fx.score(forecast, c),
        "compare": lambda c: fx.compare(forecast, forecast, c, method="paper", samples=2),
    }


DAMAGES = {
    "last event is on 2021-05": lambda c: c[c.time < day(509)],
    "no event east of longitude 11.00": lambda c: c[c.longitude < 11],
    "no event below magnitude 4.2": lambda c: c[c.magnitude >= 4.2],
    "does not seem to cover 2021-0": lambda c: c[(c.time < day(420)) | (c.time > day(520))],
}


def test_every_use_is_quiet_on_a_whole_catalog(uses, whole):
    assert [gap for use in uses.values() for gap in gaps_in(use, whole)] == []


@pytest.mark.parametrize("named", DAMAGES)
def test_every_use_names_the_gap_once(uses, whole, named):
    for name, use in uses.items():
        found = gaps_in(use, DAMAGES[named](whole))
        assert len(found) == 1 and named in found[0], (name, found)


def test_every_use_refuses_a_catalog_that_is_declared_narrower(uses, whole, model):
    for use in uses.values():
        with pytest.raises(fx.InputError, match="selected within longitude 10 to 11"):
            use(whole.select(region=fx.Region.box(10, 11, 40, 42)))
        with pytest.raises(fx.InputError, match=r"cut at magnitude 4\.3"):
            use(whole.select(min_magnitude=4.3))
    deep = replace(model, catalog=training(fx.Catalog(whole.table.assign(depth=50.0))))
    shallow = fx.Catalog(whole.table.assign(depth=10.0), max_depth=30)
    with pytest.raises(fx.InputError, match="cut at a depth of 30 km"):
        deep.forecast(shallow, day(500), day(501))


def test_every_use_refuses_a_catalog_from_elsewhere(uses, whole):
    table = whole.table
    for use in uses.values():
        with pytest.raises(fx.InputError, match=r"in or near|cell-days hold an event"):
            use(fx.Catalog(table.assign(longitude=table["longitude"] + 100)))


@pytest.mark.parametrize(
    ("damage", "named"),
    [
        (lambda c: c[c.time >= day(500)], "does not seem to cover 2021-02-04/2021-05-15"),
        (lambda c: c[(c.longitude < 11) | (c.latitude < 41)], "no event within longitude 11"),
        (lambda c: c[c.magnitude < 5], "no event above magnitude"),
        (lambda c: c[(c.time < day(400)) | (c.magnitude > 4.6)], "does not seem to cover"),
        (lambda c: c[:0], "has no event"),
    ],
)
def test_other_gaps_before_a_forecast(model, whole, damage, named):
    [found] = gaps_in(check_catalog, model, damage(whole), day(500), day(500))
    assert named in found


def test_a_selection_does_not_hide_that_its_file_ends_early(uses, whole):
    period = day(0), day(531)
    short = whole[whole.time < day(520)]
    [found] = gaps_in(uses["score"], short.between(*period))
    assert "does not seem to cover 2021-06" in found
    assert not gaps_in(uses["score"], short.with_coverage(covered=period))
    goes_on = whole[(whole.time < day(520)) | (whole.time > day(531))]
    assert not gaps_in(uses["score"], goes_on.between(*period))


def test_later_events_change_no_rate(model, whole):
    def rate(catalog):
        return model.forecast(catalog, day(500), day(501), cell_size=0.5)["rate"]

    assert rate(whole).equals(rate(as_file(whole.select(end=day(500))).select(end=day(500))))


def test_a_quiet_month_is_no_gap_where_events_are_rare():
    truth = etas(background_rate=0.1)
    catalog = as_file(truth.simulate(day(0), day(3000), seed=0))
    row = np.argmax(np.diff(catalog.time))
    period = catalog.time[row], catalog.time[row + 1]
    assert period[1] - period[0] > 31 * DAY
    assert not gaps_in(truth.forecast, catalog, *period, cell_size=1)
    assert not gaps_in(truth.likelihood, catalog, *period)


def test_a_whole_simulation_needs_no_history(model):
    simulated = model.simulate(day(500), day(600), seed=0)
    assert not gaps_in(model.likelihood, simulated, day(500), day(600))
    assert gaps_in(model.likelihood, simulated.between(day(550), day(600)), day(550), day(600))


def test_dates_without_hours_and_rounded_magnitudes_leave_no_gap():
    truth = etas(background_rate=40, min_magnitude=3.95)
    table = truth.simulate(day(0), day(60), seed=0).table.iloc[:, :5]
    table = table.assign(time=table["time"].dt.floor("D"), magnitude=table["magnitude"].round(1))
    assert not gaps_in(check_catalog, truth, fx.Catalog(table), day(40), day(60))


def test_a_fit_asks_about_a_gap_and_names_an_empty_half_and_a_history_that_stops_short(whole):
    def found(catalog, **options):
        return " ".join(gaps_in(fx.fit, catalog, "etas-uniform", max_iterations=1, **options))

    assert found(training(whole)) == ""
    holed = whole[(whole.time < day(100)) | (whole.time > day(465))]
    for catalog, gap in (
        (training(whole[whole.time > day(300)]), "2020-01-01/2020-10"),
        (training(holed, 700), "2020-04"),
        (training(whole).with_coverage(gaps="2020-03/2020-05"), "2020-03-01/2020-05-01"),
    ):
        with pytest.raises(fx.InputError, match=f"cover {gap}.*--covered"):
            found(catalog)
    assert found(training(holed, 700).with_coverage(covered="/")) == ""
    assert "north of latitude 41.00" in found(training(whole[whole.latitude < 41], 700))
    later = whole.select(region=BOX, start=day(400))
    assert found(later, history=whole) == ""
    assert "The history ends" in found(later, history=whole[whole.time < day(300)])


@settings(max_examples=25, deadline=None, derandomize=True)
@given(st.integers(0, 1000), st.integers(0, 40))
def test_the_emptiest_box_is_empty_and_holds_its_share(seed, count):
    random = np.random.default_rng(seed)
    (x, y), places = random.random((2, count)), random.random((2000, 3))
    (west, east, south, north), share = emptiest_box(x, y, places)

    def inside(x, y):
        return (x > west) & (x < east) & (y > south) & (y < north)

    assert share > 0 and not inside(x, y).any()
    assert share == pytest.approx(
        np.average(inside(*places.T[:2]), weights=places[:, 2]), abs=0.005
    )


def test_the_quiet_rate_ignores_sequences_and_holes():
    random = np.random.default_rng(0)
    lengths = np.r_[random.exponential(2, 3000), random.exponential(1e-3, 9000), 400, 900]
    assert quiet_rate(lengths) == pytest.approx(0.5, rel=0.1)
    one_sequence = np.r_[random.exponential(0.01, 400), random.uniform(200, 400, 10)]
    assert quiet_rate(one_sequence) < 0.01


@pytest.mark.parametrize("rate", [0.4, 3])
def test_alarms_are_rare_for_sound_catalogs_and_sure_for_damaged_ones(rate):
    shares = pd.DataFrame([alarms(rate, seed, dates=4) for seed in range(2)]).mean()
    assert shares.filter(like="sound").mean() <= 0.03
    assert (shares.filter(like="damaged") == 1).all()


@pytest.fixture(scope="module")
def chile(data_folder):
    return as_file(fx.read_catalog(data_folder / "chile.csv"))


def test_the_day_after_maule(chile, data_folder):
    model = fx.studies.get_study("chile-a").fit("VN-2:1")

    def found(catalog):
        return " ".join(gaps_in(model.forecast, catalog, MAULE, MAULE + DAY, cell_size=1))

    assert found(chile) == found(chile[chile.time < MAULE]) == ""
    for early, last in ((8 * DAY, "2010-02-17"), (DAY / 2, "2010-02-27")):
        forecast = model.forecast(
            chile[chile.time < MAULE - early], MAULE, MAULE + DAY, cell_size=1
        )
        assert forecast.attrs["last_event"].startswith(last)
        assert forecast.attrs["unknown_time"].endswith("/2010-02-28")
    assert "does not seem to cover 2006-01-01/2010-02-28" in found(chile[chile.time >= MAULE])
    assert "south of latitude -32.00" in found(chile[chile.latitude > -32])
    assert "deeper than" in found(chile[chile.depth < 40])
    with pytest.raises(fx.InputError, match="in or near"):
        found(fx.read_catalog(data_folder / "japan.csv"))

    january = model.forecast(chile, "2006-01-01", "2006-02-01", cell_size=1)
    assert not gaps_in(fx.score, january, chile)
    [short] = gaps_in(fx.score, january, chile[chile.time < to_time("2006-01-10")])
    assert "last event is on 2006-01-0" in short


@pytest.mark.parametrize("name", [n for n in fx.studies.STUDY_NAMES if n != "synthetic"])
def test_the_real_studies_are_quiet(data_folder, name):
    study = fx.studies.get_study(name)
    catalog, models = study.catalog(), []
    assert not gaps_in(lambda: models.append(study.fit("etas-uniform", catalog, max_iterations=1)))
    period = study.forecast_start, study.forecast_end
    for events in (catalog, as_file(catalog)):
        assert not gaps_in(check_catalog, models[0], events, *period)
    if name == "japan-a":
        # The eight days before Tohoku's foreshock had no event.
        japan, now = study.source(study), to_time("2011-03-09")
        assert not gaps_in(check_catalog, models[0], japan, now, now)
        assert not gaps_in(check_catalog, models[0], japan[japan.time < now], now, now)


@pytest.mark.filterwarnings("ignore:The catalog does not seem")
def test_a_fit_takes_the_quiet_start_of_a_steep_rise_for_calm_and_a_hole_for_a_gap():
    def check(days):
        period = {"start": simulated.START, "end": simulated.day(3650)}
        check_training(simulated.catalog_of(days, 11, 41, 4, region=simulated.BOX, **period), None)

    for seed in range(20):
        shares = np.random.default_rng(seed).random(1000)
        rising = np.sort(3650 * np.log1p(299 * shares) / np.log(300))  # A rise of 300 times.
        check(rising)
    steady = np.sort(3650 * shares)
    with pytest.raises(fx.InputError, match="does not seem to cover"):
        check(steady[(steady < 2000) | (steady > 2400)])


def test_events_in_one_corner_of_a_forecasts_busiest_cell_cover_it():
    random = np.random.default_rng(0)
    (x, y), time = random.normal([11.1, 41.1], 0.025, (600, 2)).T, random.uniform(0, 3000, 600)
    magnitudes, period = 4 + random.exponential(0.43, 600), simulated.day([2900, 3000])
    catalog = simulated.catalog_of(time, x, y, magnitudes, region=simulated.BOX, end=period[1])
    forecast = simulated.true_model().forecast(catalog, *period, horizon=100, cell_size=0.5)
    forecast["rate"][:] = 1e-4
    forecast["rate"][0, 2:4, 2:4] = [[0.2, 0.005], [0.005, 0.005]]
    assert not any("no event within" in each for each in gaps_in(fx.score, forecast, catalog))
