"""Named forecast experiments, running many fits, and the reports."""

from flexetas import _loader

# Each public name loads on first use: a fit on a worker needs no notebook machinery.
_HOMES = {
    "AftershockForecast": "aftershocks.forecast",
    "AftershockSequence": "aftershocks.sequence",
    "Contest": "studies.results",
    "Recording": "studies.recording",
    "STUDY_NAMES": "studies.named",
    "Study": "studies.study",
    "aftershock_sequence": "aftershocks.sequence",
    "check_parameters": "studies.parameters",
    "forecast_aftershocks": "aftershocks.forecast",
    "get_study": "studies.study_file",
    "planted_model": "studies.planted",
    "print_caveats": "studies.parameters",
    "published_scores": "studies.published",
    "published_studies": "studies.published",
    "run_aftershocks": "studies.report",
    "run_contest": "studies.results",
    "run_many": "studies.batch",
    "run_study": "studies.report",
    "study_from": "studies.choices",
}

__all__ = list(_HOMES)
__getattr__ = _loader(__name__, __all__, _HOMES)
__dir__ = __all__.copy
