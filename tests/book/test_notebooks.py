import ast
import re
from pathlib import Path

import jupytext
import nbformat
import pytest

import flexetas as fx

FOLDER = Path(__file__).parents[2] / "notebooks"
NAMES = sorted({path.stem for path in FOLDER.iterdir() if path.suffix in (".py", ".ipynb")})


@pytest.fixture(params=NAMES)
def path(request):
    return FOLDER / f"{request.param}.ipynb"


@pytest.fixture
def code(path):
    return [cell for cell in nbformat.read(path, 4).cells if cell.cell_type == "code"]


def test_the_pair_is_in_sync(path):
    def content(notebook):
        return [
            (cell.cell_type, cell.source, cell.metadata.get("tags"), cell.metadata.get("mystnb"))
            for cell in notebook.cells
        ]

    assert content(jupytext.read(path.with_suffix(".py"))) == content(nbformat.read(path, 4))


def test_it_was_executed_from_top_to_bottom(code):
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    assert not [out for cell in code for out in cell.outputs if out.output_type == "error"]


def test_it_has_one_parameters_cell_and_checks_the_names(code):
    tags = [cell.metadata.get("tags", []) for cell in code]
    (position,) = [n for n, cell_tags in enumerate(tags) if "parameters" in cell_tags]
    checking = r"check_parameters\(globals\(\)\)|book\.start\(\s*\"\w+\",\s*globals\(\)"
    assert re.search(checking, code[position + 1].source)
    assert not any("injected-parameters" in cell_tags for cell_tags in tags)


def test_it_imports_only_public_names_or_the_books(code):
    public = {"flexetas", *(f"flexetas.{name}" for name in fx.__all__)}
    public |= {f"flexetas.plots.{name}" for name in fx.plots.__all__}
    public |= {f"flexetas.studies.{name}" for name in fx.studies.__all__}
    imported = set()
    for node in ast.walk(ast.parse("\n".join(cell.source for cell in code))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            prefix = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported |= {prefix + alias.name for alias in node.names}
    assert {name for name in imported if re.match(r"flexetas(?!\.book)", name)} <= public


def test_every_figure_has_a_caption_and_alt_text(code):
    for cell in code:
        rich = [output.data for output in cell.outputs if "data" in output]
        if any("image/png" in data for data in rich):
            labels = cell.metadata.get("mystnb", {})
            assert labels.get("figure", {}).get("caption"), cell.source
            assert labels.get("image", {}).get("alt"), cell.source
            assert len(rich) == 1, cell.source


def test_stored_outputs_are_small_and_name_no_machine(path, code):
    assert path.stat().st_size < 1.5e6
    for output in (output for cell in code for output in cell.outputs):
        assert output.get("name") != "stderr", output.text
        text = output.get("text", "") + output.get("data", {}).get("text/plain", "")
        assert not re.search(r"(?<![\w./])/(home|Users|root|tmp|work)/", text)
