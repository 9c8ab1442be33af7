"""The study and the aftershock report: their notebooks, run into a folder."""

import json
from pathlib import Path
from typing import Any

from flexetas.errors import InputError
from flexetas.files import Location, check_not_input, is_among
from flexetas.studies.choices import completeness_from, study_from
from flexetas.studies.entrants import Entrants, entrants_of, model_files, ready_models
from flexetas.studies.page import render_page
from flexetas.studies.parameters import refuse_unknown
from flexetas.studies.running import run_notebook
from flexetas.studies.sending import input_files
from flexetas.studies.shipped import default_parameters, read_notebook
from flexetas.studies.study_file import is_study_file, read_study_file

_SELECTION = (
    "catalog_file", "read_options", "region", "train_start", "train_end", "forecast_start",
    "forecast_end", "min_magnitude", "max_depth", "theta", "seed",
)  # fmt: skip


def run_study(
    name: Location | None = None,
    *,
    models: Entrants = None,
    out: Location | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Path:
    """Run the study notebook, and return the folder of its results.

    The folder then holds report.html (self-contained), study.ipynb (executed), study.toml,
    scores.csv, `models/*.nc` and, in `inputs/`, copies of the files that were read. Nothing there
    changes until the whole run has succeeded, and files of your own are kept.

    Parameters
    ----------
    name
        A named study or a study file; or None, for the study that `parameters` describe.
    models
        Names and saved models' files, in a list or by label.
    out
        The folder; by default output/NAME.
    progress
        Whether to show a progress bar.
    **parameters
        The notebook's, such as catalog_file, region, train_start, train_end, forecast_end,
        min_magnitude, completeness and kind. They replace those of the study.
    """
    return write_study(name, {"models": models, "out": out, **parameters}, progress)[0]


def write_study(
    name: Location | None, parameters: dict[str, Any], progress: bool
) -> tuple[Path, dict[str, Path]]:
    """Run a study. Returns its folder, and where each file went."""
    refuse_unknown(parameters, [key for key in default_parameters("study") if key != "study"])
    changes = {key: value for key, value in parameters.items() if value is not None}
    given: dict[str, Any] = {"study": name} | changes
    if name is not None and is_study_file(name):
        from_file = read_study_file(name)
        given = {"study": None} | from_file | changes
        if "read_options" in changes:
            given["read_options"] = from_file.get("read_options", {}) | changes["read_options"]
    folder = Path(str(given.pop("out", Path("output", Path(name or "study").stem))))

    # Refused here, bad input costs no kernel start.
    study = study_from(given["study"], **{key: given[key] for key in _SELECTION if key in given})
    entrants = entrants_of(study, given.get("models"), given.get("completeness"))
    if not all(isinstance(entrant, str | Path) for entrant in entrants.values()):
        raise InputError(
            "A report's notebook takes names and saved models only. Save your model and give its "
            "file, or use run_contest."
        )
    ready_models(study, entrants)
    is_by_name = all(label == entrant for label, entrant in entrants.items())
    given["models"] = list(entrants) if is_by_name else entrants

    inputs = input_files(given)
    check_not_input(folder / "scores.csv", inputs)
    for label, file in model_files(entrants).items():
        # A saved model that is in its place already stays there.
        if not is_among(folder / file, input_files({"model": entrants[label]})):
            check_not_input(folder / file, inputs)
    is_rerun = name is not None and is_among(folder / "study.toml", [name])
    if is_rerun and changes.keys() - {"out"}:
        raise InputError(
            f"With these options the run would overwrite its input {name}. Change them in that "
            "file, or give another --out."
        )

    given["completeness"] = completeness_from(given.get("completeness"), given.get("read_options"))

    def page(notebook: Any, _: Path) -> str:
        return render_page(notebook, title=f"Study: {study.name}", file_name="study.ipynb")

    return folder, run_notebook(
        read_notebook("study"),
        "study",
        given,
        folder,
        page=page,
        parameters_file=None if is_rerun else "study.toml",
        progress=progress,
    )


def run_aftershocks(
    catalog_file: Location | None = None,
    *,
    out: Location | None = None,
    progress: bool = False,
    **parameters: Any,
) -> Path:
    """Run the aftershock notebook, and return the folder of its results.

    The folder then holds report.html, forecast.json, forecast.csv, model.nc and aftershocks.ipynb,
    with catalog.csv if there was no file, or else a copy of that in `inputs/`. Nothing there
    changes until the whole run has succeeded, and files of your own are kept.

    Parameters
    ----------
    catalog_file
        The events, with the earlier years. None downloads them.
    out
        The folder; by default output/aftershocks.
    progress
        Whether to show a progress bar.
    **parameters
        The notebook's: mainshock, at, runs, max_magnitude, and `aftershock_sequence`'s keywords.
    """
    return write_aftershocks({"catalog_file": catalog_file, **parameters}, out, progress)[0]


def write_aftershocks(
    parameters: dict[str, Any], out: Location | None, progress: bool
) -> tuple[Path, dict[str, Path]]:
    """Make an aftershock forecast. Returns its folder, and where each file went."""
    folder = Path("output", "aftershocks") if out is None else Path(out)
    # A saved model that is the folder's model.nc stays there.
    inputs = input_files(parameters | {"model": None})
    for file in ("forecast.csv", "forecast.json", "model.nc"):
        check_not_input(folder / file, inputs)

    def page(notebook: Any, results: Path) -> str:
        usgs = json.loads((results / "forecast.json").read_bytes())
        title = usgs["model"]["parameters"]["title"]
        return render_page(notebook, title=title, file_name="aftershocks.ipynb")

    notebook = read_notebook("aftershocks")
    return folder, run_notebook(
        notebook, "aftershocks", parameters, folder, page=page, progress=progress
    )
