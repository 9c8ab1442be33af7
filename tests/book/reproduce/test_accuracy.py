import pytest

from flexetas.book.reproduce.accuracy import against_exact
from flexetas.book.tables import read_results
from flexetas.studies.study_file import get_study


def assert_accurate(table):
    assert table["converged"].all()
    assert table["probability_change"].max() <= 0.01
    assert table["auc_change"].abs().max() <= 0.0003


def test_grouping_is_accurate_in_every_stored_study():
    table = read_results("accuracy").table
    assert table["study"].nunique() == 6
    assert_accurate(table)


def test_grouping_is_accurate_when_recomputed(data_folder):
    live = against_exact("chile-b", get_study("chile-b").catalog())
    assert_accurate(live)
    stored = read_results("accuracy").table.query("study == 'chile-b'")
    assert list(live["probability_change"]) == pytest.approx(
        list(stored["probability_change"]), abs=1e-3
    )
