"""The `flexetas` command. Each command imports what it needs when it runs, so help is instant."""

import codecs
import io
import signal
import sys
import threading
from typing import Any

import click

from flexetas import __version__
from flexetas.cli.aftershocks import aftershocks
from flexetas.cli.catalogs import catalog, download
from flexetas.cli.chapter import chapter
from flexetas.cli.export import export
from flexetas.cli.forecasts import compare, forecast, score
from flexetas.cli.models import decluster, fit, likelihood, simulate
from flexetas.cli.studies import reproduce, study
from flexetas.summary import printable


class _InWorkingOrder(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)


@click.group(
    "flexetas",
    cls=_InWorkingOrder,
    commands=[
        catalog, download, fit, forecast, score, compare, export, likelihood, simulate, decluster,
        study, aftershocks, chapter, reproduce,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)  # fmt: skip
@click.version_option(__version__)
def commands() -> None:
    """Fit, forecast and score space-time Hawkes (ETAS) models of earthquakes.

    Times are UTC, and every period is [start, end). Results go to standard output; progress and
    warnings go to standard error. Bad input exits with 2. To see it work, with no network:

    \b
        flexetas study synthetic
    """


def main() -> None:
    # A batch queue's polite stop gets the same tidying up as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    sys.unraisablehook = _keep_interrupt
    codecs.register_error("flexetas.spell", _spell)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="flexetas.spell")
    commands(prog_name="flexetas")


def _spell(error: Any) -> tuple[str, int]:
    """Stand in for the characters that the output's encoding lacks."""
    spelt = printable(error.object[error.start : error.end])
    return spelt.encode("ascii", "backslashreplace").decode(), error.end


def _keep_interrupt(dropped: Any) -> None:
    """Python drops a Ctrl-C that lands in a finalizer or in a compiler's callback. Repeat it."""
    if dropped.exc_type is KeyboardInterrupt:
        threading.Timer(0.05, signal.raise_signal, [signal.SIGTERM]).start()
    else:
        sys.__unraisablehook__(dropped)
