"""The API page lists exactly what is public, and the other reference pages stay true."""

import ast
import dataclasses
import importlib
import inspect
import operator
import re
from pathlib import Path

import pytest
import yaml

import flexetas as fx

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "book" / "api.md").read_text(encoding="utf-8")
# Members without an underscore that are not promised.
INTERNAL = {
    "Catalog": {"fingerprint"},
    "Region": {"is_box", "outline", "shape"},
    "Model": {"anisotropy", "detection", "background", "magnitudes", "outside_parents", "plane"}
    | {"productivity", "learning_law", "triggering", "drift"}
    | {"complete_events", "detection_from", "level_from"},
    "Study": {"origin", "source"},
}


def test_the_page_lists_every_public_name_once_and_no_other():
    public = [
        f"{package.__name__}.{name}"
        for package in (fx, fx.plots, fx.studies)
        for name in package.__all__
        if not inspect.ismodule(getattr(package, name))
    ]
    listed = re.findall(r"^\.\. (?:auto\w+|data):: ([\w.]+)", PAGE, flags=re.MULTILINE)
    assert sorted(listed) == sorted(public)


def test_every_member_is_documented_or_known_to_be_internal():
    classes = re.findall(r"autoclass:: ([\w.]+)\.(\w+)\(.*\)\n(?:   :members: (.*))?", PAGE)
    assert classes
    for package, name, listed in classes:
        kind = getattr(fx if package == "flexetas" else fx.studies, name)
        fields = dataclasses.fields(kind) if dataclasses.is_dataclass(kind) else ()
        inherited = (name for base in kind.__mro__[:-1] for name in vars(base))
        members = {*inherited, *(field.name for field in fields)}
        described = re.findall(r"`(\w+)`|(\w+)(?=(?:, \w+)*: )", kind.__doc__)
        documented = {*listed.split(", "), *(a or b for a, b in described)}
        left = {member for member in members - documented if not member.startswith("_")}
        assert left == INTERNAL.get(name, set()), name
        assert all(getattr(kind, member).__doc__ for member in listed.split(", ") if member)


def test_the_citation_names_this_version():
    citation = yaml.safe_load((ROOT / "CITATION.cff").read_text(encoding="utf-8"))
    assert citation["version"] == fx.__version__
    assert f"version {fx.__version__}." in (ROOT / "book" / "citing.md").read_text(encoding="utf-8")
    assert citation["references"][0]["doi"] in (ROOT / "book" / "references.bib").read_text("utf-8")


def test_the_architecture_has_every_folder_in_the_order_of_imports():
    from tests.test_imports import LAYOUT

    page = (ROOT / "book" / "architecture.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| `(\w+)/` \|.*\| (.*) \|$", page, flags=re.MULTILINE)
    package = ROOT / "flexetas"
    assert [folder for folder, _ in rows] == [name for name in LAYOUT if (package / name).is_dir()]
    for folder, files in rows:
        assert all((package / folder / file).is_file() for file in re.findall("`(.*?)`", files))


def test_each_equation_of_the_paper_names_a_function_that_exists():
    page = (ROOT / "book" / "architecture.md").read_text(encoding="utf-8")
    table = page.partition("## From the paper to the code")[2].partition("\n## ")[0]
    rows = re.findall(r"^\| (.*?) \|.*\| `([\w/]+)\.py` \| `([\w.]+)` \|$", table, re.MULTILINE)
    assert len(rows) == table.count("\n|") - 2
    assert set(re.findall(r"step (\d)", " ".join(row[0] for row in rows))) == set("12345")
    for _, file, name in rows:
        module = importlib.import_module(f"flexetas.{file.replace('/', '.')}")
        function = operator.attrgetter(name)(module)
        assert callable(function) and function.__module__ == module.__name__


@pytest.mark.parametrize("name", ["study.py", "aftershocks.py"])
def test_the_reports_notebooks_use_public_names_only(name):
    nodes = list(ast.walk(ast.parse((ROOT / "notebooks" / name).read_text("utf-8"))))
    imports = [ast.unparse(node) for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)]
    ours = {line for line in imports if "flexetas" in line}
    assert ours == {"import flexetas as fx", "from flexetas import plots"}
    packages = {"fx": fx, "fx.studies": fx.studies, "fx.plots": fx.plots, "plots": fx.plots}
    internal = set().union(*INTERNAL.values())
    for node in (node for node in nodes if isinstance(node, ast.Attribute)):
        if package := packages.get(ast.unparse(node.value)):
            assert node.attr in package.__all__, ast.unparse(node)
        else:
            assert node.attr not in internal and node.attr[0] != "_", ast.unparse(node)
