"""Running the study or the aftershock notebook, and leaving its report and files in one folder."""

import json
import os
import tempfile
import warnings
from collections.abc import Callable, Iterator, Sequence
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
from flexetas.studies.page import notebook_path, render_page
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
    notebook, given = _opened("study", parameters)
    # Refused here, bad input costs no kernel start.
    study = study_from(name, **{key: given[key] for key in _SELECTION if key in given})
    given = {"study": name, "models": model_names(study, models), **given}
    folder = Path("output", name or "study") if out is None else Path(out)
    return _run("study", notebook, given, folder, progress, lambda _: f"Study: {study.name}")


def run_aftershocks(
    catalog_file: str | os.PathLike[str] | None = None,
    *,
    out: str | os.PathLike[str] | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Path:
    """Run the aftershock notebook, and return the folder `out` (by default output/aftershocks).

    It then holds report.html, forecast.json, forecast.csv, model.nc and aftershocks.ipynb, and
    catalog.csv if there was no file. Nothing there changes until the whole run has succeeded.
    `parameters` are the notebook's: mainshock, at, runs, and the keywords of `aftershock_sequence`.
    """
    notebook, given = _opened("aftershocks", {"catalog_file": catalog_file, **parameters})
    folder = Path("output", "aftershocks") if out is None else Path(out)
    if catalog_file is not None:
        if not Path(catalog_file).is_file():
            raise InputError(f"There is no file {catalog_file}. Leave it out to download events.")
        if Path(catalog_file).resolve() == (folder / "forecast.csv").resolve():
            raise InputError(f"The run would overwrite {catalog_file}. Give another folder.")

    def title(results: Path) -> str:
        shock = json.loads((results / "forecast.json").read_bytes())["model"]["parameters"]
        day = np.datetime64(shock["mainshockTime"], "ms").astype("datetime64[D]").item()
        return f"Aftershocks of the M {shock['magMain']:.1f} earthquake of {day.day} {day:%B %Y}"

    return _run("aftershocks", notebook, given, folder, progress, title)


def _opened(name: str, parameters: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """The notebook, and the parameters that are set, as plain values that it declares."""
    notebook = nbformat.read(notebook_path(name), as_version=4)
    declared = assigned_names(notebook.cells[_parameters_cell(notebook)].source)
    refuse_unknown(parameters, [key for key in declared if key != "study"])
    return notebook, {key: _plain(value) for key, value in parameters.items() if value is not None}


def _parameters_cell(notebook: Any) -> int:
    tags = [cell.metadata.get("tags", []) for cell in notebook.cells]
    return next(n for n, cell_tags in enumerate(tags) if "parameters" in cell_tags)


def _run(
    name: str,
    notebook: Any,
    given: dict[str, Any],
    folder: Path,
    progress: bool,
    title: Callable[[Path], str],
) -> Path:
    """Execute the notebook into the folder. `title` names the page, from the run's own files."""
    injected = nbformat.v4.new_code_cell(metadata={"tags": ["injected-parameters"]})
    notebook.cells.insert(_parameters_cell(notebook) + 1, injected)
    notebook.metadata.pop("jupytext", None)
    with _staged(folder) as scratch:
        injected.source = _source({**given, "out": str(scratch)})
        _execute(notebook, name.title(), progress)
        injected.source = _source({**given, "out": str(folder)})
        nbformat.write(notebook, scratch / f"{name}.ipynb")
        page = render_page(notebook, title=title(scratch), file_name=f"{name}.ipynb")
        (scratch / "report.html").write_text(page, encoding="utf-8")
    for caveat in _caveats(notebook):
        warnings.warn(caveat, FlexetasWarning, stacklevel=3)
    return folder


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


@contextmanager
def _staged(folder: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose files move into `folder` if the block succeeds."""
    is_new = not folder.exists()
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".running-", dir=folder) as name:
            scratch = Path(name)
            yield scratch
            is_study = (scratch / "scores.csv").exists()
            earlier = _models_of_earlier_run(folder) if is_study else set()
            written = {path.relative_to(scratch) for path in scratch.rglob("*") if path.is_file()}
            for path in written:
                (folder / path).parent.mkdir(exist_ok=True)
            for path in sorted(written, key=lambda path: path.suffix == ".html"):
                (scratch / path).replace(folder / path)
            for path in earlier - written:
                (folder / path).unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write the report to {folder}: {error.strerror or error}. "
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
