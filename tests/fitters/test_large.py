"""What only large fits do, with its thresholds lowered to the size of a quick test."""

import sys
import tracemalloc
from functools import cache

import numba
import numpy as np
import pytest
from numpy.testing import assert_allclose

import flexetas as fx
from flexetas.core import e_step, iteration, misd
from flexetas.fitters import memory, paper, refining
from flexetas.fitters.auto import m_step, selection
from flexetas.models import fitting
from flexetas.numerics import pairs
from flexetas.studies.planted import planted_model
from tests.models.simulated import START, day, small_catalog

pytestmark = pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")


@cache
def planted():
    """About 3,000 events with an ellipse, and an α that is three times as high in the east."""
    return planted_model(contrast=3, axis_ratio=3, theta=60).simulate(START, day(4500), seed=0)


@pytest.mark.parametrize("name", ["CS-1:1", "etas", "histogram", "auto"])
def test_mixed_steps_reach_the_same_fixed_point(name, monkeypatch):
    options = {"tolerance": 1e-6} | ({"ingredients": ["broad-alpha"]} if name == "auto" else {})
    usual = fx.fit(small_catalog(), name, **options)
    monkeypatch.setattr(iteration, "LARGE_FROM", 0)
    monkeypatch.setattr(pairs, "LARGE_FROM", 0)
    mixed = fx.fit(small_catalog(), name, **options)
    assert mixed.converged
    # auto smooths its background from rough fits, which end at other places.
    found, wanted = (model.events["background_probability"] for model in (mixed, usual))
    assert_allclose(found, wanted, atol=0.01 if name == "auto" else 1e-3)


def test_a_typical_start_leads_where_the_papers_start_does(monkeypatch):
    monkeypatch.setattr(paper, "PLAIN_STEPS", 0)
    # Several k can be self-consistent, so it is held at the largest.
    monkeypatch.setattr(misd.MagnitudeRegression, "choose", lambda *_: None)
    usual = fx.fit(small_catalog(), "VN-1:1", tolerance=1e-6)
    monkeypatch.setattr(paper, "LARGE_FROM", 0)
    typical = fx.fit(small_catalog(), "VN-1:1", tolerance=1e-6)
    found, wanted = (model.events["background_probability"] for model in (typical, usual))
    assert_allclose(found, wanted, atol=1e-3)


@pytest.mark.parametrize("most", [1, 2, 3, 4, 5, 6])
def test_mixed_steps_keep_to_the_most_iterations(most, monkeypatch):
    monkeypatch.setattr(iteration, "LARGE_FROM", 0)
    monkeypatch.setattr(pairs, "LARGE_FROM", 0)
    model = fx.fit(small_catalog(), "etas", pairs="grouped", max_iterations=most)
    assert (model.iterations, model.converged) == (most, False)


