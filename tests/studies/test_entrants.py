"""A researcher's own model goes wherever a named one does, and on the same terms."""

import json
from dataclasses import replace
from pathlib import PureWindowsPath

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup

import flexetas as fx
from flexetas.studies import get_study, run_contest, study_from
from flexetas.studies.entrants import baseline_label, entrants_of, model_files

STUDY = study_from("synthetic", train_end="2001-01-01", forecast_end="2001-03-01")
SHAPES = {"background_rate": 0.6, "k": 0.01, "a": 1, "c": 0.03, "p": 1.1, "d": 25, "q": 1.7}
LABELS = ["<b>$x$</b>", "=1+1", "../../up", "007", "NA", "a:b", "A_B", "con", "é" * 300]


@pytest.fixture(scope="module")
def catalog():
    return STUDY.catalog()


@pytest.fixture(scope="module")
def model(catalog):
    return STUDY.fit("CS-1:1", catalog)


def contest(catalog, models, study=STUDY, **options):
    return run_contest(study, catalog, models, cell_size=0.5, **options)


def test_a_name_a_model_its_file_and_a_function_score_alike(catalog, model, tmp_path):
    model.save(tmp_path / "saved.nc")
    seen = []

    def function(training):
        seen.append(training)
        return fx.fit(training, "CS-1:1")

    four = {"name": "CS-1:1", "model": model, "file": tmp_path / "saved.nc", "function": function}
    result = contest(catalog, four, baseline="name")
    assert result.table.index.to_list() == list(four)
    assert result.kind == "start-of-day"
    assert np.ptp(result.table["log_likelihood_per_event"]) < 1e-9
    assert seen[0].time.max() < STUDY.train_end == seen[0].end


def test_a_model_that_saw_the_forecast_period_is_refused(catalog, tmp_path):
    peeking = fx.fit(catalog.between(STUDY.train_start, "2001-01-02"), "CS-1:1")
    peeking.save(tmp_path / "late.nc")
    for entrant in (peeking, str(tmp_path / "late.nc"), lambda training: peeking):
        with pytest.raises(fx.InputError, match="'mine' was trained up to 2001-01-02"):
            contest(catalog, {"mine": entrant})


@pytest.mark.parametrize(
    "other", [{"region": fx.Region.box(0, 5, 0, 6)}, {"min_magnitude": 4.2}, {"max_depth": 30}]
)
def test_a_model_of_other_events_is_refused(catalog, model, other):
    with pytest.raises(fx.InputError, match=f"has the {next(iter(other))}"):
        contest(catalog, [model], replace(STUDY, **other))


def test_a_model_that_was_never_fitted_takes_the_studys_depth(catalog):
    shallow = replace(STUDY, max_depth=30)
    events = fx.Catalog(catalog.table.assign(depth=10.0)).select(
        region=STUDY.region, min_magnitude=4, max_depth=30
    )
    built = fx.etas_model(STUDY.region, min_magnitude=4, **SHAPES)
    result = contest(events, {"built": built, "fitted": "CS-1:1"}, shallow)
    assert np.isfinite(result.table.loc["built", "gain_per_event"])
    assert "nan" not in repr(result).lower()


def test_labels_stay_text_in_pages_tables_and_file_names(catalog, tmp_path):
    built = fx.etas_model(STUDY.region, min_magnitude=4, **SHAPES)
    result = contest(catalog, dict.fromkeys(LABELS[:2], built))
    page = BeautifulSoup(result._repr_html_(), "html.parser")
    assert not page("b")
    assert page.summary.text == f"Estimates of {LABELS[0]}"

    (tmp_path / "models").mkdir()
    (tmp_path / "models" / "_1_1.nc").write_text("the user's")
    with pytest.warns(fx.FlexetasWarning, match="is kept"):
        result.save(tmp_path)
    saved = pd.read_csv(tmp_path / "scores.csv")
    assert saved["model"].to_list() == [LABELS[0], "'=1+1"]
    assert all(fx.load_model(tmp_path / file) for file in saved["model_file"])

    files = model_files([*LABELS, "VN-2.5:1"])
    assert files["VN-2.5:1"] == "models/VN-2.5_1.nc"
    assert len({file.casefold() for file in files.values()}) == len(files)
    for file in map(PureWindowsPath, files.values()):
        assert file.parent.name == "models" and len(file.parts) == 2
        assert file.stem != "con" and len(file.name.encode()) < 255


