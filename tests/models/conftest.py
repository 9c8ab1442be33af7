import warnings

import pytest

from flexetas import FlexetasWarning


@pytest.fixture(autouse=True)
def numerical_warnings_are_errors():
    """Overflow or 0 / 0 fails a test; a caveat for the user doesn't."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", RuntimeWarning)
        warnings.simplefilter("ignore", FlexetasWarning)
        yield
