"""Running and saving chosen cases. Nothing here is timed."""

import json

import pytest

from tests.benchmarks import run


def test_a_chosen_case_is_merged_into_what_is_stored(tmp_path, capsys):
    file = tmp_path / "benchmark.json"
    file.write_text(json.dumps({"csv": {"ratio": 4.0}, "help": {"heavy": 2}}))
    run.main(["help", "--save", str(file)])
    saved = json.loads(file.read_bytes())
    assert (saved["csv"], saved["help"]) == ({"ratio": 4.0}, {"heavy": 0})
    assert [row["met"] for row in saved["rows"]] == [False, True]
    assert "pandas.read_csv" not in capsys.readouterr().out


def test_a_case_that_stops_is_named_and_the_others_are_kept(tmp_path, monkeypatch):
    monkeypatch.setitem(run.CASES, "csv", lambda: run.python("-c", "raise MemoryError"))
    with pytest.raises(SystemExit, match="Not measured: csv"):
        run.main(["csv", "help", "--save", str(file := tmp_path / "benchmark.json")])
    assert json.loads(file.read_bytes()).keys() == {"processor", "help", "rows"}