def test_lists_are_labelled_by_names(model):
    chile = get_study("chile-a")
    assert list(entrants_of(chile, None)) == ["VN-2:1", "CS-1:1"]
    assert list(entrants_of(chile, "ETAS, CS-1:1 etas,my models/a.nc")) == ["etas", "CS-1:1", "a"]
    mixed = ["one/auto.nc", "auto", "two/auto.nc", model, fx.fit]
    assert list(entrants_of(chile, mixed)) == ["auto-2", "auto", "auto-3", "CS-1:1", "fit"]
    assert baseline_label(["CS-1:1", "etas"], None) == "CS-1:1"
    assert baseline_label(["auto", "etas"], None) == baseline_label(["etas"], "ETAS") == "etas"


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        (["VX-1:1"], {}, "no model called"),
        (["lost.nc"], {}, "no model file"),
        ({"a": 3}, {}, "cannot take this int"),
        ({"a": len}, {}, "must return a Model"),
        ({" ": "etas"}, {}, "one line of text"),
        ({1: "etas", "1": "auto"}, {}, "read alike"),
        (["etas"], {"baseline": "auto"}, "must be one of"),
        (["etas"], {"kind": "daily"}, "kind must be"),
    ],
)
def test_bad_entrants_are_refused(catalog, models, options, message):
    with pytest.raises(fx.InputError, match=message):
        contest(catalog, models, **options)


@pytest.mark.parametrize("theta", [None, "regression"])
def test_theta_is_settled_before_a_worker_gets_the_job(catalog, theta, tmp_path, monkeypatch):
    trench = {"properties": {"Type": "subduction"}, "geometry": {"coordinates": [[0, 1], [6, 4]]}}
    (tmp_path / "PB2002_boundaries.json").write_text(json.dumps({"features": [trench]}))
    monkeypatch.setenv("FLEXETAS_DATA", str(tmp_path))
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path))
    monkeypatch.setenv("FLEXETAS_OFFLINE", "1")
    study = replace(STUDY, theta=theta)
    here = study.fit("CS-2:1", catalog).theta

    def on_offline_worker(function, jobs, scheduler):
        (tmp_path / "PB2002_boundaries.json").unlink()
        return [function(**job) for job in jobs]

    monkeypatch.setattr("flexetas.studies.entrants.run_many", on_offline_worker)
    assert contest(catalog, "CS-2:1", study).models["CS-2:1"].theta == here


def test_the_table_of_scores_hides_no_sign_and_is_fit_for_latex(catalog, model):
    result = contest(catalog, {"50% & a_b #1": model, "[η]": model})
    result.table.loc["50% & a_b #1", ["gain_per_event", "gain_low"]] = -0.00045, -0.0123
    table = result.score_table()
    assert table["Gain per event"].to_list() == ["-0.00045", ""]
    assert table["Gain's 95% interval"].iloc[0] == "-0.012 to +0.000"
    for latex in (table.to_latex(), table.T.to_latex()):
        assert latex.isascii()
        assert r"50\% \& a\_b \#1" in latex and r"{[}$\eta$]" in latex and "$-$0.00045" in latex
        assert "%" not in latex.replace(r"\%", "")


def test_a_completeness_reaches_the_named_models(catalog):
    early = catalog.time < np.datetime64("2000-05-01")
    seen = catalog[~early | (catalog.magnitude >= 4.3)]
    result = contest(seen, "etas", completeness={"2000-01-01": 4.3, "2000-05-01": 4.0})
    assert [limit for _, limit in result.models["etas"].settings["completeness"]] == [4.3, 4.0]
    assert result.complete_from == 4.3
    assert list(entrants_of(STUDY, None, "auto")) == ["auto", "etas"]
