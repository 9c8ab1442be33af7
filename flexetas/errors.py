"""The one error and the one warning that flexetas raises on purpose."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class FlexetasWarning(UserWarning):
    """A result that can be used, with a caveat that the message names."""


def warn(message: str) -> None:
    """Raise a FlexetasWarning that points at the caller's line, however deep it arises."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] == "flexetas":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, FlexetasWarning, stacklevel=level)


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence for an error message that offers the nearest known name, if one is near."""
    near = difflib.get_close_matches(name, known, n=1)
    return f" Did you mean {near[0]!r}?" if near else ""
