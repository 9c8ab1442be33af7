"""Writing outputs: whole or not at all, and never over what cannot be made again.

Every output is written in a scratch folder beside its place, and moved in by `_move_in`. A file
that the user names replaces only one of its own kind. In a folder of results flexetas chooses the
names, so there it replaces only what it wrote itself and has not been changed since.
"""

import hashlib
import json
import os
import re
import shutil
import tempfile
import uuid
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import NamedTuple

import locket

from flexetas.errors import InputError, warn

Location = str | os.PathLike[str]

_SCRATCH = ".flexetas-writing-"
# In a folder of results: the SHA-256 of each file as it was written, by its name.
_LEDGER = ".flexetas/written.json"
# Only tables are ever compressed, and nothing is written as a workbook.
_ARCHIVES = (".gz", ".bz2", ".xz", ".zip")
_NOT_PLAIN = (*_ARCHIVES, ".zst", ".tar", ".tgz", ".xls", ".xlsx")


class _Kind(NamedTuple):
    """How a kind of output starts, and the endings that mark a file as one whatever it holds."""

    opening: bytes
    endings: tuple[str, ...] = ()


_KINDS = {
    "model": _Kind(rb"netCDF model$", (".nc",)),
    "forecast": _Kind(rb"netCDF forecast$", (".nc",)),
    "catalog": _Kind(rb"time[,\t]longitude[,\t]latitude[,\t]", (".csv", ".tsv", ".csv.gz")),
    "CSEP forecast": _Kind(rb"lon,lat,mag,time_string,|(\S+[ \t]){9}[01]\r?\n", (".dat",)),
    "page": _Kind(rb"(?i)<!doctype html", (".html",)),
    "table of results": _Kind(rb'# command: "flexetas reproduce'),
}


@contextmanager
def atomic_path(destination: Location) -> Iterator[Path]:
    """Yield a scratch path that becomes `destination` once the block has succeeded."""
    check_output(destination)
    target = Path(destination).resolve()
    with _scratch_folder(target.parent, destination) as scratch:
        written = scratch / target.name
        yield written
        if target.exists():
            opening = _opening(written)
            kinds = (name for name, kind in _KINDS.items() if re.match(kind.opening, opening))
            check_output(destination, kind=next(kinds, None))
        _move_in({written: target})


def check_output(
    destination: Location, inputs: Iterable[Location] = (), kind: str | None = None
) -> None:
    """Refuse an output that is an input, that cannot be written, or that is of another `kind`."""
    check_not_input(destination, inputs)
    target = Path(destination).resolve()
    folder = existing_folder(target)
    if not folder.is_dir() or not os.access(folder, os.W_OK):
        raise InputError(
            f"Cannot write {destination}: {folder} is not a folder that you can write to."
        )
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {destination}: it is not a file. Give a file name.")
    if kind not in (None, "catalog") and target.suffix.lower() in _NOT_PLAIN:
        raise InputError(
            f"Cannot write {destination}: a {kind} is never written as {target.suffix}. Give a "
            "name without that ending."
        )
    if kind and target.exists() and (opening := _opening(target)):
        is_named_so = target.name.lower().endswith(_KINDS[kind].endings)
        is_alike = is_named_so and not opening.startswith(b"netCDF ")
        if not (is_alike or re.match(_KINDS[kind].opening, opening)):
            raise InputError(
                f"{destination} exists and is not a {kind}, so it is not replaced. Give another "
                "name, or delete the file first."
            )


def check_not_input(destination: Location, inputs: Iterable[Location]) -> None:
    """Refuse an output that is one of the inputs, however either path is spelt."""
    if is_among(destination, inputs):
        raise InputError(
            f"The output {destination} would overwrite the input of that name. Give another --out."
        )


def is_among(path: Location, files: Iterable[Location]) -> bool:
    """Whether the path leads to one of the files, through any links or missing folders."""
    target = Path(path).resolve()
    # Unlike Path.exists, this takes text that is too long to be a file's name.
    existing = filter(os.path.exists, files)
    return target.exists() and any(map(target.samefile, existing))


def existing_folder(path: Path) -> Path:
    return next(folder for folder in path.resolve().parents if folder.exists())


def _opening(file: Path) -> bytes:
    """A file's first bytes, unpacked; for netCDF that can be read, which of ours it is."""
    if file.suffix in _ARCHIVES:
        import pandas as pd

        # Each kind of archive has errors of its own, and any of them means "not our table".
        with suppress(Exception):
            return str(pd.read_csv(file, sep="|", nrows=0).columns[0]).encode()
    with file.open("rb") as stream:
        opening = stream.read(300)
    if opening.startswith((b"CDF\x01", b"CDF\x02")):
        return b"netCDF from elsewhere"
    if opening.startswith(b"\x89HDF"):
        import h5py  # Slow to load, and seldom needed.

        with suppress(OSError), h5py.File(file, locking=False) as content:
            kind = content.attrs.get("flexetas_file", "from elsewhere")
            return b"netCDF " + (kind if isinstance(kind, bytes) else str(kind).encode())
    return opening


