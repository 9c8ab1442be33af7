"""Refusing an argument of the wrong class before a figure is begun."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from types import UnionType
from typing import Any, ParamSpec, TypeVar, get_args, get_origin, get_type_hints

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
        hints = get_type_hints(draw)
        for name, value in inspect.signature(draw).bind(*args, **keywords).arguments.items():
            _check(f"{draw.__name__}'s `{name}`", value, hints.get(name))
        return draw(*args, **keywords)

    return checking


def _check(what: str, value: Any, hint: Any) -> None:
    given = type(value).__name__
    if get_origin(hint) is Mapping:
        if not hasattr(value, "items"):
            raise InputError(f"{what} must be a dict, as in {{'its name': ...}}, not {given}.")
        for _, item in value.items():
            _check(f"Each of {what}", item, get_args(hint)[1])
        return
    kinds = get_args(hint) if isinstance(hint, UnionType) else (hint,)
    names = [getattr(kind, "__name__", "") for kind in kinds if kind is not type(None)]
    if len(names) == 1 and names[0] in _SOURCES and not isinstance(value, kinds):
        raise InputError(
            f"{what} must be of class {names[0]}, not {given}. Get one from {_SOURCES[names[0]]}."
        )
