"""The notebooks, the bibliography and the stored results, which a wheel carries with the code."""

import ast
from pathlib import Path
from typing import Any

import jupytext

_PACKAGE = Path(__file__).resolve().parents[1]
# pyproject.toml copies them into a wheel under the names that they have in a checkout.
ROOT = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parent


def notebook_scripts() -> dict[str, Path]:
    """Each notebook's script, by its file's name without the number."""
    paths = sorted((ROOT / "notebooks").glob("*.py"))
    return {path.stem.lstrip("0123456789_"): path for path in paths}


def read_notebook(name: str) -> Any:
    """The notebook of this name, such as "etas" or "study", with no outputs."""
    return jupytext.read(notebook_scripts()[name])


def default_parameters(name: str) -> dict[str, Any]:
    """What a notebook's cell of parameters sets. Each value there is a literal."""
    cells = read_notebook(name).cells
    cell = next(cell for cell in cells if "parameters" in cell.metadata.get("tags", []))
    lines: list[Any] = ast.parse(cell.source).body
    return {line.targets[0].id: ast.literal_eval(line.value) for line in lines}


def title_of(notebook: Any) -> str:
    return notebook.cells[0].source.partition("\n")[0].removeprefix("# ")
