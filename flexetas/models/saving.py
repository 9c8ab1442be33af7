"""A Model as a netCDF file: arrays as variables, and everything else as JSON in attributes."""

from __future__ import annotations

import json
import os
from collections.abc import Callable
from dataclasses import asdict, fields, is_dataclass
from typing import TYPE_CHECKING, Any, TypeVar, get_type_hints

import numpy as np
import pandas as pd

from flexetas import __version__
from flexetas.catalogs.catalog import Catalog, earlier_events, remembering
from flexetas.catalogs.events import COLUMNS
from flexetas.catalogs.region import Region
from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.errors import InputError
from flexetas.extensions.detection import Detection
from flexetas.extensions.drift import Drift
from flexetas.extensions.learning.law import LearningLaw
from flexetas.extensions.process import ExtendedProcess
from flexetas.files import atomic_path
from flexetas.models.columns import columns_from_json, columns_to_json
from flexetas.models.migrations import upgraded
from flexetas.models.netcdf import describe_model, open_checked, read_times
from flexetas.numerics.plane import Plane

if TYPE_CHECKING:
    import xarray as xr

Built = TypeVar("Built")

# Variables are named after the parts' fields. Renaming or adding a field is a new format
# version, which needs a step in `migrations.py` and a saved file in the tests.
FORMAT_VERSION = 3
PARTS = {
    "background": Background,
    "productivity": Productivity,
    "triggering": Triggering,
    "anisotropy": Anisotropy,
    "magnitudes": MagnitudeLaw,
}
# Parts that a model may lack, as all of version 1 do.
OPTIONAL_PARTS = {"detection": Detection, "drift": Drift}
FACTS = ("name", "theta", "axis_ratio", "converged", "iterations", "outside_parents")


def write_model(
    path: str | os.PathLike[str],
    model: ExtendedProcess,
    events: pd.DataFrame,
    settings: dict[str, Any],
    estimates: pd.DataFrame,
) -> None:
    """Write the model so that `load_model` gives back exactly the same numbers."""
    import xarray as xr  # Slow to load, and a fit has no need of it.

    variables: dict[str, Any] = {}
    for name in PARTS | OPTIONAL_PARTS:
        if (part := getattr(model, name)) is not None:
            variables |= _flatten(name, part)
    for column in events:
        variables[f"event_{column}"] = ("event", events[column].to_numpy())
    catalog = model.catalog
    if len(earlier := earlier_events(catalog)):
        variables |= {f"earlier_{name}": ("earlier", getattr(earlier, name)) for name in COLUMNS}
    own = catalog.table.iloc[:, len(COLUMNS) :]
    if len(own.columns):
        variables["columns"] = ("byte", np.frombuffer(columns_to_json(own).encode(), np.uint8))
    period = {
        name: None if time is None else str(time)
        for name, time in (("start", model.start), ("end", model.end))
    }
    attributes = {
        "flexetas_file": "model",
        "format_version": FORMAT_VERSION,
        "flexetas_version": __version__,
        "region": model.region.to_json(),
        "distance_units": model.units,
        "facts": json.dumps({name: getattr(model, name) for name in FACTS}),
        "selection": json.dumps(
            period | {"min_magnitude": catalog.min_magnitude, "max_depth": catalog.max_depth}
        ),
        "settings": json.dumps(settings),
        "estimates": json.dumps(None if estimates.empty else estimates.to_dict("tight")),
    }
    if model.learning_law:
        attributes["learning_law"] = json.dumps(asdict(model.learning_law))
    dataset = xr.Dataset(variables, attrs=attributes)
    describe_model(dataset)
    squeeze = {"compression": "gzip", "compression_opts": 1, "shuffle": True}
    encoding = {name: squeeze for name, values in dataset.items() if values.size > 1000}
    # Built in memory: the HDF5 library does not survive a disk that fills while it writes.
    content = dataset.to_netcdf(engine="h5netcdf", encoding=encoding)
    with atomic_path(path) as scratch:
        scratch.write_bytes(content)


def _flatten(name: str, value: Any) -> dict[str, Any]:
    if not is_dataclass(value):
        return {name: ([f"{name}_{axis}" for axis in range(np.ndim(value))], value)}
    inner = (
        _flatten(f"{name}_{field.name}", getattr(value, field.name)) for field in fields(value)
    )
    return {key: variable for variables in inner for key, variable in variables.items()}


def _rebuild(name: str, kind: Any, dataset: xr.Dataset) -> Any:
    if kind is float:
        return float(dataset[name])
    if not is_dataclass(kind):
        return np.ascontiguousarray(dataset[name].to_numpy(), float)
    hints = get_type_hints(kind)
    return kind(
        *(_rebuild(f"{name}_{field.name}", hints[field.name], dataset) for field in fields(kind))
    )  # type: ignore[operator]


def read_model(path: str | os.PathLike[str], build: Callable[..., Built]) -> Built:
    """Call `build` with the fields of the Model in a file of any version so far."""
    with open_checked(path, "model", FORMAT_VERSION) as dataset:
        try:
            return build(**_fields_of(upgraded(dataset)))
        except (OSError, KeyError, ValueError, TypeError) as error:
            raise InputError(
                f"The model file {path} is damaged. Copy it again, or fit the model anew."
            ) from error


def _fields_of(dataset: xr.Dataset) -> dict[str, Any]:
    attributes = dataset.attrs
    region = Region.from_json(attributes["region"])
    names = [str(name) for name in dataset if str(name).startswith("event_")]
    events = pd.DataFrame({name.removeprefix("event_"): dataset[name].to_numpy() for name in names})
    events["time"] = read_times(dataset["event_time"])
    held = {str(name).partition("_")[0] for name in dataset}
    parts = PARTS | {name: kind for name, kind in OPTIONAL_PARTS.items() if name in held}
    table = events[list(COLUMNS)]
    if "columns" in dataset:
        own = columns_from_json(dataset["columns"].to_numpy().tobytes())
        table = pd.concat([table, own], axis=1)
    catalog = Catalog(table, region=region, **json.loads(attributes["selection"]))
    if "earlier_time" in dataset:
        earlier = {name: dataset[f"earlier_{name}"].to_numpy() for name in COLUMNS}
        earlier["time"] = read_times(dataset["earlier_time"])
        catalog = remembering(catalog, Catalog(pd.DataFrame(earlier)))
    estimates, law = json.loads(attributes["estimates"]), attributes.get("learning_law")
    return dict(
        plane=Plane(region, attributes["distance_units"]),
        catalog=catalog,
        learning_law=LearningLaw(**json.loads(law)) if law else None,
        _settings=json.loads(attributes["settings"]),
        _attribution=events.drop(columns=list(COLUMNS)),
        _estimates=pd.DataFrame.from_dict(estimates, "tight") if estimates else pd.DataFrame(),
        **{name: _rebuild(name, kind, dataset) for name, kind in parts.items()},
        **json.loads(attributes["facts"]),
    )
