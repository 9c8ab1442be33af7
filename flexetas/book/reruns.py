"""How a chapter checks its parameters, and says nothing false when they are not its defaults."""

import inspect
import math
from collections.abc import MutableMapping
from typing import Any

from IPython.display import display

from flexetas.arguments import Check, finite, number
from flexetas.errors import InputError
from flexetas.studies.parameters import check_parameters, print_caveats
from flexetas.studies.shipped import default_parameters
from flexetas.studies.study_file import get_study

# Whether each parameter of the chapter that this kernel runs has its default value.
_is_default: dict[str, bool] = {}


def start(chapter: str, namespace: MutableMapping[str, Any], **checks: Check) -> None:
    """Check a chapter's parameters, in the cell after them: `book.start("etas", globals())`.

    `checks` are by parameter, as in `days=book.number(100, whole=True)`. Without one, `seed`
    must be a seed, `study` and `validated` must be studies, and a number must stay a number.
    Where the default is a list, one value or text with commas serves, and each item is checked.
    """
    check_parameters(namespace)
    print_caveats()
    _is_default.clear()
    for name, default in default_parameters(chapter).items():
        value = namespace[name]
        check = checks.get(name, _usual_check(name, default))
        if isinstance(default, list):
            value = [check(name, item) for item in _as_list(name, value)]
        elif value is not None or default is not None:
            value = check(name, value)
        # A check turns 3 into 3.0, which the chapter would then print.
        _is_default[name] = value == default
        namespace[name] = default if _is_default[name] else value


def is_default(*names: str) -> bool:
    """Whether these parameters, or with no names all of them, have the book's values."""
    return all(_is_default[name] for name in names or _is_default)


def say(text: str, *, if_default: str | bool = False) -> None:
    """Show a paragraph of MyST Markdown that states a result. Tag its cell `remove-input`.

    Compute what it says. Prose that only describes the book's own run names the parameters on
    which it rests, as in `if_default="study seed"` (True is all), and a rerun leaves it out.
    """
    names = if_default.split() if isinstance(if_default, str) else []
    if not if_default or is_default(*names):
        text = inspect.cleandoc(text)
        display({"text/markdown": text, "text/plain": text}, raw=True)


def _usual_check(name: str, default: Any) -> Check:
    if name == "seed":
        return number(0, whole=True, closed=True)
    if name in ("study", "validated"):
        return _study
    example = default[0] if isinstance(default, list) and default else default
    if isinstance(example, str):
        return lambda _, value: str(value)
    is_number = isinstance(example, int | float) and not isinstance(example, bool)
    return finite if is_number else lambda _, value: value


def _study(_: str, value: Any) -> str:
    get_study(value)
    return str(value)


def _as_list(name: str, value: Any) -> list[Any]:
    if isinstance(value, str):
        value = [_number_or_text(item.strip()) for item in value.split(",") if item.strip()]
    items = list(value) if isinstance(value, list | tuple) else [value]
    if not items:
        raise InputError(f"{name} is empty. Give one value or more.")
    return items


def _number_or_text(text: str) -> float | str:
    try:
        value = float(text)
    except ValueError:
        return text
    return value if math.isfinite(value) else text
