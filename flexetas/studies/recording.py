"""A report's notebook writing its own page, from inside the kernel that runs it."""

import base64
import os
import sys
from pathlib import Path
from typing import Any

import nbformat
from IPython import get_ipython

from flexetas.errors import InputError
from flexetas.files import atomic_path
from flexetas.studies.page import notebook_path, render_page


class Recording:
    """Keeps what a notebook shows from now on, since a kernel cannot read its own notebook.

    Args:
        name: The notebook, "study" or "aftershocks", whose prose and captions the page takes.
    """

    def __init__(self, name: str = "study") -> None:
        self._name = name
        self._cells: dict[str, list[dict[str, Any]]] = {}
        self._outputs: list[dict[str, Any]] = []
        self._shell: Any = get_ipython()
        if not hasattr(self._shell, "kernel"):
            raise InputError("Only a notebook can record itself. In a script, use `run_study`.")
        if isinstance(sys.stdout, _Tee):
            sys.stdout.recording._stop()
        self._stdout = sys.stdout
        sys.stdout = _Tee(sys.stdout, self)
        self._shell.display_pub.register_hook(self._displayed)
        self._shell.events.register("post_run_cell", self._finished)

    def save(self, folder: str | os.PathLike[str], *, title: str) -> None:
        """Write report.html into the folder, from the cells that have run."""
        page = render_page(self._notebook(), title=title, file_name="the notebook")
        with atomic_path(Path(folder, "report.html")) as scratch:
            scratch.write_text(page, encoding="utf-8")

    def _notebook(self) -> Any:
        """The cells that ran, each after its prose. One that was added or edited has no caption."""
        original = nbformat.read(notebook_path(self._name), as_version=4).cells
        places = {cell.source.strip(): place for place, cell in enumerate(original)}
        given = [cell for cell in self._shell.user_ns["In"] if cell.startswith("# Parameters\n")]
        tags = {"tags": ["injected-parameters"]}
        cells, done = [nbformat.v4.new_code_cell(cell, metadata=tags) for cell in given], 0
        for source, outputs in self._cells.items():
            place = places.get(source, -1)
            cells += [cell for cell in original[done : max(place, 0)] if cell.cell_type != "code"]
            done = max(done, place)
            cells.append(original[place] if place >= 0 else nbformat.v4.new_code_cell())
            cells[-1].outputs = outputs
        cells += [cell for cell in original[done:] if cell.cell_type != "code"]
        return nbformat.NotebookNode(cells=cells)

    def _printed(self, text: str) -> None:
        if not self._outputs or "text" not in self._outputs[-1]:
            self._outputs.append({"text": ""})
        self._outputs[-1]["text"] += text

    def _displayed(self, message: dict[str, Any]) -> dict[str, Any]:
        self._shown(message["content"].get("data", {}))
        return message

    def _shown(self, data: dict[str, Any]) -> None:
        if isinstance(image := data.get("image/png"), bytes):
            data = data | {"image/png": base64.b64encode(image).decode()}
        self._outputs.append({"data": data})

    def _finished(self, run: Any) -> None:
        if run.result is not None:
            self._shown(self._shell.display_formatter.format(run.result)[0])
        self._cells[run.info.raw_cell.strip()], self._outputs = self._outputs, []

    def _stop(self) -> None:
        sys.stdout = self._stdout
        self._shell.display_pub.unregister_hook(self._displayed)
        self._shell.events.unregister("post_run_cell", self._finished)


class _Tee:
    def __init__(self, stream: Any, recording: Recording) -> None:
        self.stream, self.recording = stream, recording

    def write(self, text: str) -> int:
        self.recording._printed(text)
        return self.stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
