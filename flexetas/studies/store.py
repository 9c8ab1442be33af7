"""Kept results on disk: a JSON file each, with netCDF and NumPy files beside it. No pickles."""

import dataclasses
import json
import sys
from collections.abc import Iterator
from importlib import import_module
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

import flexetas
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.errors import InputError
from flexetas.files import atomic_path

_SELECTION = ("region", "start", "end", "min_magnitude", "max_depth")


class Outcome(NamedTuple):
    """What a job returned, and the warnings that it raised."""

    value: Any
    caveats: list[str]


def write_outcome(outcome: Outcome, stem: Path) -> None:
    """Keep an outcome. The JSON file comes last, so its presence means that all is there."""
    side_files = (stem.with_suffix(f".{number}.part") for number in count())
    text = json.dumps({"value": _encode(outcome.value, side_files), "caveats": outcome.caveats})
    with atomic_path(stem.with_suffix(".json")) as scratch:
        scratch.write_text(text, encoding="utf-8")


def read_outcome(stem: Path) -> Outcome | None:
    """The kept outcome, or None if it is missing or damaged and so has to be computed."""
    try:
        kept = json.loads(stem.with_suffix(".json").read_text(encoding="utf-8"))
        return Outcome(_decode(kept["value"], stem.parent), kept["caveats"])
    except (OSError, EOFError, ValueError, KeyError, TypeError, AttributeError):
        return None


def _encode(value: Any, side_files: Iterator[Path]) -> Any:
    """JSON for a value: itself if it is plain, else {kind: contents}."""

    def tagged(kind: str, *contents: Any) -> dict[str, list[Any]]:
        return {kind: [_encode(item, side_files) for item in contents]}

    if isinstance(value, np.generic) and not isinstance(value, np.str_):
        number = value.astype(np.int64) if value.dtype.kind in "mM" else value
        return tagged("scalar", value.dtype.str, number.item())
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if type(value) in (list, tuple):
        return tagged(type(value).__name__, *value)
    if isinstance(value, dict):
        return tagged("dict", list(value), list(value.values()))
    if isinstance(value, pd.Timestamp):
        return tagged("timestamp", value.isoformat())
    if isinstance(value, np.ndarray) and value.dtype.hasobject:
        return tagged("objects", value.shape, *value.ravel())
    if isinstance(value, np.ndarray):
        file = next(side_files).with_suffix(".npy")
        with atomic_path(file) as scratch:
            np.save(scratch, value, allow_pickle=False)
        return tagged("array", file.name)
    if isinstance(value, pd.MultiIndex):
        return tagged("levels", *map(value.get_level_values, range(value.nlevels)))
    if isinstance(value, pd.Index):
        items = value.to_numpy(na_value=None) if value.dtype.kind == "O" else value.to_numpy()
        return tagged("index", items, str(value.dtype), value.name)
    if isinstance(value, pd.Series):
        return tagged("series", pd.Index(value), value.index)
    if isinstance(value, pd.DataFrame):
        columns = [pd.Index(column) for _, column in value.items()]
        return tagged("table", columns, value.index, value.columns)
    if isinstance(value, xr.Variable):
        return tagged("variable", value.dims, value.to_numpy(), value.attrs)
    if isinstance(value, xr.DataArray):
        return tagged("grid", value.variable, dict(value.coords.variables), value.name)
    if isinstance(value, xr.Dataset):
        grids = {name: grid.variable for name, grid in value.items()}
        return tagged("grids", grids, dict(value.coords.variables), value.attrs)
    if isinstance(value, Region):
        return tagged("region", value.to_json())
    if isinstance(value, Catalog):
        return tagged("catalog", value.table, {name: getattr(value, name) for name in _SELECTION})
    if _is_model(value):
        file = next(side_files).with_suffix(".nc")
        value.save(file)
        return tagged("model", file.name)
    if dataclasses.is_dataclass(value) and type(value).__module__.startswith("flexetas."):
        fields = {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}
        return tagged("record", type(value).__module__, type(value).__qualname__, fields)
    raise InputError(
        f"A result of type {type(value).__name__} cannot be kept. Return models, arrays, "
        "tables, plain values, or lists, tuples and dicts of those; or leave out `cache`."
    )


def _is_model(value: Any) -> bool:
    # No value can be a Model before its module is loaded, and loading it takes a second.
    return "flexetas.models.model" in sys.modules and isinstance(value, flexetas.Model)


def _decode(node: Any, folder: Path) -> Any:
    if not isinstance(node, dict):
        return node
    ((kind, contents),) = node.items()
    match kind, [_decode(item, folder) for item in contents]:
        case "list", items:
            return items
        case "tuple", items:
            return tuple(items)
        case "dict", [keys, values]:
            return dict(zip(keys, values, strict=True))
        case "scalar", [dtype, number]:
            return np.array(number).astype(dtype)[()]
        case "timestamp", [text]:
            return pd.Timestamp(text)
        case "objects", [shape, *items]:
            return np.fromiter(items, dtype=object).reshape(shape)
        case "array", [name]:
            return np.load(folder / Path(name).name, allow_pickle=False)
        case "levels", levels:
            return pd.MultiIndex.from_arrays(levels)
        case "index", [items, dtype, name]:
            return pd.Index(items, dtype=dtype, name=name)
        case "series", [items, index]:
            return pd.Series(items, index=index)
        case "table", [columns, index, names]:
            series = {n: pd.Series(column, index=index) for n, column in enumerate(columns)}
            return pd.DataFrame(series, index=index).set_axis(names, axis="columns")
        case "variable", [dimensions, values, attributes]:
            return xr.Variable(dimensions, values, attributes)
        case "grid", [variable, coordinates, name]:
            return xr.DataArray(variable, coordinates, name=name, attrs=variable.attrs)
        case "grids", [grids, coordinates, attributes]:
            return xr.Dataset(grids, coordinates, attributes)
        case "region", [text]:
            return Region.from_json(text)
        case "catalog", [table, selection]:
            return Catalog(table, **selection)
        case "model", [name]:
            return flexetas.load_model(folder / Path(name).name)
        case "record", [module, name, fields] if module.startswith("flexetas."):
            record: Any = getattr(import_module(module), name)
            if isinstance(record, type) and dataclasses.is_dataclass(record):
                return record(**fields)
    raise ValueError(f"not a kept result: {kind}")
