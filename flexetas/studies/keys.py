"""The key of a kept result: a digest of the data, the settings and the code behind it."""

import dataclasses
import hashlib
import os
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from datetime import date, timedelta
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.errors import InputError

_PACKAGE = Path(__file__).resolve().parents[1]
_CHANGE_NO_RESULT = ("plots", "cli")
_LIBRARIES = tuple(Path(sysconfig.get_path(name)).resolve() for name in ("stdlib", "purelib"))
_PLAIN = (type(None), bool, int, float, complex, bytes, range, date, timedelta, np.generic)


@cache
def code_version() -> str:
    """Digest of the source of flexetas and of the versions of its numerical libraries."""
    digest = hashlib.sha256()
    for library in ("numba", "numpy", "pandas", "scipy"):
        digest.update(version(library).encode())
    for name in sorted(file.relative_to(_PACKAGE).as_posix() for file in _PACKAGE.rglob("*.py")):
        if not name.startswith(_CHANGE_NO_RESULT):
            digest.update(f"{name}\n{(_PACKAGE / name).read_text(encoding='utf-8')}".encode())
    return digest.hexdigest()


def job_keys(function: Callable[..., Any], jobs: list[dict[str, Any]]) -> list[str]:
    """One key for each job, the same in every process that has the same data and code."""
    digest = _Digests()
    return [digest([code_version(), function, job])[:32] for job in jobs]


class _Digests:
    """Digests of values by content. A catalog that many jobs share is read once."""

    def __init__(self) -> None:
        # Each value is held so that no later one gets its id.
        self._known: dict[int, tuple[Any, str]] = {}

    def __call__(self, value: Any) -> str:
        if id(value) not in self._known:
            self._known[id(value)] = (value, "refers to itself")
            digest = hashlib.sha256(type(value).__qualname__.encode())
            for part in _contents(value):
                raw = part if isinstance(part, bytes) else self(part).encode()
                digest.update(b"%d:" % len(raw) + raw)
            self._known[id(value)] = (value, digest.hexdigest())
        return self._known[id(value)][1]


def _contents(value: Any) -> Iterator[Any]:
    """What decides a value: raw bytes, and other values to look into."""
    if isinstance(value, str | os.PathLike):
        yield repr(os.fspath(value)).encode()
        if os.path.isfile(value):  # noqa: PTH113 (unlike Path.is_file, it takes any text)
            with Path(value).open("rb") as file:
                yield hashlib.file_digest(file, "sha256").digest()
    elif isinstance(value, _PLAIN):
        yield repr(value).encode()
    elif isinstance(value, list | tuple):
        yield from value
    elif isinstance(value, set | frozenset):
        yield sorted(value, key=repr)
    elif isinstance(value, Mapping):
        yield from sorted(value.items(), key=lambda item: repr(item[0]))
    elif isinstance(value, np.ndarray):
        yield repr((value.dtype, value.shape)).encode()
        yield value.tolist() if value.dtype.hasobject else value.tobytes()
    elif isinstance(value, pd.DataFrame):
        yield repr(list(value.dtypes.items())).encode()
        yield pd.util.hash_pandas_object(value).to_numpy()
    elif isinstance(value, Catalog):
        yield from (value.fingerprint(), value.table)
    elif isinstance(value, Region):
        yield value.to_json()
    elif isinstance(value, FunctionType | MethodType | partial | CodeType | ModuleType | type):
        yield from _code_contents(value)
    elif dataclasses.is_dataclass(value):
        yield type(value)
        yield [getattr(value, field.name) for field in dataclasses.fields(value)]
        if callable(load := getattr(value, "catalog", None)):  # a study only names its data
            yield load()
    elif callable(value) and hasattr(value, "__wrapped__"):  # compiled, or behind functools.cache
        yield value.__wrapped__
    else:
        yield type(value)
        # Equal objects may serialize differently, which costs a refit but is never stale.
        try:
            yield cloudpickle.dumps(value)
        except Exception as error:
            raise InputError(
                f"Cannot tell whether a {type(value).__name__} has changed, so results that "
                "depend on it cannot be kept. Pass plain values, or leave out `cache`."
            ) from error


def _code_contents(value: Any) -> Iterator[Any]:
    """Installed code counts by its version; the user's own by what it says and refers to."""
    if isinstance(value, partial):
        yield from (value.func, value.args, value.keywords)
    elif isinstance(value, MethodType):
        yield from (value.__func__, value.__self__)
    elif isinstance(value, CodeType):
        yield from (value.co_code, value.co_names, value.co_varnames, value.co_consts)
    elif isinstance(value, ModuleType):
        yield value.__name__
        if _is_installed(value):
            yield str(getattr(sys.modules.get(value.__name__.split(".")[0]), "__version__", ""))
        else:
            yield {name: item for name, item in vars(value).items() if not name.startswith("__")}
    else:
        yield value.__qualname__
        module = sys.modules.get(value.__module__)
        if isinstance(value, FunctionType):
            yield [cell.cell_contents for cell in value.__closure__ or ()]
        if module and _is_installed(module):
            yield module
        elif isinstance(value, FunctionType):
            yield from (value.__code__, value.__defaults__, value.__kwdefaults__)
            names = _names_used(value.__code__) & value.__globals__.keys()
            yield {name: value.__globals__[name] for name in names}
        else:
            yield value.__bases__
            yield {
                name: getattr(item, "fget", getattr(item, "__func__", item))
                for name, item in vars(value).items()
                if isinstance(item, FunctionType) or not name.startswith(("__", "_abc"))
            }


def _is_installed(module: ModuleType) -> bool:
    if module.__name__ == "__main__":
        return False
    file = getattr(module, "__file__", None)
    folders = () if file is None else Path(file).resolve().parents
    return file is None or any(
        folder in (_PACKAGE, *_LIBRARIES) or folder.name in ("site-packages", "dist-packages")
        for folder in folders
    )


def _names_used(code: CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_used, inner))
