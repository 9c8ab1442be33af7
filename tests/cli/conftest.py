import json
import shlex

import pytest
from click.testing import CliRunner

from flexetas.cli import commands


class CommandLine:
    """Runs a command line in this process, which saves a second of imports each time."""

    def run(self, line):
        return CliRunner().invoke(commands, shlex.split(line), catch_exceptions=False)

    def json(self, line):
        done = self.run(f"{line} --json")
        assert done.exit_code == 0, done.stderr
        return json.loads(done.stdout, parse_constant=pytest.fail)

    def error(self, line):
        done = self.run(line)
        assert (done.exit_code, done.stdout) == (2, "")
        return done.stderr


@pytest.fixture
def cli(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return CommandLine()
