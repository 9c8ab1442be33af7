"""Running a notebook, and leaving it with its page and its files in one folder."""

import ast
import os
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import suppress
from pathlib import Path
from typing import Any

import nbformat
import numpy as np
from jupyter_client.kernelspec import KernelSpecManager
from jupyter_client.manager import AsyncKernelManager
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError, DeadKernelError
from papermill.translators import PythonTranslator
from tqdm import tqdm

from flexetas.catalogs.region import Region
from flexetas.errors import InputError, warn
from flexetas.files import check_not_input, results_folder
from flexetas.studies.parameters import CAVEAT, assigned_names, refuse_unknown
from flexetas.studies.paths import paths_in
from flexetas.studies.sending import input_files, packed, scrub
from flexetas.studies.study_file import write_study_file


def run_notebook(
    notebook: Any,
    name: str,
    parameters: Mapping[str, Any],
    folder: Path,
    *,
    page: Callable[[Any, Path], str],
    parameters_file: str | None = None,
    progress: bool = False,
) -> dict[str, Path]:
    """Execute a notebook, and write report.html and NAME.ipynb. Returns where each file went.

    `page` makes the HTML from the executed notebook and the scratch folder of the run's files. A
    notebook that has the parameter `out` is given that folder. The files that `parameters` name
    are copied along, so the saved notebook, and the TOML in `parameters_file`, run from `folder`.
    """
    tags = [cell.metadata.get("tags", []) for cell in notebook.cells]
    place = next(n for n, cell_tags in enumerate(tags) if "parameters" in cell_tags)
    declared = assigned_names(notebook.cells[place].source)
    refuse_unknown(parameters, declared)
    given = {key: _plain(value) for key, value in parameters.items() if value is not None}
    inputs = input_files(given)
    for output in ("report.html", f"{name}.ipynb"):
        check_not_input(folder / output, inputs)

    injected = nbformat.v4.new_code_cell(metadata={"tags": ["injected-parameters"]})
    notebook.cells.insert(place + 1, injected)
    notebook.metadata.pop("jupytext", None)
    with results_folder(folder, inputs) as (scratch, places):
        portable = packed(given, scratch)
        injected.source = parameters_source(
            given | {"out": str(scratch)} if "out" in declared else given
        )
        _execute(notebook, name.replace("_", " ").capitalize(), progress)
        caveats = _caveats(notebook)
        injected.source = parameters_source(portable)
        scrub(notebook, [*inputs, *paths_in(given)])
        (scratch / "report.html").write_text(page(notebook, scratch), encoding="utf-8")
        # Given any parameter, papermill would drop the injected cell and run the default study.
        del notebook.cells[place + 1]
        notebook.cells[place].source = _with_values(notebook.cells[place].source, portable)
        nbformat.write(notebook, scratch / f"{name}.ipynb")
        if parameters_file:
            write_study_file(scratch / parameters_file, portable)
    for caveat in caveats:
        warn(caveat)
    return places


def _plain(value: Any) -> Any:
    """A value that Python and TOML can both write as a literal."""
    if isinstance(value, Region):
        return _plain(value.bounds if value.is_box else value.vertices)
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items() if item is not None}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.number):
        return value.item()
    return value if isinstance(value, str | int | float) else str(value)


def parameters_source(parameters: Mapping[str, Any]) -> str:
    """The cell that sets these parameters, as papermill writes it."""
    lines = [f"{key} = {PythonTranslator.translate(value)}" for key, value in parameters.items()]
    return "\n".join(["# Parameters", *lines])


def _with_values(source: str, parameters: Mapping[str, Any]) -> str:
    """A cell of parameters with these values in place of its own, and its comments kept."""
    lines = source.encode().split(b"\n")
    assignments: list[Any] = ast.parse(source).body
    for assignment in reversed(assignments):
        key, old = assignment.targets[0].id, assignment.value
        if key in parameters:
            first, last = old.lineno - 1, old.end_lineno - 1
            new = PythonTranslator.translate(parameters[key]).encode()
            before, after = lines[first][: old.col_offset], lines[last][old.end_col_offset :]
            lines[first : last + 1] = [before + new + after]
    return b"\n".join(lines).decode()


class _ThisPython(AsyncKernelManager):
    """Starts this interpreter, whatever the user's own "python3" kernel may point to."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def _execute(notebook: Any, label: str, progress: bool) -> None:
    total = sum(cell.cell_type == "code" for cell in notebook.cells)
    with tqdm(total=total, desc=label, unit="cell", disable=not progress) as bar:
        client = NotebookClient(
            notebook,
            kernel_name="python3",
            kernel_manager_class=_ThisPython,
            timeout=None,
            record_timing=False,
            coalesce_streams=True,
            extra_arguments=["--log-level=ERROR"],
            on_cell_executed=lambda **_: bar.update(),
        )
        try:
            _run_interruptibly(client)
        except CellExecutionError as error:
            if error.ename == "InputError":
                raise InputError(error.evalue) from None
            raise
        except DeadKernelError:
            raise InputError(
                "The notebook's Python process was killed, most likely for lack of memory. "
                "Use larger cells, a shorter forecast or a higher threshold."
            ) from None


def _run_interruptibly(client: NotebookClient) -> None:
    """On the main thread nbclient would take Ctrl-C for itself, and report a dead kernel."""
    # Another backend would leave the figures out of the notebook.
    environment = {name: value for name, value in os.environ.items() if name != "MPLBACKEND"}
    with ThreadPoolExecutor(1) as thread:
        run = thread.submit(client.execute, env=environment)
        try:
            run.result()
        finally:
            while not wait([run], timeout=0.1).done:
                # The kernel may be yet to start, or gone already.
                with suppress(AttributeError, OSError):
                    client.km.provisioner.process.kill()  # type: ignore[union-attr]


def _caveats(notebook: Any) -> list[str]:
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    lines = [line for output in outputs for line in output.get("text", "").splitlines()]
    return [line.removeprefix(CAVEAT) for line in lines if line.startswith(CAVEAT)]
