"""Other people's machines: upgraded, read-only, Google Colab, and Windows."""

import ast
import os
import shutil
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

import pandas as pd
import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import flexetas as fx
from flexetas.catalogs.sources import pinned_file
from flexetas.summary import printable

ROOT = Path(__file__).parents[1]
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
REQUIRED = {each.name: each.specifier for each in map(Requirement, PROJECT["dependencies"])}
ENGINE_FILE = "from flexetas.engine.threads import inline, kernel\n"
CALL = """
from flexetas.engine.outer import outer
print(outer(), sum(outer.stats.cache_hits.values()))
"""


def nodes(*kinds):
    for path in (ROOT / "flexetas").rglob("*.py"):
        tree = ast.parse(path.read_text(encoding="utf-8"))
        yield from (node for node in ast.walk(tree) if isinstance(node, kinds))


def python(*arguments, folder, **variables):
    ours = ("NUMBA_CACHE", "FLEXETAS", "XDG", "MPL")
    environment = {name: text for name, text in os.environ.items() if not name.startswith(ours)}
    command = [sys.executable, *arguments]
    done = subprocess.run(command, cwd=folder, env=environment | variables, capture_output=True)
    return done.stdout.decode("cp1252"), done.stderr.decode("cp1252")


@pytest.fixture
def engine(tmp_path):
    """The folder engine/ of a copy of the package, with a kernel that inlines another file's."""
    shutil.copytree(ROOT / "flexetas", tmp_path / "flexetas", ignore=lambda *_: ["__pycache__"])
    folder = tmp_path / "flexetas" / "engine"
    (folder / "inner.py").write_text(f"{ENGINE_FILE}@inline\ndef inner(): return 1")
    outer = "from flexetas.engine.inner import inner\n@kernel\ndef outer(): return inner()"
    (folder / "outer.py").write_text(ENGINE_FILE + outer)
    return folder


def test_compiled_code_is_kept_until_what_it_inlines_changes(engine, tmp_path):
    printed = [python("-c", CALL, folder=tmp_path)[0].split() for _ in range(2)]
    (engine / "inner.py").write_text(f"{ENGINE_FILE}@inline\ndef inner(): return 22")
    printed.append(python("-c", CALL, folder=tmp_path)[0].split())
    assert printed == [["1", "0"], ["1", "1"], ["22", "0"]]


def test_every_kernel_is_in_the_folder_that_is_watched():
    for path in (ROOT / "flexetas").rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        assert "cache=True" not in text or path.name == "compiling.py", path
        assert path.parent.name == "engine" or not {"@kernel", "@inline"} & {*text.split("\n")}


def test_a_read_only_install_with_no_home_computes(engine, tmp_path):
    # Permissions would not stop root. A file in a folder's place stops everyone.
    (engine / "__pycache__").touch()
    script = f"import flexetas as fx; fx.fit, fx.score, fx.plots{CALL}"
    out, errors = python("-c", script, folder=tmp_path, HOME=str(engine / "__pycache__" / "home"))
    assert out.split() == ["1", "0"], errors
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_download_with_nowhere_to_go_says_so(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / "file" / "cache"))
    monkeypatch.delenv("FLEXETAS_OFFLINE", raising=False)
    with pytest.raises(fx.InputError, match="Set FLEXETAS_CACHE"):
        pinned_file("some.csv", "http://127.0.0.1:1/", "0" * 64)


@pytest.mark.parametrize(("name", "version"), [("pandas", "2.2.3"), ("ipykernel", "6.17.1")])
def test_what_colab_pins_is_allowed(name, version):
    assert version in REQUIRED[name]


def test_every_import_is_declared():
    imported = {node.module for node in nodes(ast.ImportFrom)}
    imported |= {alias.name for node in nodes(ast.Import) for alias in node.names}
    tops = {name.partition(".")[0] for name in imported} - sys.stdlib_module_names
    # The first is ours, the next two are extras, and the last comes as dask[distributed].
    tops -= {"flexetas", "csep", "obspy", "distributed"}
    providers = packages_distributions()
    assert {
        top for top in tops if not REQUIRED.keys() & map(canonicalize_name, providers[top])
    } == set()


def test_every_repr_prints_under_cp1252():
    methods = [node for node in nodes(ast.FunctionDef) if node.name in ("__repr__", "_summary")]
    assert len(methods) > 8
    for method in methods:
        method.body = method.body[bool(ast.get_docstring(method)) :]
        source = ast.unparse(method)
        is_spelt = method.name == "_summary" or "printable" in source
        (printable(source) if is_spelt else source).encode("cp1252")


def test_the_command_line_prints_under_cp1252(tmp_path):
    events = {"time": ["2001-01-01T03:04:05"], "longitude": 1, "latitude": 2, "magnitude": 4}
    fx.Catalog(pd.DataFrame(events)).save(tmp_path / "events.csv")
    windows = {"folder": tmp_path, "PYTHONIOENCODING": "cp1252", "PYTHONPATH": str(ROOT)}
    out, errors = python("-m", "flexetas", "catalog", "events.csv", "--out", "θ東.csv", **windows)
    assert r"theta\u6771.csv" in out, errors


def test_a_catalog_shares_nothing_with_a_table_and_writes_gaps_as_gaps(tmp_path):
    """pandas 2 has neither copy-on-write nor a text type that keeps missing values."""
    times = pd.to_datetime(["2001-01-01T03:04:05", "2001-01-02T06:07:08"])
    columns = {"longitude": 1.0, "latitude": 2.0, "magnitude": [4.0, 5.0], "note": ["a", None]}
    for make in (fx.Catalog, fx.read_catalog):
        catalog = make(table := pd.DataFrame({"time": times, **columns}))
        for each in (table, catalog.table):
            each.loc[0, ["magnitude", "note"]] = 9.0, "changed"
        catalog.save(tmp_path / "events.csv")
        saved = pd.read_csv(tmp_path / "events.csv", keep_default_na=False)
        assert saved[["magnitude", "note"]].to_numpy().tolist() == [[4, "a"], [5, ""]]
