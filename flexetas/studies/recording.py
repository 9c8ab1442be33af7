"""A report's notebook writing its own page, from inside the kernel that runs it."""

import base64
import sys
from typing import Any

import nbformat
from IPython import get_ipython

from flexetas.errors import InputError
from flexetas.files import Location, results_folder
from flexetas.studies.page import render_page
from flexetas.studies.paths import paths_in, with_paths
from flexetas.studies.running import parameters_source
from flexetas.studies.sending import scrub, without_passwords
from flexetas.studies.shipped import default_parameters, read_notebook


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

    def save(self, folder: Location, *results: Any, title: str) -> None:
        """Write report.html from the cells that have run, and save each of `results` beside it."""
        defaults, now = default_parameters(self._name), self._shell.user_ns
        given = {key: now[key] for key in defaults if repr(now[key]) != repr(defaults[key])}
        notebook = self._notebook(without_passwords(with_paths(given, lambda path: path.name)))
        scrub(notebook, paths_in(given))
        # papermill reads a folder called 2024 as a number.
        with results_folder(str(folder)) as (scratch, _):
            for result in results:
                result.save(scratch)
            page = render_page(notebook, title=title, file_name="the notebook")
            (scratch / "report.html").write_text(page, encoding="utf-8")

    def _notebook(self, parameters: dict[str, Any]) -> Any:
        """The cells that ran, each after its prose. One that was added or edited has no caption."""
        original = read_notebook(self._name).cells
        places = {cell.source.strip(): place for place, cell in enumerate(original)}
        tags = {"tags": ["injected-parameters"]}
        given = nbformat.v4.new_code_cell(parameters_source(parameters), metadata=tags)
        cells, done = [given], 0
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
