"""The chapters on scores and on the paper's three questions, rerun on a reader's regions."""

import re

import papermill
import pytest

import flexetas as fx
from flexetas.studies.shipped import notebook_scripts
from tests.book.test_reruns import NUMBER, STUDIES, numbers, shown

pytestmark = pytest.mark.usefixtures("offline")

ITALY, DENSE = STUDIES
# Each chapter's row of `Effects.table`, and the parameter that plants its effect.
EFFECTS = {"productivity": "contrast", "anisotropy": "axis_ratio", "interaction": "spreading"}


def rerun(name, file, parameters, data_folder, folder):
    """The study, all that the chapter shows, and the part of that which is prose."""
    study = folder / "mine.toml"
    study.write_text(f"catalog_file = '{data_folder / file}'{STUDIES[file]}", encoding="utf-8")
    notebook = papermill.execute_notebook(
        notebook_scripts()[name].with_suffix(".ipynb"),
        folder / "rerun.ipynb",
        parameters | {"study": study.name},
        cwd=folder,
        progress_bar=False,
        request_save_on_cell_execute=False,
    )
    prose = shown(notebook, "text/markdown")
    assert not re.search("(?i)chile|japan|trench|maule|{numref}", prose)
    return fx.studies.get_study(study), shown(notebook), prose


@pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
@pytest.mark.parametrize(("file", "planted"), [(ITALY, 1), (DENSE, 4)])
@pytest.mark.parametrize("name", EFFECTS)
def test_a_question_is_answered_as_the_numbers_say(name, file, planted, data_folder, tmp_path):
    parameters = {EFFECTS[name]: planted, "days": 1200 if name == "productivity" else 600}
    parameters |= {"ratios": 2} if name == "anisotropy" else {}
    study, text, prose = rerun(name, file, parameters, data_folder, tmp_path)
    answers = dict(re.findall(r"\?\*\* In (.*?): \*\*(.*?)\*\*", prose))
    assert next(iter(answers.values())) == ("not shown" if planted == 1 else "yes")
    assert answers.get("the control", "not shown") == "not shown"

    found = fx.effects(study.catalog().between(study.train_start, study.train_end))
    estimate, low, _, p_value = found.table.loc[EFFECTS[name]]
    assert answers[file] == ("yes" if p_value < 0.05 else "not shown")
    stated = numbers(rf"In {file}: .*? # \(# to", prose)
    assert stated == pytest.approx([estimate, low], abs=0.006)

    # The held-out test is of the reader's study alone, and its verdict follows its interval.
    assert "chile-b" not in text
    row = re.search(rf"{file}[^(]*\({NUMBER} to {NUMBER}\) (a gain|a loss|within chance)", text)
    low, high = float(row[1]), float(row[2])
    assert {"a gain": low >= 0, "a loss": high <= 0, "within chance": low <= 0 <= high}[row[3]]
    words = {"a gain": "ahead", "a loss": "behind", "within chance": "level within chance"}
    assert re.search(rf"(is|are) {words[row[3]]}\.", prose)


@pytest.mark.parametrize("file", STUDIES)
def test_scoring_names_a_winner_only_by_blocks(file, data_folder, tmp_path):
    parameters = {"forecast_days": 60, "cell_size": 0.25, "samples": 100, "years": 5}
    _, text, prose = rerun("scoring", file, parameters, data_folder, tmp_path)
    low, high = numbers(r"Blocks of time \S+ \(.*?\) \S+ \(# to #\)", text)
    assert numbers("ETAS gains # to #", prose) == [low, high]
    verdict = "ETAS is ahead" if low > 0 else "is ahead" if high < 0 else "within chance"
    assert re.search(rf"In {file}, by likelihood, \*\*[^*]*{verdict}\*\*", prose)
    by_hand = re.findall(r"By hand: (\S+ \(.*?\))", text)
    assert len(by_hand) == 2 and by_hand == re.findall(r"fx.compare: (\S+ \(.*?\))", text)
