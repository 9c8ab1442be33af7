"""The one error and the one warning that flexetas raises on purpose."""

import inspect
import warnings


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
