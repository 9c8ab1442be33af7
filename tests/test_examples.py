"""The examples in the docstrings run, and print what they show."""

import doctest
import importlib
import re

import pytest

from tests.test_imports import MODULES

WITH_EXAMPLES = [
    name for name, path in MODULES.items() if re.search(rb"^\s+>>> ", path.read_bytes(), re.M)
]


@pytest.mark.filterwarnings("ignore::flexetas.FlexetasWarning")
@pytest.mark.parametrize("name", sorted(WITH_EXAMPLES))
def test_the_examples_of(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    result = doctest.testmod(importlib.import_module(name))
    assert result.attempted and not result.failed
