"""The commands catalog and download."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import flexetas as fx
from flexetas.cli import options
from flexetas.cli.running import Result, check_output, command, given
from flexetas.errors import InputError


@command
@options.files
@options.selection()
@options.out("CLEAN.csv", required=False)
@options.reading
def catalog(files: list[Path], out: Path | None, selection: Result, reading: Result) -> Result:
    """Read a catalog, and account for every row.

    The format is recognised by content: ComCat CSV, FDSN text, QuakeML, ZMAP, GCMT ndk, CSEP CSV,
    xlsx or any delimited table, compressed or not. FILE may be a folder or a pattern.
    """
    from flexetas.catalogs.completeness import b_value, completeness, warn_about_quality

    if out:
        check_output(out, *files)
    events = fx.read_catalog(files, **reading).select(**selection)
    result = _summary(events) | {"completeness": None, "b_value": None}
    if len(events):
        warn_about_quality(events)
    with suppress(InputError):  # too few events for these is no reason to refuse the file
        result["completeness"] = completeness(events)
        result["b_value"] = b_value(events).value
    if out:
        events.save(out)
    return result | {"out": out}


@command
@options.selection(required=True)
@options.out("FILE")
@click.option(
    "--service", metavar="URL", help="An FDSN event service, by address or name.  [default: USGS]"
)
@click.option("--timeout", metavar="SECONDS", type=options.POSITIVE, help="How long to wait.")
@options.quiet
def download(out: Path, selection: Result, **settings: Any) -> Result:
    """Download a catalog from an FDSN event service.

    The query and its date are recorded beside the file, in FILE.query.json.
    """
    from flexetas.catalogs.download.fetch import download_catalog

    check_output(out)
    return _summary(download_catalog(out, **selection, **given(**settings))) | {"out": out}


def _summary(events: Any) -> Result:
    account, found = events.account, len(events) > 0
    return {
        "events": len(events),
        "format": account.format,
        "rows_read": account.read,
        "left_out": account.left_out,
        "left_out_lines": account.lines,
        "first": events.time[0] if found else None,
        "last": events.time[-1] if found else None,
        "magnitudes": [events.magnitude.min(), events.magnitude.max()] if found else None,
    }
