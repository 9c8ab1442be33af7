import pytest

from tests.real_data import books_data


@pytest.fixture(scope="session")
def data_folder():
    if not books_data():
        pytest.skip("needs the book's own copies of the catalogs in FLEXETAS_DATA")
    return books_data()
