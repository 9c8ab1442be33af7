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
    "read_catalog": "catalogs.reading.read",
    "b_value": "catalogs.completeness",
    "completeness": "catalogs.completeness",
    "completeness_over_time": "catalogs.completeness",
    "boundary_direction": "catalogs.plates",
    "download_catalog": "catalogs.download.fetch",
    "Model": "models.model",
    "fit": "models.fitting",
    "generic_model": "models.generic",
    "etas_model": "models.presets",
    "Likelihood": "process.likelihood",
    "InformationGain": "process.likelihood",
    "information_gain": "process.likelihood",
    "load_model": "models.model",
    "Comparison": "forecasts.comparison",
    "Score": "forecasts.scoring",
    "compare": "forecasts.comparison",
    "load_forecast": "forecasts.files",
    "save_forecast": "forecasts.files",
    "score": "forecasts.scoring",
    "decluster": "checks.declustering",
    "family_trees": "checks.declustering",
    "Diagnostics": "checks.diagnostics",
    "diagnose": "checks.diagnostics",
    "Continuations": "forecasts.continuations",
    "continuations": "forecasts.continuations",
    "save_csep_catalogs": "forecasts.csep",
    "save_csep_grid": "forecasts.csep",
    "to_pycsep": "forecasts.csep",
    "Bands": "checks.bands",
    "uncertainty": "studies.uncertainty",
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
