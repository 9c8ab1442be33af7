"""One message with every option that a file needs.

A reader that meets something open raises `Unsettled` with an answer. The file is then read again
with that answer, and so on to the end, so the command that the message proposes has been tried.
"""

import shlex
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from flexetas.catalogs.reading.headers import ROLES
from flexetas.catalogs.reading.rows import Options
from flexetas.errors import InputError


@dataclass(frozen=True)
class Blank:
    """An answer that only the user knows. `trial` stands in, to find what else is open."""

    word: str
    trial: str

    def __str__(self) -> str:
        return self.word


class Unsettled(InputError):
    """Something that a file leaves open, with the options or column roles that settle it."""

    def __init__(self, cause: str, **answers: Any) -> None:
        super().__init__(cause)
        self.answers = answers


def advice(question: Unsettled, read: Callable[[Options], Any], options: Options, file: str) -> str:
    """The causes, and the command with the options that were given and those that are needed."""
    answers: dict[str, Any] = {}
    causes, failure = [], ""
    while True:
        causes.append(str(question))
        answers |= question.answers
        trials = {key: getattr(value, "trial", value) for key, value in answers.items()}
        try:
            with warnings.catch_warnings(action="ignore"):
                read(options.answered(trials))
        except InputError as error:
            if isinstance(error, Unsettled) and str(error) not in causes:
                question = error
                continue
            failure = str(error)
        break
    lines = causes if len(causes) == 1 else ["It leaves several things open:", *causes]
    given = {key: value for key, value in vars(options).items() if value}
    message, settings = "\n- ".join(lines), {**given.pop("columns", {}), **given, **answers}
    blanks = dict.fromkeys(str(value) for value in answers.values() if isinstance(value, Blank))
    if failure and not blanks:
        return f"{message}\nEven with {_flags(answers)}, it cannot be read. {failure}"
    lead = f"Fill in {' and '.join(blanks)}, and run" if blanks else "If that is right, run"
    return (
        f"{message}\n{lead} this, or give another command the same options:\n"
        f"    flexetas catalog {shlex.quote(file)} {_flags(settings)}\n"
        f"In Python, give read_catalog {_keywords(settings)}."
    )


def _flags(settings: dict[str, Any]) -> str:
    words = []
    for key, value in settings.items():
        if key in ROLES:
            words += ["--column", f"{key}={value}"]
        else:
            for item in value if isinstance(value, tuple) else [value]:
                words += [f"--{key.replace('_', '-').removesuffix('s')}", str(item)]
    return shlex.join(words)


def _keywords(settings: dict[str, Any]) -> str:
    values = {key: str(v) if isinstance(v, Blank) else v for key, v in settings.items()}
    columns = {key: values.pop(key) for key in settings if key in ROLES}
    values = ({"columns": columns} if columns else {}) | values
    return ", ".join(f"{key}={value!r}" for key, value in values.items())
