import pytest
from hypothesis.internal.conjecture import providers

from tests.real_data import books_data

# Hypothesis also draws the constants of whichever modules a worker has loaded by then. Without
# them, a derandomized test has the same cases in every run.
providers._get_local_constants = lambda: providers._local_constants


@pytest.fixture(scope="session")
def data_folder():
    if not books_data():
        pytest.skip("needs the book's own copies of the catalogs in FLEXETAS_DATA")
    return books_data()
