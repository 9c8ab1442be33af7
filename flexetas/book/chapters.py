"""Running a chapter with other parameters, into a page that can be sent."""

import ast
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from flexetas.errors import InputError, suggestion
from flexetas.studies.page import render_page
from flexetas.studies.parameters import refuse_unknown
from flexetas.studies.running import run_notebook
from flexetas.studies.shipped import default_parameters, notebook_scripts, read_notebook, title_of
from flexetas.studies.study_file import get_study


def chapter_names() -> list[str]:
    """The chapters are the notebooks with a number; the others are reports or the front page."""
    return [name for name, path in notebook_scripts().items() if path.stem != name]


def run_chapter(
    name: str, parameters: Mapping[str, str], out: str | os.PathLike[str], progress: bool = False
) -> dict[str, Path]:
    """Run a chapter with parameters as they were typed. Return where each of its files went."""
    names = chapter_names()
    if name not in names:
        hint = suggestion(name, names)
        raise InputError(f"There is no chapter {name!r}.{hint} Choose from {', '.join(names)}.")
    notebook, defaults = read_notebook(name), default_parameters(name)
    refuse_unknown(parameters, defaults, owner=f"The chapter {name}")
    given = {key: _value(text, defaults[key]) for key, text in parameters.items()}
    title = title_of(notebook)
    if "study" in given:
        title += f": {get_study(given['study']).name}"
    is_rerun = any(value != defaults[key] for key, value in given.items())
    for cell in notebook.cells:
        labels = cell.metadata.get("mystnb", {})
        if is_rerun and "image" in labels:
            # Alt text says what the book's own figure shows, and a caption holds for any run.
            labels["image"]["alt"] = labels["figure"]["caption"]
        if "remove-input" in cell.metadata.get("tags", []):
            cell.metadata["jupyter"] = {"source_hidden": True}

    def page(executed: Any, _: Path) -> str:
        return render_page(executed, title=title, file_name=f"{name}.ipynb")

    return run_notebook(notebook, name, given, Path(out), page=page, progress=progress)


def _value(text: str, default: Any) -> Any:
    """Text stays text where the default is, so that an id such as 0001037 is kept whole."""
    if isinstance(default, str):
        return text
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return text.strip("[]") if isinstance(default, list) else text
