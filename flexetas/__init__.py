"""Nonparametric space-time Hawkes (ETAS) models of earthquakes."""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# Each public name loads on first use, so the command line starts without numba or pandas.
_HOMES = {
    "FlexetasWarning": "errors",
    "InputError": "errors",
    "Catalog": "catalogs.catalog",
    "Region": "catalogs.region",
    "read_catalog": "catalogs.reading",
    "Model": "models.model",
    "fit": "models.fitting",
    "load_model": "models.saving",
}
_SUBPACKAGES = ("plots", "studies")

__all__ = [*_HOMES, *_SUBPACKAGES]


def __getattr__(name: str) -> Any:
    if name in _SUBPACKAGES:
        return import_module(f"flexetas.{name}")
    if name in _HOMES:
        return getattr(import_module(f"flexetas.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'flexetas' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
