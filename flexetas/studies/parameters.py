"""What every notebook does first: check its parameters, and show caveats tidily."""

import ast
import difflib
import warnings
from collections.abc import Collection, Iterable, Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Any

from flexetas.errors import FlexetasWarning, InputError

CAVEAT = "Caveat: "
_INJECTED_HEADING = "# Parameters\n"
_PAPERMILL_NAMES = {"PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"}


def check_parameters(namespace: Mapping[str, Any]) -> None:
    """Refuse any parameter given to papermill that the notebook does not declare.

    Call it as `check_parameters(globals())` in the cell that follows the parameters cell. Where a
    chapter's parameters differ from their defaults, it prints that the prose may no longer apply.
    A report, which has the parameter `out`, computes its sentences and gets no such notice.
    """
    changes = {}
    for before, cell in pairwise(namespace.get("In", [])):
        if cell.startswith(_INJECTED_HEADING):
            declared = assigned_names(before)
            refuse_unknown(assigned_names(cell), declared)
            if "out" not in declared:
                changes = _changes(before, namespace)
    if changes:
        listed = "; ".join(
            f"{name} is {namespace[name]!r}, not {default!r}" for name, default in changes.items()
        )
        print(
            f"This is a rerun: {listed}. The text and the captions describe the default run. "
            "Where they differ from a cell's output, trust the cell."
        )


def _changes(source: str, namespace: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults, written as literals in a cell of parameters, that no longer hold."""
    defaults = {}
    for line in ast.parse(source).body:
        if isinstance(line, ast.Assign) and isinstance(line.targets[0], ast.Name):
            with suppress(ValueError):
                defaults[line.targets[0].id] = ast.literal_eval(line.value)
    return {name: value for name, value in defaults.items() if namespace.get(name, value) != value}


def assigned_names(source: str) -> list[str]:
    """The names that a cell of code assigns."""
    return [
        node.id
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def refuse_unknown(given: Iterable[str], declared: Collection[str]) -> None:
    """Raise InputError for the first given name that is not declared."""
    for name in given:
        if name not in declared and name not in _PAPERMILL_NAMES:
            near = difflib.get_close_matches(name, declared, n=1)
            hint = f" Did you mean {near[0]!r}?" if near else ""
            raise InputError(
                f"The notebook has no parameter {name!r}.{hint} It takes: {', '.join(declared)}."
            )


def print_caveats() -> None:
    """Print each distinct FlexetasWarning once, as a line of output with no file path."""
    usual, seen = warnings.showwarning, set()

    def show(message: Warning | str, category: type[Warning], *where: Any, **more: Any) -> None:
        text = " ".join(str(message).split())
        if not issubclass(category, FlexetasWarning):
            usual(message, category, *where, **more)
        elif text not in seen:
            seen.add(text)
            print(CAVEAT + text)

    warnings.filterwarnings("ignore", "IProgress not found")
    warnings.showwarning = show  # type: ignore[assignment]
