"""What every notebook does first: check its parameters, and show caveats tidily."""

import ast
import warnings
from collections.abc import Collection, Iterable, Mapping
from itertools import pairwise
from typing import Any

from flexetas.errors import FlexetasWarning, InputError, suggestion

CAVEAT = "Caveat: "
_INJECTED_HEADING = "# Parameters\n"
_PAPERMILL_NAMES = {"PAPERMILL_INPUT_PATH", "PAPERMILL_OUTPUT_PATH"}


def check_parameters(namespace: Mapping[str, Any]) -> None:
    """Refuse any parameter given to papermill that the notebook does not declare.

    Call it as `check_parameters(globals())` in the cell that follows the parameters cell.
    """
    for before, cell in pairwise(namespace.get("In", [])):
        if cell.startswith(_INJECTED_HEADING):
            refuse_unknown(assigned_names(cell), assigned_names(before))


def assigned_names(source: str) -> list[str]:
    """The names that a cell of code assigns."""
    return [
        node.id
        for node in ast.walk(ast.parse(source))
        if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    ]


def refuse_unknown(
    given: Iterable[str], declared: Collection[str], owner: str = "The notebook"
) -> None:
    """Raise InputError for the first given name that is not declared."""
    for name in given:
        if name not in declared and name not in _PAPERMILL_NAMES:
            hint = suggestion(name, declared)
            raise InputError(
                f"{owner} has no parameter {name!r}.{hint} It takes: {', '.join(declared)}."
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
