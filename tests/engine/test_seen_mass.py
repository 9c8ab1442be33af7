"""Integrals of g under a share that changes in steps."""

import numpy as np
import pytest

from flexetas.process.detection import Detection
from flexetas.process.events import PlaneEvents
from flexetas.process.exposure import Exposure
from tests.models.simulated import START, day, small_catalog, true_model
from tests.twins.seen import seen_mass

BOUNDS = np.array([0, 40, 40.01, 41, 200, 450])
SHARES = np.array([0.2, 0.01, 0.3, 1, 0.5])
DETECTION = Detection(BOUNDS[1:-1], 4 - np.log10(SHARES), SHARES, (1 - SHARES) / 4, 1.0)


def exposure_in(region):
    model = true_model()
    events = PlaneEvents.of(small_catalog(), model.plane, 4, START + 1, day(450))
    g, plane = model.triggering, model.plane if region else None
    exposure = Exposure(events.sources(model.anisotropy), plane, g.lattice, 450)
    return events, exposure, exposure.cumulative(g.density), g


def test_the_seen_mass_matches_the_twin():
    events, exposure, cumulative, g = exposure_in(region=False)
    mass, _ = exposure.during([(0, 450)], DETECTION).by_parent(cumulative, 0.0)

    def until(lags):
        return np.interp(np.log(lags + 1e-300), np.log(g.lags), cumulative[-1]) * (lags > 0)

    assert mass == pytest.approx(seen_mass(events.time, until, BOUNDS, DETECTION.factors), abs=1e-6)


def test_in_a_region_it_is_the_sum_over_steps_and_periods():
    events, exposure, cumulative, _ = exposure_in(region=True)
    seen = exposure.during([(0, 100), (120, 450)], DETECTION)
    pieces = [(0, 40), (40, 40.01), (40.01, 41), (41, 100), (120, 200), (200, 450)]
    factors = DETECTION.factors[[0, 1, 2, 3, 3, 4]]
    each = np.array([exposure.during([piece]).by_parent(cumulative, 0.4) for piece in pieces])
    found = np.array(seen.by_parent(cumulative, 0.4))
    assert found == pytest.approx(np.tensordot(factors, each, 1), abs=1e-6)
    weights = np.exp(events.excess)
    assert np.sum(seen.by_node(weights, 0.4) * cumulative) == pytest.approx(weights @ found[0])
    assert DETECTION.days_in([(0, 100), (120, 450)]) == pytest.approx(
        factors @ np.diff(pieces)[:, 0]
    )
