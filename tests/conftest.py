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


@pytest.fixture
def offline(tmp_path, monkeypatch):
    """A reader's machine: none of the book's data, an empty cache and no downloads."""
    monkeypatch.delenv("FLEXETAS_DATA", raising=False)
    monkeypatch.setenv("FLEXETAS_OFFLINE", "1")
    monkeypatch.setenv("FLEXETAS_CACHE", str(tmp_path / "empty-cache"))
