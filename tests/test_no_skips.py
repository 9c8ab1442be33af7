import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("source", "options", "status"),
    [
        ("def test_other(): assert True", [], 0),
        ("def test_other(): pytest.skip('no data')", ["--numprocesses", "1"], 1),
        ("pytest.importorskip('not_installed')", [], 1),
    ],
)
def test_a_skip_of_any_kind_fails_the_run(tmp_path, source, options, status):
    (tmp_path / "test_one.py").write_text("def test_passes(): assert True")
    (tmp_path / "test_two.py").write_text(f"import pytest\n{source}")
    command = [sys.executable, "-m", "pytest", "-p", "tests.no_skips", *options, tmp_path]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True)
    assert done.returncode == status, done.stdout
    assert ("none may" in done.stdout) == bool(status)