@contextmanager
def results_folder(
    folder: Location, inputs: Collection[Location] = ()
) -> Iterator[tuple[Path, dict[str, Path]]]:
    """Yield a scratch folder, whose files all move into `folder` if the block succeeds, or none.

    A file there that flexetas did not write, or that has been changed since, is kept with a
    warning, and the new one is numbered. One of `inputs` is left as it is. Nothing is deleted.
    The dictionary that is yielded too then says where each file went.
    """
    folder = Path(folder)
    places: dict[str, Path] = {}
    if folder.name.startswith(_SCRATCH):
        # These results are part of a larger set, and move in with it.
        yield folder, places
        return
    if ".." in folder.parts:
        folder = folder.resolve()
    with _scratch_folder(folder.resolve(), folder) as scratch:
        yield scratch, places
        ledger = scratch.parent / _LEDGER
        ledger.parent.mkdir(exist_ok=True)
        # Two runs that end together take turns.
        with locket.lock_file(ledger.with_name("lock")):
            names, digests, moves = final_names(scratch), _read_ledger(folder), {}
            for name, final in names.items():
                places[name], digest = folder / final, _digest(scratch / name)
                if _digest(places[name]) != digest and not is_among(places[name], inputs):
                    moves[scratch / name], digests[final] = places[name], digest
            (scratch / _LEDGER).parent.mkdir()
            (scratch / _LEDGER).write_text(json.dumps(digests, indent=1), encoding="utf-8")
            _move_in(moves | {scratch / _LEDGER: ledger})
    for name, final in names.items():
        if final != name:
            warn(
                f"{folder / name} is kept, since flexetas did not write it or it has been changed "
                f"since. The new one is {final}."
            )


def final_names(scratch: Path, only: Iterable[str] = ()) -> dict[str, str]:
    """The names that the files in a scratch folder of results, or `only` these, will have."""
    folder, written = scratch.parent, _read_ledger(scratch.parent)
    files = sorted(path for path in scratch.rglob("*") if path.is_file())
    names = {path.relative_to(scratch).as_posix(): "" for path in files}
    for name in only or names:

        def is_taken(other: str, name: str = name) -> bool:
            if other != name and other in (*names, *names.values()):
                return True
            if not os.path.lexists(there := folder / other):
                return False
            ours = {_digest(scratch / name), None if there.is_symlink() else written.get(other)}
            return _digest(there) not in ours

        stem, suffix = os.path.splitext(name)  # noqa: PTH122
        names[name] = unused_name(stem, suffix, is_taken)
    return names


def unused_name(stem: str, suffix: str, is_taken: Callable[[str], bool]) -> str:
    """The first of name.csv, name-2.csv, name-3.csv, ... that is not taken."""
    names = (f"{stem}-{number}{suffix}" if number > 1 else stem + suffix for number in count(1))
    return next(name for name in names if not is_taken(name))


def _read_ledger(folder: Path) -> dict[str, str]:
    # Without a ledger that can be read, every file counts as the user's.
    with suppress(OSError, ValueError, TypeError):
        return dict(json.loads((folder / _LEDGER).read_bytes()))
    return {}


def _digest(file: Path) -> str:
    with suppress(OSError), file.open("rb") as stream:
        return hashlib.file_digest(stream, "sha256").hexdigest()
    return ""


@contextmanager
def _scratch_folder(folder: Path, output: Location) -> Iterator[Path]:
    """A hidden folder inside `folder`. If the block fails, nothing is left that was not there."""
    made = [each for each in (folder, *folder.parents) if not each.exists()]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=_SCRATCH, dir=folder) as scratch:
            yield Path(scratch)
    except OSError as error:
        raise InputError(
            f"Cannot write {output}: {error.strerror or error}. Check permissions and free space, "
            "and close any program that has a file open there. Earlier files are untouched."
        ) from error
    finally:
        with suppress(OSError):
            for each in made:
                each.rmdir()


def _move_in(moves: dict[Path, Path]) -> None:
    """Move each written file to its place, with the mode of the one that it replaces; or none."""
    earlier: dict[Path, Path] = {}
    for written, target in moves.items():
        with written.open("rb+") as stream:
            os.fsync(stream.fileno())
        if target.exists():
            if not os.access(target, os.W_OK):
                raise PermissionError(f"{target.name} is read-only")
            shutil.copymode(target, written)
            if len(moves) > 1:
                earlier[target] = written.with_name(f".{uuid.uuid4().hex}")
                shutil.copy2(target, earlier[target])
    try:
        for written, target in moves.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            written.replace(target)
    except BaseException:
        # One file moves in a single step, which needs no undoing.
        for written, target in moves.items() if len(moves) > 1 else ():
            if written.exists():
                break
            if target in earlier:
                earlier[target].replace(target)
            else:
                target.unlink()
        raise


def without_password(text: str) -> str:
    """The text without the name and password of any address in it."""
    return re.sub(r"(?<=://)[^\s/]*@", "", text)
