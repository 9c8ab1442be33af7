"""The files that a notebook's parameters name."""

import os
import re
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flexetas.studies.entrants import listed

# A region's text names a file unless it is a box or a circle, which hold only these characters.
_NUMBERS = re.compile(r"(circle:)?[-−+\d\s.,eE()\[\]]*")


def with_paths(
    parameters: Mapping[str, Any], moved: Callable[[Path], str], folder: Path = Path()
) -> dict[str, Any]:
    """The parameters, with `moved` applied to each path among them. Paths start from `folder`."""

    def path(value: Any) -> str:
        return moved(folder / Path(str(value)).expanduser())

    def path_or_name(value: Any) -> Any:
        if isinstance(value, dict):
            return {label: path_or_name(each) for label, each in value.items()}
        if isinstance(value, list):
            return [path_or_name(each) for each in value]
        if not isinstance(value, str | os.PathLike):
            return value
        # Unlike Path.is_file, this takes any text.
        exists = os.path.isfile(folder / os.path.expanduser(value))  # noqa: PTH111, PTH113
        return path(value) if exists or str(value).lower().endswith((".nc", ".toml")) else value

    changed = {key: value for key, value in parameters.items() if value is not None}
    for key, value in changed.items():
        if key == "catalog_file" and isinstance(value, list | tuple):
            changed[key] = [path(each) for each in value]
        elif key in ("catalog_file", "out"):
            changed[key] = path(value)
        elif key == "region" and isinstance(value, str) and not _NUMBERS.fullmatch(value):
            order = "latlon:" if value.startswith("latlon:") else ""
            changed[key] = order + path(value.removeprefix(order))
        elif key in ("models", "validated") and isinstance(value, str):
            changed[key] = path_or_name(listed(value))
        elif key in ("model", "models", "completeness", "study", "validated"):
            changed[key] = path_or_name(value)
    return changed


def paths_in(parameters: Mapping[str, Any]) -> list[Path]:
    """The paths among the parameters."""
    found: list[Path] = []

    def note(path: Path) -> str:
        found.append(path)
        return ""

    with_paths(parameters, note)
    return found
