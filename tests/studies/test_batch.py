import copy
import os
import subprocess
import sys
import textwrap
import threading
from types import ModuleType

import nbformat
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from nbclient import NotebookClient

import flexetas as fx
from flexetas.studies.batch import keys, run_many
from flexetas.studies.batch.keys import job_keys
from tests.forecasts.made_up import catalog_on, events_on, forecast_of, random_case
from tests.studies.jobs import square

SCRIPT = """
    import os
    import warnings
    from flexetas.studies.batch import run_many

    print("started")
    OFFSET = 100

    def job(number):
        import numba
        if number < 0:
            raise ValueError("a negative number")
        warnings.warn("mind the gap")
        return number + OFFSET, os.getpid(), numba.get_num_threads()

    with warnings.catch_warnings(record=True) as caught:
        values, processes, threads = zip(*run_many(job, [{"number": n} for n in range(70)]))
    assert values == tuple(range(100, 170))
    assert os.getpid() not in processes
    assert set(threads) == {1} or os.cpu_count() > 70
    assert "mind the gap" in [str(warning.message) for warning in caught]
"""


def run_python(source, folder):
    (folder / "script.py").write_text(textwrap.dedent(source))
    command = [sys.executable, "script.py"]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=300)


def squares(numbers, folder):
    jobs = [{"number": number, "log": folder} for number in numbers]
    return run_many(square, jobs, scheduler="serial", cache=folder / "kept")


def calls(folder):
    return [int(line) for line in (folder / "calls").read_text().split()]


def test_local_workers_serve_a_script_with_no_main_guard(tmp_path):
    done = run_python(SCRIPT, tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "started\n", "")


def test_local_workers_serve_a_notebook_and_hand_back_its_errors():
    source = textwrap.dedent(SCRIPT).replace("range(70)", "range(-1, 69)")
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    NotebookClient(notebook, kernel_name="python3", timeout=300, allow_errors=True).execute()
    started, error = notebook.cells[0].outputs
    assert (started.text, error.evalue) == ("started\n", "a negative number")
    assert "job 0 of run_many" in "".join(error.traceback)


def test_an_interrupted_run_resumes(tmp_path):
    (tmp_path / "broken").touch()
    with pytest.raises(KeyboardInterrupt):
        squares([1, 2, 3, 4], tmp_path)
    (tmp_path / "broken").unlink()
    assert squares([4, 3, 2, 1], tmp_path) == [16, 9, 4, 1]
    assert calls(tmp_path) == [1, 2, 3, 4, 3]


def test_a_kept_result_repeats_its_warnings(tmp_path):
    for _ in range(2):
        with pytest.warns(fx.FlexetasWarning, match="-2 is negative"):
            assert squares([-2], tmp_path) == [4]
    assert calls(tmp_path) == [-2]


def test_a_damaged_result_or_other_code_means_computing_again(tmp_path, monkeypatch):
    squares([5], tmp_path)
    next((tmp_path / "kept").iterdir()).write_text('{"value": 2')
    assert squares([5], tmp_path) == [25]
    monkeypatch.setattr(keys, "code_version", lambda: "a later flexetas")
    assert squares([5], tmp_path) == [25]
    assert calls(tmp_path) == [5, 5, 5]


def test_the_code_version_follows_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(keys, "_PACKAGE", tmp_path)
    versions = []
    for name, text in [("fit.py", "a = 1"), ("fit.py", "a = 2"), ("plots.py", "colour = 3")]:
        (tmp_path / name).write_text(text)
        versions.append(keys.code_version.__wrapped__())
    assert versions[0] != versions[1] == versions[2]


def test_keys_follow_data_and_settings(tmp_path):
    rates, counts = random_case(0)
    events = events_on(forecast_of(rates), counts)
    file = tmp_path / "events.csv"

    def key(**job):
        return job_keys(square, [job])[0]

    def file_key(text):
        file.write_text(text)
        return key(data=str(file))

    assert key(data=fx.Catalog(events), h=1) == key(h=1, data=fx.Catalog(events.copy()))
    different = [
        key(data=fx.Catalog(events)),
        key(data=fx.Catalog(events, min_magnitude=4)),
        key(data=fx.Catalog(events).with_coverage(gaps="2001/2002")),
        key(data=fx.Catalog(events).with_coverage(covered="2001/2002")),
        key(data=fx.Catalog(events.assign(magnitude=4.6))),
        key(data=fx.Catalog(events.assign(note="a"))),
        *(key(data=value) for value in (1, 1.5, "1", [1], [[1]], None, rates, rates.T)),
        file_key("old"),
        file_key("new"),
    ]
    assert len(set(different)) == len(different)


def test_keys_follow_the_users_code_and_what_it_refers_to():
    def key(width=1, step="+", default=0, unused=0):
        space = {"__name__": "__main__"}
        exec(
            f"import functools, math\nWIDTH, UNUSED = {width}, {unused}\n"
            f"@functools.cache\ndef helper(x): return math.exp(x) {step} WIDTH\n"
            f"def job(x={default}): return [helper(y) for y in x] or job()",
            space,
        )
        return job_keys(space["job"], [{}])[0]

    assert key() == key(unused=1)
    assert len({key(), key(width=2), key(step="-"), key(default=1)}) == 4


