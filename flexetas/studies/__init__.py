"""Named forecast experiments, running many fits, and the reports."""

from importlib import import_module
from typing import Any

# Each public name loads on first use: a fit on a worker needs no notebook machinery.
_HOMES = {
    "AftershockForecast": "aftershocks.forecast",
    "AftershockSequence": "aftershocks.sequence",
    "Contest": "results",
    "Recording": "recording",
    "STUDY_NAMES": "named",
    "Study": "study",
    "aftershock_sequence": "aftershocks.sequence",
    "check_parameters": "parameters",
    "forecast_aftershocks": "aftershocks.forecast",
    "get_study": "named",
    "planted_model": "planted",
    "print_caveats": "parameters",
    "published_scores": "published",
    "published_studies": "published",
    "run_aftershocks": "report",
    "run_contest": "results",
    "run_many": "batch",
    "run_study": "report",
    "south_america_catalog": "named",
    "study_from": "choices",
}

# The book's opening example is there for its chapters, and is not public.
__all__ = [name for name in _HOMES if name != "south_america_catalog"]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"flexetas.studies.{_HOMES[name]}"), name)
    raise AttributeError(f"module 'flexetas.studies' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted(__all__)
