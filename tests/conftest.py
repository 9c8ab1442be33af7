import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_folder():
    folder = os.environ.get("FLEXETAS_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs real catalogs: set FLEXETAS_DATA to the folder that holds them")
    return Path(folder).resolve()
