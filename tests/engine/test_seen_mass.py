"""Integrals of g under a share that changes in steps."""

from itertools import pairwise

import numpy as np
import pytest

from flexetas.core.events import PlaneEvents
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.steps import Steps
from tests.models.simulated import START, day, small_catalog, true_model
from tests.twins.seen import seen_mass

BOUNDS = np.array([0, 40, 40.01, 41, 200, 450])
SHARES = np.array([0.2, 0.01, 0.3, 1, 0.5])
SEEN = Steps(BOUNDS[1:-1], SHARES)
# The error of averaging the share between every fourth lag, as a share of g.
AVERAGING = 0.002


def exposure_in(region):
    model = true_model()
    events = PlaneEvents.of(small_catalog(), model.plane, 4, START + 1, day(450))
    g, plane = model.triggering, model.plane if region else None
    exposure = Exposure(events.sources(model.anisotropy), plane, g.lattice, 450)
    return events, exposure, exposure.cumulative(g.density), g


def seen_during(exposure, start, end):
    return exposure.during(start, end, exposure.lag_weights(start, end, SEEN))


def test_the_seen_mass_matches_the_twin():
    events, exposure, cumulative, g = exposure_in(region=False)
    mass, _ = seen_during(exposure, 0, 450).by_parent(cumulative, 0.0)

    def until(lags):
        return np.interp(np.log(lags + 1e-300), np.log(g.lags), cumulative[-1]) * (lags > 0)

    wanted = seen_mass(events.time, until, BOUNDS, SHARES)
    assert mass == pytest.approx(wanted, abs=AVERAGING * cumulative[-1, -1])


def test_in_a_region_it_is_the_sum_over_steps():
    events, exposure, cumulative, _ = exposure_in(region=True)
    seen, bounds = seen_during(exposure, 20, 300), BOUNDS.clip(20, 300)
    each = [exposure.during(*step).by_parent(cumulative, 0.4) for step in pairwise(bounds)]
    found = np.array(seen.by_parent(cumulative, 0.4))
    assert found == pytest.approx(np.tensordot(SHARES, each, 1), abs=AVERAGING * cumulative[-1, -1])
    weights = np.exp(events.excess)
    assert np.sum(seen.by_node(weights, 0.4) * cumulative) == pytest.approx(weights @ found[0])
    assert SEEN.integral(20, 300)(300) == pytest.approx(SHARES @ np.diff(bounds))
