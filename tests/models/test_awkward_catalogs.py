"""Whatever the catalog, a fit ends in finite numbers or in a clear error."""

import numpy as np
import pytest
from hypothesis import Phase, example, given, settings
from hypothesis import strategies as st

import flexetas as fx
from flexetas.catalogs.doubles import counted_once
from tests.models.simulated import START, catalog_of, day, theta_for

TIMES = {
    "spread": lambda u: 100 * u,
    "whole days": lambda u: np.floor(20 * u),
    "two instants": lambda u: 50 * u.round(),
    "one instant": lambda u: 0 * u,
    "a burst": lambda u: 99.9 + 1e-9 * np.arange(len(u)),
    "regular": lambda u: np.linspace(0, 99, len(u)),
}
PLACES = {
    "spread": lambda u, v: (u, v),
    "one place": lambda u, v: (0.5, 0.5),
    "one corner": lambda u, v: (0.0, 0.0),
    "corners": lambda u, v: (u.round(), v.round()),
    "a diagonal": lambda u, v: (u, u),
    "an edge": lambda u, v: (1.0, v),
    "a speck and a stray": lambda u, v: (np.r_[0.3 + 1e-7 * u[1:], 0.9], 0.3),
}
MAGNITUDES = {
    "usual": lambda u: 4 - np.log10(u),
    "all equal": lambda u: 4.0,
    "one giant first": lambda u: np.r_[9.5, 4 + 0 * u[1:]],
    "one giant last": lambda u: np.r_[4 + u[1:], 9.5],
    "negative": lambda u: -2 - np.log10(u),
    "eleven units apart": lambda u: -2 + 11 * u.round(),
}
NAMES = ["CS-1:1", "CN-2:1", "VS-2:1", "VN-50:1", "etas", "etas-uniform", "histogram", "auto"]


def awkward(count, times, places, magnitudes, side, stretch):
    t, u, v, m = np.random.default_rng(count).random((4, count))
    x, y = PLACES[places](u, v)
    selection = {
        "region": fx.Region.box(0, side, 0, side),
        "start": START,
        "end": day(100 * stretch),
    }
    return catalog_of(
        np.sort(TIMES[times](t)) * stretch,
        x * side,
        y * side,
        MAGNITUDES[magnitudes](m),
        **selection,
    )


def check(name, catalog, **options):
    side, end = catalog.region.bounds[1], catalog.end
    catalog = catalog.with_coverage(covered="/")
    try:
        model = fx.fit(catalog, name, max_iterations=40, **theta_for(name), **options)
    except fx.InputError as error:
        # Events at regular times and one place are all the paper's g, which it refuses.
        absorbed = name[0] in "CV" and "their g absorbs it" in str(error)
        assert len(counted_once(catalog)) < 10 or "same time" in str(error) or absorbed
        return
    events = model.events.drop(columns=["time", "depth"])
    assert np.isfinite(events).all(axis=None) and np.isfinite(model.branching_ratio)
    assert events["background_probability"].between(0, 1).all()
    assert 0.3 < model.triggering.total < 1.2
    if name != "auto":
        assert model.estimates.notna().all(axis=None)
    for kind in ("expected", "start-of-day"):
        rate = model.forecast(
            catalog, end, end + np.timedelta64(2, "D"), kind=kind, cell_size=side / 4
        )["rate"]
        assert np.isfinite(rate).all() and (rate > 0).all()
    likelihood = model.likelihood(catalog)
    assert np.isfinite([likelihood.temporal, likelihood.spatial, likelihood.total]).all()


@pytest.mark.parametrize("name", NAMES)
@settings(
    derandomize=True,
    deadline=None,
    max_examples=6,
    database=None,
    phases=[Phase.explicit, Phase.generate],
)
@given(
    st.sampled_from([30, 10, 11, 80, 3]),
    *(st.sampled_from(list(kinds)) for kinds in (TIMES, PLACES, MAGNITUDES)),
    st.sampled_from([2.0, 0.002, 12.0]),
    st.sampled_from([1.0, 1e-4, 2000.0]),
)
@example(12, "two instants", "one place", "all equal", 2.0, 1.0)
@example(40, "a burst", "a diagonal", "one giant first", 2.0, 1.0)
def test_awkward_catalogs_give_finite_results(
    name, count, times, places, magnitudes, side, stretch
):
    check(name, awkward(count, times, places, magnitudes, side, stretch))


@pytest.mark.parametrize("places", ["one place", "corners", "a speck and a stray"])
@pytest.mark.parametrize(
    ("name", "options"), [("VN-2:1", {}), ("etas-uniform", {"space_kernel": "gaussian"})]
)
def test_repeated_times_and_places_can_be_grouped(name, options, places):
    check(name, awkward(200, "whole days", places, "usual", 2.0, 1.0), pairs="grouped", **options)
