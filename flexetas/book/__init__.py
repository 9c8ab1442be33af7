"""What only makes the book. A chapter imports public names, or `from flexetas import book`."""

from flexetas import _loader

# Each name loads on first use: `flexetas reproduce` needs no notebook machinery.
_HOMES = {
    "start": "book.reruns",
    "say": "book.reruns",
    "is_default": "book.reruns",
    "number": "arguments",
    "choice": "arguments",
    "read_results": "book.tables",
    "results_file": "book.tables",
    "hawkes_intensity": "book.lessons",
    "numbered_events": "book.lessons",
    "probability_matrix": "book.lessons",
    "six_events": "book.lessons",
    "south_america_catalog": "book.lessons",
    "answer": "book.questions",
    "count_gains": "book.questions",
    "gain_table": "book.questions",
    "held_out_gain": "book.questions",
    "studies_to_validate": "book.questions",
    "recovery_catalog": "book.recovery",
    "sensitivity_at": "forecasts.scoring",
    "specificity_at": "forecasts.scoring",
    "cell_size_for": "catalogs.cells",
    "project": "plots.maps",
    "synthetic_model": "models.presets",
}

__all__ = list(_HOMES)
__getattr__ = _loader(__name__, __all__, _HOMES)