def test_a_sampled_sketch_finds_what_was_planted_on_any_number_of_threads(monkeypatch):
    monkeypatch.setattr(selection, "SKETCH_FROM", 0)
    monkeypatch.setattr(m_step, "SKETCH_TARGETS", len(planted()) // 2)
    for module in (pairs, iteration, selection):
        monkeypatch.setattr(module, "LARGE_FROM", 0)
    before, models = numba.get_num_threads(), []
    try:
        for threads in (1, 2):
            numba.set_num_threads(min(threads, numba.config.NUMBA_NUM_THREADS))
            models.append(fx.fit(planted(), tolerance=0.01))
    finally:
        numba.set_num_threads(before)
    one, two = models
    assert one.estimates.equals(two.estimates)
    assert one.events.equals(two.events)
    kept = one.estimates["kept"]
    assert kept[["broad-alpha", "fine-alpha"]].any()
    assert kept["ellipse"]
    assert not kept[["interaction", "magnitude-scaling"]].any()
    assert (one.axis_ratio, one.theta) == pytest.approx((3, 60), rel=0.15)


def test_a_fit_that_needs_more_memory_than_is_free_is_refused_before_it_starts(monkeypatch):
    assert 0 < memory.free_bytes() < 1e14
    monkeypatch.setattr(memory, "free_bytes", lambda: 1e6)
    monkeypatch.setattr(fitting, "Control", None)
    with pytest.raises(fx.InputError, match=r"needs about .* GB of memory.*Close other programs"):
        fx.fit(planted())


def test_the_memory_of_an_exact_fit_is_foreseen():
    fx.fit(small_catalog(), "CS-1:1")
    tracemalloc.start()
    fx.fit(planted(), "CS-1:1", pairs="exact", max_iterations=2)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    needed = memory.needed_bytes(len(planted()), len(planted()), "exact")
    assert np.log(needed / peak) == pytest.approx(0, abs=0.4)


def test_large_fits_show_their_progress_unless_told_not_to(monkeypatch, capsys):
    def said(**options):
        fx.fit(small_catalog(), tolerance=0.03, **options)
        return capsys.readouterr().err

    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    assert not said(ingredients=[])
    monkeypatch.setattr(fitting, "LARGE_FROM", 100)
    assert not said(ingredients=[], progress=False)
    assert "trying interaction (5 of 7)" in (line := said())
    assert "the final model" in line


@pytest.mark.parametrize("grade", pairs.LARGE_GRADES)
def test_no_grade_of_groups_puts_any_intensity_far_out(grade, monkeypatch):
    monkeypatch.setattr(pairs, "GRADES", [grade])
    model, events = planted_model(), planted()
    days = (events.time - START) / np.timedelta64(1, "D")
    points = np.column_stack([*model.plane.project(events.longitude, events.latitude), days])
    sources = np.column_stack([points, np.tile([0, 1, 0, 1], (len(days), 1))])
    terms = e_step.Terms(
        model.background.rate(*points.T[:2]), np.full(len(days), 0.5), model.triggering.density
    )
    exact, grouped = (
        e_step.Pairs(points, sources, model.triggering.lattice, way) for way in ("exact", "grouped")
    )
    intensity = exact.expect(terms).intensity
    grouped.regroup(terms, intensity)
    assert_allclose(grouped.expect(terms).intensity, intensity, rtol=0.02)


def test_a_background_that_g_has_absorbed_is_refused(monkeypatch):
    monkeypatch.setattr(paper, "LEAST_BACKGROUND", 0.99)
    with pytest.raises(fx.InputError, match=r"count as background.*Use auto or etas"):
        fx.fit(small_catalog(), "CS-1:1")


def test_the_largest_fits_end_with_a_finer_e_step(monkeypatch):
    kept, assemble = {}, fitting.assemble

    def noting(*arguments):
        kept["estimate"] = estimate = arguments[-2]
        entries = sum(len(listing.entries[1]) for listing in estimate.pairs.listings)
        estimate.pairs.most_groups = entries / len(planted())
        return assemble(*arguments)

    monkeypatch.setattr(fitting, "assemble", noting)
    monkeypatch.setattr(refining, "ROUGH_FROM", 100)
    monkeypatch.setattr(refining, "AT_A_TIME", 1000)
    # The fit gets groups that err as much as those of a million events do.
    monkeypatch.setattr(pairs, "GRADES", (*pairs.LARGE_GRADES, (2.0, 256), (2.0, 1024)))
    monkeypatch.setattr(pairs, "MOST_GROUPS", 1)
    found = fx.fit(planted(), "etas", tolerance=0.01).events["background_probability"]
    used, rough = kept["estimate"].pairs, kept["estimate"].solution.expectation
    exact = e_step.Pairs(used.points, used.sources, used.lattice, "exact").expect(rough.terms)
    before, after = (
        np.abs(each - exact.background_probability).max()
        for each in (rough.background_probability, found)
    )
    assert after < 0.01 < 0.03 < before
