"""Running the study notebook, and leaving its report, models and scores in one folder."""

import os
import tempfile
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager, suppress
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
from flexetas.errors import FlexetasWarning, InputError
from flexetas.studies.choices import model_names, study_from
from flexetas.studies.page import render_page
from flexetas.studies.parameters import CAVEAT, assigned_names, refuse_unknown

_SELECTION = (
    "catalog_file", "read_options", "region", "train_start", "train_end", "forecast_start",
    "forecast_end", "min_magnitude", "max_depth", "theta", "seed",
)  # fmt: skip


def run_study(
    name: str | None = None,
    *,
    models: Sequence[str] | str | None = None,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Path:
    """Run the study notebook, and return the folder `out` (by default output/NAME).

    It then holds report.html (self-contained), study.ipynb (executed), scores.csv and
    `models/*.nc`. Nothing there changes until the whole run has succeeded.

    `name` is a named study, or None for your own. `parameters` are the notebook's, such as
    catalog_file, region, train_start, train_end, forecast_end, min_magnitude and kind.
    """
    notebook = nbformat.read(notebook_path(), as_version=4)
    position = next(
        n for n, cell in enumerate(notebook.cells) if "parameters" in cell.metadata.get("tags", [])
    )
    refuse_unknown(
        parameters, [n for n in assigned_names(notebook.cells[position].source) if n != "study"]
    )
    given = {key: _plain(value) for key, value in parameters.items() if value is not None}
    # Refused here, bad input costs no kernel start.
    study = study_from(name, **{key: given[key] for key in _SELECTION if key in given})
    given = {"study": name, "models": model_names(study, models), **given}
    folder = Path("output", name or "study") if out is None else Path(out)

    injected = nbformat.v4.new_code_cell(metadata={"tags": ["injected-parameters"]})
    notebook.cells.insert(position + 1, injected)
    notebook.metadata.pop("jupytext", None)
    with _staged(folder) as scratch:
        injected.source = _source({**given, "out": str(scratch)})
        _execute(notebook, progress)
        injected.source = _source({**given, "out": str(folder)})
        nbformat.write(notebook, scratch / "study.ipynb")
        page = render_page(notebook, title=f"Study: {study.name}")
        (scratch / "report.html").write_text(page, encoding="utf-8")
    for caveat in _caveats(notebook):
        warnings.warn(caveat, FlexetasWarning, stacklevel=2)
    return folder


def notebook_path() -> Path:
    """The study notebook: inside the package when installed, else in the checkout."""
    here = Path(__file__).resolve()
    installed = here.with_name("study.ipynb")
    return installed if installed.exists() else here.parents[2] / "notebooks" / "study.ipynb"


def _plain(value: Any) -> Any:
    """A value that can be written as a Python literal."""
    if isinstance(value, Region):
        return value.vertices.tolist()
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if isinstance(value, np.number):
        return value.item()
    return value if isinstance(value, str | int | float | None) else str(value)


def _source(parameters: dict[str, Any]) -> str:
    lines = [f"{key} = {PythonTranslator.translate(value)}" for key, value in parameters.items()]
    return "\n".join(["# Parameters", *lines])


class _ThisPython(AsyncKernelManager):
    """Starts this interpreter, whatever the user's own "python3" kernel may point to."""

    def __init__(self, **options: Any) -> None:
        super().__init__(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **options)


def _execute(notebook: Any, progress: bool) -> None:
    total = sum(cell.cell_type == "code" for cell in notebook.cells)
    with tqdm(total=total, desc="Study", unit="cell", disable=not progress) as bar:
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
                "The study's Python process was killed, most likely for lack of memory. "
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


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` if the block succeeds."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".running-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            earlier = _models_of_earlier_run(folder)
            written = {path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()}
            for path in written:
                (folder / path).parent.mkdir(exist_ok=True)
            for path in sorted(written, key=lambda path: path.suffix == ".html"):
                (scratch / path).replace(folder / path)
            for path in earlier - written:
                (folder / path).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write the study to {folder}: {error.strerror or error}. "
            "Give a folder that you can write to, with free space."
        ) from error
    finally:
        if is_new:
            with suppress(OSError):
                folder.rmdir()


def _models_of_earlier_run(folder: Path) -> set[Path]:
    """The model files that an earlier run's scores.csv lists; any other file is the user's."""
    scores = folder / "scores.csv"
    text = scores.read_text(encoding="utf-8", errors="replace") if scores.is_file() else ""
    found = (path.relative_to(folder) for path in folder.glob("models/*.nc"))
    return {path for path in found if f",{path.as_posix()}\n" in text}
