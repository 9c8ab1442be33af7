"""Nonparametric space-time Hawkes (ETAS) models of earthquakes."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

__version__ = "0.2.0"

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
    "ellipse_direction": "models.direction",
    "download_catalog": "catalogs.download.fetch",
    "Model": "models.model",
    "fit": "models.fitting",
    "generic_model": "models.generic",
    "etas_model": "models.presets",
    "custom_model": "models.custom",
    "Likelihood": "core.likelihood",
    "InformationGain": "forecasts.comparison",
    "information_gain": "forecasts.comparison",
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
    "Effects": "checks.effects",
    "effects": "checks.effects",
    "Bands": "checks.bands",
    "uncertainty": "studies.uncertainty",
}
__all__ = [*_HOMES, "plots", "studies"]


def _loader(package: str, names: list[str], homes: dict[str, str]) -> Callable[[str], Any]:
    """A package's `__getattr__`, which imports each name from its home, or else as a subpackage."""

    def load(name: str) -> Any:
        if name in homes:
            return getattr(import_module(f"flexetas.{homes[name]}"), name)
        if name in names:
            return import_module(f"{package}.{name}")
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return load


__getattr__ = _loader(__name__, __all__, _HOMES)
__dir__ = __all__.copy
