"""The one error and the one warning that flexetas raises on purpose."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause and the fix."""


class FlexetasWarning(UserWarning):
    """A result that can be used, with a caveat that the message names."""
