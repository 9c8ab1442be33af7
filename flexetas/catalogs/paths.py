"""Which files a user means by a path, a folder, a pattern or a list of them."""

import glob
import os
from collections.abc import Iterable
from pathlib import Path

from flexetas.errors import InputError
from flexetas.files import Location


def catalog_files(source: Location | Iterable[Location]) -> list[Path]:
    """The files in order, each once. A folder's hidden files and records of queries are no part."""
    if not isinstance(source, str | os.PathLike):
        files = [file for each in source for file in catalog_files(each)]
        if not files:
            raise InputError("The list of catalog files is empty. Give at least one.")
        return list(dict.fromkeys(files))
    path = Path(source).expanduser()
    # Unlike Path.exists, this accepts text too long to be a file's name.
    if not os.path.exists(path):  # noqa: PTH110
        found = map(Path, glob.glob(str(path), recursive=True))  # noqa: PTH207
        lack = (
            "There is no such file: the path does not exist, and as a pattern it matches nothing. "
            "Check it, or fetch a catalog with `flexetas download`."
        )
    elif path.is_dir():
        found, lack = map(Path, os.scandir(path)), "The folder holds no file."
    else:
        return [path]
    if files := sorted(file for file in found if file.is_file() and not _is_aside(file.name)):
        return files
    raise InputError(f"Cannot read {source}. {lack}")


def files_name(files: list[Path]) -> str:
    """What a report calls them, without their folder."""
    return f"{files[0].name} and {len(files) - 1:,} more" if files[1:] else files[0].name


def _is_aside(name: str) -> bool:
    # Excel marks an open workbook with a file whose name starts with ~$.
    return name.startswith((".", "~$")) or name.endswith(
        (".query.json", "Thumbs.db", "desktop.ini")
    )
