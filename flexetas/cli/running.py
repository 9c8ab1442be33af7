"""What all commands share: how results, warnings and failures reach the user."""

import json
import math
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, redirect_stdout
from functools import wraps
from pathlib import Path
from typing import Any

import click

from flexetas import files
from flexetas.errors import FlexetasWarning, InputError
from flexetas.files import Location

Result = dict[str, Any]


class _Failure(click.ClickException):
    exit_code = 2


def command(function: Callable[..., Result]) -> click.Command:
    """Make a command of a function that returns its result as a dict."""

    @wraps(function)
    def run(*, as_json: bool, **arguments: Any) -> None:
        if "progress" in arguments:
            # In a log file every step of a bar would be a line.
            arguments["progress"] &= sys.stderr.isatty()
        try:
            # Whatever a library prints must not end up inside the JSON.
            with shown_warnings() as caveats, redirect_stdout(sys.stderr):
                result = function(**arguments)
            result = _plain(result)
            click.echo(json.dumps(result | {"warnings": caveats}) if as_json else _as_text(result))
        except InputError as error:
            raise _Failure(str(error)) from error
        except BrokenPipeError:
            raise
        except OSError as error:
            raise _Failure(f"{error}. Check the path, permissions and free space.") from error
        except MemoryError as error:
            raise _Failure("Out of memory. Select fewer events, or use larger cells.") from error
        except KeyboardInterrupt as error:
            raise _Failure("Interrupted. Files written earlier are whole.") from error

    made = click.command()(run)
    json_help = "Print the result as one JSON object."
    made.params.append(click.Option(["--json", "as_json"], is_flag=True, help=json_help))
    return made


def given(**options: Any) -> dict[str, Any]:
    """The options that the user set, so that the library's own defaults hold for the rest."""
    return {name: value for name, value in options.items() if value is not None}


def check_output(out: Path, *inputs: Location | None, kind: str = "catalog") -> None:
    """Refuse, before the long work, an output that is an input, or is not for this `kind`."""
    # A command gets --region as a Region, and not as the file that it may have named.
    region = click.get_current_context().meta.get("flexetas.region", "").removeprefix("latlon:")
    files.check_output(out, filter(None, [*inputs, region]), kind)
    if kind == "catalog":
        from flexetas.catalogs.spreadsheets import check_table_name

        check_table_name(out)


@contextmanager
def shown_warnings() -> Iterator[list[str]]:
    """Show each warning once, as a plain line on standard error; yield all of the command's."""
    shown = click.get_current_context().meta.setdefault("flexetas.warnings", [])

    def show(message: Warning | str, *origin: Any, **where: Any) -> None:
        from tqdm import tqdm

        if str(message) not in shown:
            shown.append(str(message))
            tqdm.write(f"Warning: {message}", file=sys.stderr)

    with warnings.catch_warnings():
        warnings.simplefilter("always", FlexetasWarning)
        warnings.showwarning = show
        yield shown


def _plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so those become null."""
    if isinstance(value, dict):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if value is None or isinstance(value, bool | int | str):
        return value
    if hasattr(value, "isoformat"):
        return value.isoformat()
    return _plain(value.tolist()) if hasattr(value, "tolist") else str(value)


def _as_text(result: Result) -> str:
    rows = {name.replace("_", " "): _as_words(value) for name, value in result.items()}
    width = max(map(len, rows))
    lines = (f"{name:{width}}  {words}" for name, words in rows.items() if words)
    return "\n".join(line.replace("\n", "\n" + " " * (width + 2)) for line in lines)


def _as_words(value: Any) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name}: {_as_words(item) or 'none'}" for name, item in value.items())
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        return _as_table(value)
    if isinstance(value, list):
        return " ".join([*map(_as_words, value[:8]), *["..."] * (len(value) > 8)])
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return f"{value:.6g}"
    return "" if value is None else str(value)


def _as_table(rows: list[Result]) -> str:
    columns = [
        [name.replace("_", " "), *(_as_words(row[name]) for row in rows)] for name in rows[0]
    ]
    padded = ([cell.ljust(max(map(len, column))) for cell in column] for column in columns)
    return "\n".join("  ".join(line).rstrip() for line in zip(*padded, strict=True))
