"""Making a run fit to send: it takes its inputs along, and names no folder or password."""

import html
import os
import shutil
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any

from flexetas.catalogs.paths import catalog_files
from flexetas.errors import InputError
from flexetas.files import final_names, is_among, unused_name, without_password
from flexetas.studies.paths import paths_in, with_paths
from flexetas.studies.study_file import is_study_file, read_study_file, write_study_file

_INPUTS = "inputs"


def input_files(parameters: Mapping[str, Any]) -> list[Path]:
    """Every file that a run reads: those that its parameters name, and those that these name."""
    paths = paths_in({**parameters, "out": None})
    studies = [_read_study(path) for path in paths if is_study_file(path)]
    paths += [path for study in studies for path in paths_in(study)]
    return [file for path in paths for file in catalog_files(path)]


def _read_study(file: Path) -> dict[str, Any]:
    study = read_study_file(file) | {"out": None}
    if is_study_file(study.get("study")):
        raise InputError(f"In {file}, `study` is another study file. It can only be a name.")
    return study


def packed(parameters: Mapping[str, Any], scratch: Path) -> dict[str, Any]:
    """Copy a run's inputs into a scratch folder of results, and give its parameters from there.

    Even a relative path to the originals would tell the names of the sender's folders.
    """
    folder, inputs = scratch.parent, input_files(parameters)

    def free_name(file: Path) -> str:
        def is_taken(name: str) -> bool:
            return (scratch / name).exists() or is_among(folder / name, inputs)

        return unused_name(f"{_INPUTS}/{file.stem}", file.suffix, is_taken)

    @cache
    def place(path: Path) -> str:
        if is_study_file(path):
            study = with_paths(_file_by_file(_read_study(path)), from_inputs)
            write_study_file(scratch / (name := free_name(path)), study)
        elif path.resolve().is_relative_to(folder):
            return path.resolve().relative_to(folder).as_posix()
        else:
            _copy(path, scratch / (name := free_name(path)))
        return final_names(scratch, [name])[name]

    def from_inputs(path: Path) -> str:
        return Path(os.path.relpath(place(path), _INPUTS)).as_posix()

    return without_passwords(with_paths(_file_by_file({**parameters, "out": None}), place))


def _file_by_file(parameters: dict[str, Any]) -> dict[str, Any]:
    """With a catalog's files listed, since a folder or a pattern could take in later ones."""
    if parameters.get("catalog_file") is None:
        return parameters
    files = catalog_files(paths_in({"catalog_file": parameters["catalog_file"]}))
    return parameters | {"catalog_file": files if files[1:] else files[0]}


def _copy(file: Path, copy: Path) -> None:
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(file, copy)
    # A private catalog stays private, and a read-only one can be copied again.
    copy.chmod(file.stat().st_mode & 0o666 | 0o600)


def without_passwords(parameters: Mapping[str, Any]) -> dict[str, Any]:
    return {
        key: without_password(value) if isinstance(value, str) else value
        for key, value in parameters.items()
    }


def scrub(notebook: Any, paths: Iterable[Path]) -> None:
    """In a notebook's outputs, cut these paths to their names, and drop passwords and stderr.

    Standard error is where other libraries warn, with the paths of their own files.
    """
    names = {
        str(spelling): path.name
        for path in paths
        for spelling in (path.resolve(), path.absolute(), path)
        if path.name
    }
    if Path.home().name:
        names[str(Path.home()) + os.sep] = "~" + os.sep

    def scrubbed(text: str, escape: Any = str) -> str:
        for spelling in sorted(names, key=len, reverse=True):
            text = text.replace(escape(spelling), escape(names[spelling]))
        return without_password(text)

    for cell in (cell for cell in notebook.cells if "outputs" in cell):
        cell["outputs"] = [output for output in cell["outputs"] if output.get("name") != "stderr"]
        for output in cell["outputs"]:
            if "text" in output:
                output["text"] = scrubbed(output["text"])
            data = output.get("data", {})
            for kind in [kind for kind in data if kind.startswith("text/")]:
                data[kind] = scrubbed(data[kind], html.escape if kind == "text/html" else str)
