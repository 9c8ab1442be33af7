"""Doing what an error's message says, to the letter."""

import re
import shlex

import pandas as pd
from click.testing import CliRunner

from flexetas.cli import commands


def run(*words):
    return CliRunner().invoke(commands, list(map(str, words)), catch_exceptions=False)


def follow(path, folder, **blanks):
    """The clean table from `flexetas catalog`, or from the one command that its refusal proposes.

    `blanks` gives, for each word in capitals that the command leaves open, what to put in turn.
    """
    out = folder / "clean.csv"
    done = run("catalog", path, "--out", out)
    if done.exit_code:
        (line,) = re.findall(r"^    flexetas (.*)$", done.stderr, re.MULTILINE)
        for word, values in blanks.items():
            for value in values.split():
                assert word in line
                line = line.replace(word, value, 1)
        done = run(*shlex.split(line), "--out", out)
    else:
        assert not blanks
    assert done.exit_code == 0, done.stderr
    table = pd.read_csv(out)
    return table.assign(time=table["time"].str[:-1].to_numpy(dtype="datetime64[us]"))
