import matplotlib.pyplot as plt
import numpy as np
import pytest

import flexetas as fx
from flexetas import plots
from flexetas.book import lookalikes
from flexetas.catalogs.cells import Cells
from flexetas.models.presets import synthetic_model
from tests.book.browsing import WIDTHS, check_player, chromium, layout_faults, served, watched_page
from tests.plots.drawn import colour_at, mesh_of, moving_forecast, scattered

REGION = fx.Region.box(177, 183, -34, -30)


@pytest.fixture(scope="module")
def model():
    return fx.fit(scattered(REGION, 300), "VN-2:1", theta=60)


@pytest.mark.parametrize(
    "draw",
    [plots.background_map, plots.relative_productivity_map, plots.productivity_map,
     plots.productivity_curve, plots.distance_curve, plots.lag_curve, plots.triggering_map,
     plots.catalog_map, plots.latitude_time, plots.event_rate_map, plots.completeness_history],
)  # fmt: skip
def test_each_figure_draws_on_the_given_axes_and_returns_them(draw, model):
    figure, ax = plt.subplots()
    subject = model.catalog if draw.__module__.endswith("catalogs") else model
    assert draw(subject, ax=ax) is ax
    figure.canvas.draw()
    assert ax.has_data()
    assert len(plt.get_fignums()) == 1


def test_productivity_is_the_cell_mean_and_blank_without_events(model):
    shown = mesh_of(plots.productivity_map(model, magnitude=4.5, cell_size=0.5)).get_array()
    events = model.catalog.table
    events["row"], events["column"] = Cells(REGION, 0.5).locate(events.longitude, events.latitude)
    events["alpha"] = model.relative_productivity(events.longitude, events.latitude)
    mean = events.groupby(["row", "column"]).alpha.mean().unstack().to_numpy()
    assert np.isnan(mean).any()
    np.testing.assert_allclose(shown.filled(np.nan), mean * model.magnitude_productivity(4.5))


def test_the_curves_of_the_simulation_model_are_its_power_laws():
    def within(days):
        return 1 - (1 + days / 0.0327) ** -0.0947

    # A model's g integrates to 1 over 100 years, and the figures show 2,000 days of it.
    truth = synthetic_model()
    lag, density = plots.lag_curve(truth).lines[0].get_data()
    omori = 0.0947 / 0.0327 * (1 + lag / 0.0327) ** -1.0947 / within(36_525)
    assert density == pytest.approx(omori, rel=0.05)

    km, density = plots.distance_curve(truth).lines[0].get_data()
    d = 0.00204 * 111.195**2 * np.cos(np.radians(3))
    ratio = density / (0.668 / (np.pi * d) * (1 + km**2 / d) ** -1.668)
    assert ratio == pytest.approx(within(2000) / within(36_525), rel=0.05)

    interaction = mesh_of(plots.triggering_map(truth, view="interaction")).get_array()
    assert interaction.compressed() == pytest.approx(1, abs=0.01)


def test_a_forecast_map_shows_its_day_and_that_days_events():
    forecast, catalog = moving_forecast(REGION), scattered(REGION)
    ax = plots.forecast_map(forecast, "2020-01-04T13:00")
    assert colour_at(ax, -179.75, -32.25) == pytest.approx(mesh_of(ax).to_rgba(1.0)[:3], abs=0.01)
    threshold = f"M ≥ {forecast.attrs['min_magnitude']:g}"
    assert ax.get_title("left") == f"2020-01-04, {threshold}"
    week = forecast.isel(time=[0]).assign_coords(days=("time", [7.0]))
    title = plots.forecast_map(week, "2020-01-04").get_title("left")
    assert title == f"7 days from\n2020-01-01, {threshold}"
    circles = plots.forecast_map(forecast, "2020-01-04", catalog).collections[-1].get_offsets()
    assert len(circles) == len(catalog.between("2020-01-04", "2020-01-05")) > 0
    with pytest.raises(fx.InputError, match="2020-01-01 up to 2020-01-06"):
        plots.forecast_map(forecast, "2020-01-06")


def test_a_label_is_shown_as_typed():
    ax = plots.lag_curve(fx.studies.planted_model(), label="_cost $5")
    assert [text.get_text() for text in ax.get_legend().texts] == [r" _cost \$5"]


def test_the_area_under_a_drawn_roc_curve_is_the_score():
    score = fx.score(moving_forecast(REGION), scattered(REGION))
    ax = plots.roc_curves({"$\\bad$": score})
    ax.figure.canvas.draw()
    specificity, sensitivity = ax.lines[0].get_data()
    grid = np.linspace(0, 0.5, 20_001)
    area = np.trapezoid(np.interp(grid, 1 - specificity, sensitivity), grid)
    assert area == pytest.approx(score.partial_auc, abs=1e-4)


def test_the_player_is_small_and_works_by_keyboard_on_a_phone(tmp_path):
    title = "</title><script>oops()</script>\"'"
    catalog = scattered(REGION)
    plots.forecast_player(moving_forecast(REGION), catalog, title=title).save(tmp_path / "a.html")
    assert (tmp_path / "a.html").stat().st_size < 40_000
    assert not plt.get_fignums()
    with (
        served(tmp_path) as address,
        chromium() as browser,
        watched_page(browser, address, WIDTHS["phone"]) as (page, faults),
    ):
        page.goto(address + "a.html")
        assert page.title() == title
        assert page.locator("circle").count() == len(catalog.between("2020-01-01", "2020-01-02"))
        check_player(page.locator(".flexetas-player"))
        assert faults + layout_faults(page) == []


def test_the_rate_history_has_the_models_background_under_the_observed_rate():
    catalog = lookalikes.with_a_step(600, seed=0).catalog
    fitted = fx.fit(catalog, "etas")
    ax = plots.rate_history(fitted)
    ax.figure.canvas.draw()
    background, seen = ax.lines
    assert background.get_ydata() == pytest.approx(fitted.background_per_day)
    assert seen.get_ydata() == pytest.approx(fitted.over_time().prod(axis=1).to_numpy())
    assert ax.child_axes[0].lines[0].get_ydata()[[0, -1]] == pytest.approx([0.2, 1], abs=0.07)