def test_the_key_of_a_study_follows_its_data():
    studies = [fx.studies.get_study("synthetic", seed=seed) for seed in (0, 0, 1)]
    first, again, other = job_keys(square, [{"study": study} for study in studies])
    assert first == again != other


def test_keys_are_the_same_in_another_process(tmp_path, monkeypatch):
    source = """
        import flexetas as fx
        from flexetas.studies.batch.keys import job_keys
        def job(name, region):
            return name in {"a", "b", "c"} and fx.fit(region)
        print(job_keys(job, [{"name": {"x", "y"}, "region": fx.Region.box(0, 1, 0, 1)}]))
    """
    printed = []
    for seed in "12":
        monkeypatch.setitem(os.environ, "PYTHONHASHSEED", seed)
        printed.append(run_python(source, tmp_path).stdout)
    assert printed[0] == printed[1] != ""


def test_results_come_back_exactly(tmp_path):
    rates, counts = random_case(1)
    forecast = forecast_of(rates)
    catalog = catalog_on(forecast, counts).select(region=fx.Region.box(10, 11, 40, 41))
    table = catalog.table.head(2).assign(name=["a", None], flag=True, count=np.int32(3))
    table["size"] = pd.Categorical(["small", "large"], ["small", "medium", "large"], ordered=True)
    plain = {1: (0.1, None, "text", [True, np.inf]), ("a", 2): np.datetime64("2001-02-03")}
    value = [plain, rates, table, table.set_index(["flag", "count"]), table["name"], forecast]
    value += [forecast["rate"], catalog, fx.score(forecast, catalog)]

    run_many(dict, [{"value": value}], cache=tmp_path)
    kept = run_many(dict, [{"value": value}], cache=tmp_path)[0]["value"]
    assert kept is not value
    assert kept[0] == plain
    np.testing.assert_array_equal(kept[1], rates)
    pd.testing.assert_frame_equal(kept[2], value[2], check_exact=True)
    pd.testing.assert_frame_equal(kept[3], value[3], check_exact=True)
    pd.testing.assert_series_equal(kept[4], value[4])
    xr.testing.assert_identical(kept[5], forecast)
    xr.testing.assert_identical(kept[6], forecast["rate"])
    assert kept[7].fingerprint() == catalog.fingerprint()
    assert kept[8] == value[8]
    assert kept[8].roc.equals(value[8].roc)


def test_another_users_results_are_not_opened(tmp_path, monkeypatch):
    for user in ("one", "one", "other"):
        monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / user))
        assert squares([5], tmp_path) == [25]
    assert calls(tmp_path) == [5, 5]
    assert (tmp_path / "one" / "signing-key").stat().st_mode & 0o077 == 0


def test_with_nowhere_to_keep_the_key_results_last_for_the_process(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / "file" / "cache"))
    for _ in range(2):
        with pytest.warns(fx.FlexetasWarning, match="Set FLEXETAS_CACHE"):
            assert squares([5], tmp_path) == [25]
    assert calls(tmp_path) == [5]


def test_keys_follow_the_users_modules_and_classes_but_not_their_place(tmp_path, monkeypatch):
    def key(step="+", width=1, above=""):
        monkeypatch.setitem(sys.modules, "mine", module := ModuleType("mine"))
        module.__file__ = str(tmp_path / "mine.py")
        source = f"""{above}
            import dataclasses, enum, numba
            Side = enum.Enum("Side", "LEFT RIGHT")
            @numba.njit
            def helper(x): return x {step} 1
            @dataclasses.dataclass
            class Job:
                side: Side
                @property
                def width(self): return helper({width})
        """
        exec(textwrap.dedent(source), vars(module))
        return job_keys(lambda: module.Job, [{"job": module.Job(module.Side.LEFT)}])[0]

    assert key() == key(above="\n\n")
    assert len({key(), key(step="-"), key(width=2)}) == 3


def test_a_model_has_one_key_before_and_after_use():
    catalog = fx.studies.get_study("synthetic").catalog()
    model = fx.fit(catalog.between("2000-01-01", "2000-12-01"), "CS-1:1")
    (before,) = job_keys(square, [{"model": model}])
    model.simulate("2010-01-01", "2010-02-01", seed=0), repr(model)
    assert job_keys(square, [{"model": model}, {"model": copy.deepcopy(model)}]) == [before] * 2


def test_bad_jobs_and_results_have_a_reason(tmp_path):
    assert run_many(square, []) == []
    with pytest.raises(fx.InputError, match="must be a dict"):
        run_many(square, [1])
    with pytest.raises(fx.InputError, match="result cannot be kept"):
        run_many(lambda: threading.Lock(), [{}], cache=tmp_path)
    with pytest.raises(fx.InputError, match="whether a lock has changed"):
        run_many(dict, [{"lock": threading.Lock()}], cache=tmp_path)


def test_losing_every_local_worker_is_an_error_and_not_a_wait(monkeypatch):
    from flexetas.studies.batch import cluster

    class Deserted:
        def nthreads(self):
            return {}

        def has_ready(self):
            return False

    monkeypatch.setattr(cluster, "_SECONDS_WITHOUT_WORKERS", 0)
    with pytest.raises(fx.InputError, match="All worker processes have ended"):
        cluster._wait_for_local_workers(Deserted(), Deserted())


def test_local_is_a_name_for_this_machine():
    assert run_many(pow, [{"base": 2, "exp": 3}], scheduler="local") == [8]
