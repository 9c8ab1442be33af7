"""The key of a kept result: a digest of the data, the settings and the code behind it."""

import dataclasses
import hashlib
import os
import sys
import sysconfig
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from types import CodeType, FunctionType, ModuleType, SimpleNamespace
from typing import Any

import cloudpickle
import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog, declared, goes_on
from flexetas.errors import InputError
from flexetas.studies.study import Study

_PACKAGE = Path(__file__).resolve().parents[2]
_INSTALLED = (str(_PACKAGE) + os.sep, sysconfig.get_path("stdlib"))


@cache
def code_version() -> str:
    """Digest of the source of flexetas and of the versions of its numerical libraries."""
    files = [*_PACKAGE.rglob("*.py"), *_PACKAGE.rglob("*.csv")]
    names = sorted(file.relative_to(_PACKAGE).as_posix() for file in files)
    code = [(_PACKAGE / n).read_text("utf-8") for n in names if not n.startswith(("plots", "cli"))]
    libraries = map(version, ("numba", "numpy", "pandas", "scipy", "xarray"))
    return hashlib.sha256(repr([*code, *libraries]).encode()).hexdigest()


def job_keys(function: Callable[..., Any], jobs: list[dict[str, Any]]) -> list[str]:
    """One key for each job, the same in every process that has the same data and code."""
    # A catalog that many jobs share is read once.
    values = {id(value): value for job in jobs for value in job.values()}
    digests = {number: _digest(value) for number, value in values.items()}
    code = _digest([code_version(), function])
    return [_digest([code, [(n, digests[id(job[n])]) for n in sorted(job)]]) for job in jobs]


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    try:
        _ByContent(SimpleNamespace(write=digest.update)).dump(value)
    except Exception as error:
        if isinstance(error, InputError):
            raise
        raise InputError(
            f"Cannot tell whether a {type(value).__name__} has changed ({error}), so results that "
            "depend on it cannot be kept. Pass plain values, or leave out `cache`."
        ) from error
    return digest.hexdigest()[:32]


class _ByContent(cloudpickle.Pickler):
    """Pickles, in place of a value, what decides it. Equal values may still pickle differently,
    which costs a refit but is never stale."""

    def __init__(self, file: Any) -> None:
        super().__init__(file)
        self._code: dict[Any, list[Any]] = {}

    def persistent_id(self, value: Any) -> Any:
        if isinstance(value, str | os.PathLike):
            # Unlike Path.is_file, this takes any text.
            content = Path(value).read_bytes() if os.path.isfile(value) else b""  # noqa: PTH113
            return ascii(value).encode() + hashlib.sha256(content).digest()
        if isinstance(value, FunctionType | ModuleType | type):
            # The same list each time, so that pickle notices code that refers to itself.
            if value not in self._code:
                self._code[value] = _definition(value)
            return self._code[value]
        if isinstance(value, CodeType):  # but not its file and line, which a notebook changes
            return [value.co_code, *map(list, (value.co_names, value.co_varnames, value.co_consts))]
        if isinstance(value, set | frozenset):
            return [type(value), *sorted(value, key=repr)]
        if type(value) is np.ndarray and not value.dtype.hasobject:
            return [str(value.dtype), value.shape, value.tobytes()]
        if isinstance(value, pd.DataFrame):
            return [value.dtypes.to_dict(), pd.util.hash_pandas_object(value).to_numpy()]
        if isinstance(value, Catalog):
            return [value.fingerprint(), value.table, *declared(value), goes_on(value)]
        if dataclasses.is_dataclass(value):
            data = value.catalog() if isinstance(value, Study) else None
            return [type(value), data, *(getattr(value, f.name) for f in dataclasses.fields(value))]
        if type(value).__name__ in ("CPUDispatcher", "_lru_cache_wrapper"):  # @njit and @cache
            return [value.__wrapped__]
        return None


def _definition(value: Any) -> list[Any]:
    """Installed code counts by its version; the user's own by what it says and refers to."""
    home = value.__name__ if isinstance(value, ModuleType) else str(value.__module__)
    file = getattr(sys.modules.get(home), "__file__", None) or _INSTALLED[0]
    parts = [home, value.__name__]
    if isinstance(value, FunctionType):
        parts += [value.__code__, value.__defaults__, value.__kwdefaults__]
        parts += [cell.cell_contents for cell in value.__closure__ or ()]
    if (
        home != "__main__"
        and home in sys.modules
        and (file.startswith(_INSTALLED) or "-packages" in file)
    ):
        return [*parts, str(getattr(sys.modules.get(home.split(".")[0]), "__version__", ""))]
    if isinstance(value, FunctionType):
        names = sorted(_names_used(value.__code__) & value.__globals__.keys())
        return [*parts, *((name, value.__globals__[name]) for name in names)]
    members = vars(value).items()
    own = [
        (n, v) for n, v in members if type(v) is FunctionType or not n.startswith(("__", "_abc"))
    ]
    return [*parts, getattr(value, "__bases__", None), *own]


def _names_used(code: CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_used, inner))
