"""The same events give the same results wherever on Earth they are."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from tests.models.simulated import (
    IN_KM,
    START,
    catalog_of,
    day,
    days,
    fitted,
    small_catalog,
    theta_for,
    true_model,
)


def scores(model, catalog):
    period = catalog, day(500), day(560)
    likelihood, score = model.likelihood(*period), fx.score(model.forecast(*period), catalog)
    return (
        likelihood.temporal,
        likelihood.spatial,
        score.partial_auc,
        score.log_likelihood_per_event,
    )


@pytest.mark.parametrize("name", ["VN-2:1", "etas", "histogram"])
@pytest.mark.parametrize(
    ("shift", "west", "east"), [(40, 50, 53), (169, 179, 182), (169, 179, -178)]
)
def test_a_shift_in_longitude_changes_no_score(name, shift, west, east):
    catalog = small_catalog()
    selection = {"region": fx.Region.box(west, east, 40, 42), "min_magnitude": 4}
    moved = catalog_of(
        days(catalog), catalog.longitude + shift, catalog.latitude, catalog.magnitude, **selection
    )
    model = fx.fit(moved.between(START, day(500)), name, **theta_for(name))
    assert_allclose(scores(model, moved), scores(fitted(name), catalog), atol=1e-6, rtol=0)


def great_circle(lon0, lat0, lon1, lat1):
    lon0, lat0, lon1, lat1 = np.radians([lon0, lat0, lon1, lat1])
    sine = (
        np.sin((lat1 - lat0) / 2) ** 2
        + np.cos(lat0) * np.cos(lat1) * np.sin((lon1 - lon0) / 2) ** 2
    )
    return 2 * 6371.0088 * np.arcsin(np.sqrt(sine))


@pytest.mark.parametrize("box", [(170, -170, 78, 81), (0, 90, -90, -87)], ids=["date line", "pole"])
def test_at_high_latitude_distances_are_real_and_rates_add_up(box):
    region = fx.Region.box(*box)
    catalog = true_model(region=region).simulate(START, day(1500), seed=0)
    table = catalog.table
    children = table[table["parent"] >= 0]
    places = ["longitude", "latitude"]
    distances = great_circle(
        *children[places].T.values, *table.loc[children["parent"], places].T.values
    )
    assert IN_KM.within(distances).mean() == pytest.approx(0.5, abs=0.05)
    model = fx.fit(catalog, "etas-uniform", taper=False, magnitude_scaling=False)
    d = model.estimates.loc["d"]
    assert abs(d["estimate"] - IN_KM.d) < 3 * d["standard_error"]
    quiet = model.forecast(
        catalog[np.zeros(len(catalog), bool)],
        day(1500),
        day(1501),
        kind="start-of-day",
        cell_size=0.5,
    )
    assert quiet["rate"].sum() == pytest.approx(model.background.per_day, rel=0.005)
    assert np.isfinite(model.forecast(catalog, day(1500), day(1502), cell_size=0.5)["rate"]).all()


def test_a_region_around_the_earth_asks_for_degrees():
    catalog = fx.Catalog(small_catalog().table, region=fx.Region.box(-180, 180, -90, 90))
    with pytest.raises(fx.InputError, match="units='degrees'"):
        fx.fit(catalog, "etas-uniform")
    assert np.isfinite(fx.fit(catalog, "etas-uniform", units="degrees").likelihood(catalog).total)
