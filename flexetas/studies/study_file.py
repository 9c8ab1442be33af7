"""Study files: the study notebook's parameters in TOML, with paths relative to the file."""

import datetime
import inspect
import os
import tomllib
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import tomlkit

from flexetas.catalogs.reading.read import read_catalog
from flexetas.errors import InputError
from flexetas.files import atomic_path
from flexetas.studies.choices import completeness_from, study_from
from flexetas.studies.parameters import refuse_unknown
from flexetas.studies.paths import with_paths
from flexetas.studies.shipped import default_parameters
from flexetas.studies.study import Study


def get_study(name: str | os.PathLike[str], *, seed: int = 0) -> Study:
    """A named study, or the one that a study file describes.

    Parameters
    ----------
    name
        One of `STUDY_NAMES`, or the path of a study file, which ends in .toml.
    seed
        Picks the catalog of the synthetic study, unless a study file has a seed of its own.

    Examples
    --------
    >>> get_study("chile-a").min_magnitude
    4.0
    """
    if not is_study_file(name):
        return study_from(str(name), seed=seed)
    parameters: dict[str, Any] = {"seed": seed} | read_study_file(name)
    selecting = {"catalog_file", "read_options", "seed", *(field.name for field in fields(Study))}
    selection = {key: value for key, value in parameters.items() if key in selecting}
    limits = selection.pop("completeness", None)
    try:
        study = study_from(parameters.get("study"), **selection)
        return replace(study, completeness=completeness_from(limits, selection.get("read_options")))
    except InputError as error:
        raise InputError(f"In {name}: {error}") from error


def is_study_file(name: Any) -> bool:
    return str(name).lower().endswith(".toml")


def read_study_file(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The parameters that a study file sets, with its paths made absolute and its dates as text."""
    file = Path(path).expanduser().absolute()
    try:
        parameters = tomllib.loads(file.read_text(encoding="utf-8-sig"))
        refuse_unknown(parameters, default_parameters("study"), owner="A study")
        _check_read_options(parameters.get("read_options", {}))
    except OSError as error:
        raise InputError(f"Cannot read the study file {path}: {error.strerror}.") from error
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise InputError(
            f"{path} is not TOML in UTF-8: {error}. Write one parameter to a line, with text in "
            "quotes, as in catalog_file = 'events.csv'."
        ) from error
    except InputError as error:
        raise InputError(f"In {path}: {error}") from error
    for key, value in parameters.items():
        if isinstance(value, datetime.date):
            parameters[key] = value.isoformat()
    return with_paths(parameters, str, file.parent)


def _check_read_options(options: Any) -> None:
    if not isinstance(options, dict):
        raise InputError('read_options must be a table, as in {time_zone = "Asia/Tokyo"}.')
    _, *keywords = inspect.signature(read_catalog).parameters
    refuse_unknown(options, keywords, owner="read_options")


def write_study_file(path: str | os.PathLike[str], parameters: Mapping[str, Any]) -> None:
    """Write text, numbers, lists and dicts, with paths relative to the file. Omit None."""
    text = tomlkit.dumps({key: value for key, value in parameters.items() if value is not None})
    with atomic_path(path) as scratch:
        scratch.write_text(text, encoding="utf-8")
