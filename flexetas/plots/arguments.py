"""Refusing an argument of the wrong class before a figure is begun."""

import inspect
import re
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from flexetas.errors import InputError

Parameters = ParamSpec("Parameters")
Drawn = TypeVar("Drawn")

_SOURCES = {
    "Axes": "one panel of plt.subplots",
    "Bands": "uncertainty",
    "Catalog": "read_catalog",
    "Continuations": "continuations",
    "Dataset": "model.forecast or load_forecast",
    "Diagnostics": "diagnose",
    "Model": "fit or load_model",
    "Region": "Region.box, or model.region",
    "Score": "score",
}


def checked(draw: Callable[Parameters, Drawn]) -> Callable[Parameters, Drawn]:
    """Hold a plot's arguments to their annotations, where those name one of the classes above."""

    @wraps(draw)
    def checking(*args: Parameters.args, **keywords: Parameters.kwargs) -> Drawn:
        for name, value in inspect.signature(draw).bind(*args, **keywords).arguments.items():
            hint = draw.__annotations__.get(name, "")
            hint = hint if isinstance(hint, str) else inspect.formatannotation(hint)
            _check(f"{draw.__name__}'s `{name}`", value, re.sub(r"\w+\.", "", hint))
        return draw(*args, **keywords)

    return checking


def _check(what: str, value: Any, hint: str) -> None:
    # Classes go by name, since the plots import some of them for type checkers only.
    given = type(value).__name__
    if held := re.fullmatch(r"Mapping\[str, (\w+)]", hint):
        if not hasattr(value, "items"):
            raise InputError(f"{what} must be a dict, as in {{'its name': ...}}, not {given}.")
        for _, item in value.items():
            _check(f"Each of {what}", item, held[1])
    wanted = hint.removesuffix(" | None")
    if wanted not in _SOURCES or (value is None and wanted != hint):
        return
    if wanted not in [kind.__name__ for kind in type(value).__mro__]:
        raise InputError(
            f"{what} must be of class {wanted}, not {given}. Get one from {_SOURCES[wanted]}."
        )
