"""Options that several commands take."""

import math
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any

import click

from flexetas.catalogs.paths import catalog_files
from flexetas.cli.running import given, shown_warnings
from flexetas.errors import InputError

Function = Callable[..., Any]
Decorator = Callable[[Function], Function]


class _Number(click.ParamType):
    """A finite number, or one of some words. Python's own float would let nan and inf through."""

    name = "number"

    def __init__(self, *words: str, positive: bool = False) -> None:
        self.words, self.positive = words, positive

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value in self.words:
            return value
        try:
            number = float(value)
        except ValueError:
            number = math.nan
        if not math.isfinite(number) or (self.positive and number <= 0):
            wanted = ("a number above 0" if self.positive else "a number", *self.words)
            self.fail(f"{value!r} is not {' or '.join(wanted)}.", param, ctx)
        return number


class _CatalogFiles(click.ParamType):
    """The list of files that a path, a folder or a pattern stands for."""

    name = "file"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        try:
            return catalog_files(value)
        except InputError as error:
            self.fail(str(error), param, ctx)


CATALOG = _CatalogFiles()
INPUT = click.Path(exists=True, dir_okay=False, path_type=Path)
FOLDER = click.Path(file_okay=False, path_type=Path)
NUMBER = _Number()
POSITIVE = _Number(positive=True)
KIND = click.Choice(["expected", "start-of-day"])
MODELS = "auto, etas, etas-uniform, histogram, or a name of the paper's family such as VN-2:1."


def as_pairs(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts:
        name, _, value = (part.strip() for part in text.partition("="))
        if not (name and value):
            raise click.BadParameter(f"{text!r} is not of the form {param.metavar}.")
        if pairs.get(name, value) != value:
            raise click.BadParameter(f"{name} is given twice.")
        pairs[name] = value
    return pairs


def _as_periods(ctx: click.Context, param: click.Parameter, texts: tuple[str, ...]) -> Any:
    for text in texts:
        if text.count("/") != 1:
            raise click.BadParameter(f"{text!r} is not a period such as 2011-03-01/2011-03-09.")
    return list(texts) or None


def _as_region(ctx: click.Context, param: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    from flexetas.catalogs.region import region_from_text

    ctx.meta["flexetas.region"] = text
    try:
        with shown_warnings():
            return region_from_text(text, ctx.params.get("encoding"))
    except InputError as error:
        raise click.BadParameter(str(error)) from error


def _together(*options: Decorator) -> Decorator:
    def decorate(function: Function) -> Function:
        for option in reversed(options):
            function = option(function)
        return function

    return decorate


def _gathered(group: str, *names: str) -> Decorator:
    """Hand the named options to the command as one dict, without those left unset."""

    def decorate(function: Function) -> Function:
        @wraps(function)
        def gather(**arguments: Any) -> Any:
            values = {name: arguments.pop(name) for name in names}
            values = {name: value for name, value in values.items() if value not in ((), {})}
            return function(**arguments, **{group: given(**values)})

        return gather

    return decorate


def region(*, required: bool = False) -> Decorator:
    return click.option(
        "--region",
        metavar="W,E,S,N|FILE",
        required=required,
        callback=_as_region,
        help="A box in degrees; circle:LON,LAT,KM; or a polygon as GeoJSON, text or .npy "
        "(latlon:FILE if latitude comes first).",
    )


def period(*, required: bool) -> Decorator:
    start_help, end_help = "As in 2011-03-11 or 2011-03-11T05:46, UTC.", "Not part of the period."
    return _together(
        click.option("--start", metavar="DATE", required=required, help=start_help),
        click.option("--end", metavar="DATE", required=required, help=end_help),
    )


def selection(*, required: bool = False) -> Decorator:
    return _together(
        region(required=required),
        period(required=required),
        min_magnitude,
        max_depth,
        _gathered("selection", "region", "start", "end", "min_magnitude", "max_depth"),
    )


def out(metavar: str, *, required: bool = True) -> Decorator:
    file = click.Path(dir_okay=False, path_type=Path)
    return click.option(
        "--out", metavar=metavar, type=file, required=required, help="The file to write."
    )


def out_folder(default: str | None = None) -> Decorator:
    """It is required, unless the help can name the command's `default`."""
    text = f"Where to write.  [default: {default}]" if default else "Where to write."
    return click.option("--out", metavar="FOLDER", type=FOLDER, required=not default, help=text)


model_file = click.argument("model_file", metavar="MODEL.nc", type=INPUT)
cell_size = click.option(
    "--cell-size",
    metavar="DEGREES",
    type=POSITIVE,
    help="The side of a cell.  [default: 0.1, or less in a small region]",
)
files = click.argument(
    "files",
    metavar="FILE...",
    nargs=-1,
    required=True,
    type=CATALOG,
    callback=lambda ctx, param, lists: catalog_files(lists),
)
min_magnitude = click.option(
    "--min-magnitude", metavar="M", type=NUMBER, help="Keep events of at least this magnitude."
)
max_depth = click.option(
    "--max-depth", metavar="KM", type=NUMBER, help="Keep events no deeper than this."
)
theta = click.option(
    "--theta",
    metavar="DEGREES",
    type=_Number("principal-axis", "regression"),
    help="The ellipse's long axis, counterclockwise from east; or principal-axis or regression, "
    "to take it from the plate boundary.  [default: along a trench if the events follow one, or "
    "else along the epicentres]",
)
max_magnitude = click.option(
    "--max-magnitude",
    metavar="M",
    type=NUMBER,
    help="The largest that can come.  [default: 1.5 above the largest so far, up to 9.5]",
)
seed = click.option(
    "--seed",
    metavar="N",
    type=click.IntRange(0),
    default=0,
    show_default=True,
    help="Seed of the random numbers.",
)
quiet = click.option(
    "--quiet",
    "progress",
    is_flag=True,
    callback=lambda ctx, param, is_quiet: not is_quiet,
    help="Show no progress bar.",
)
reading = _together(
    click.option(
        "--column",
        "columns",
        metavar="NAME=HEADER",
        multiple=True,
        callback=as_pairs,
        help="Which column (header, or number from 1) holds NAME, as in magnitude=ML.",
    ),
    click.option(
        "--date-order", type=click.Choice(["dmy", "mdy", "ymd"]), help="How to read 03/04/2011."
    ),
    click.option("--depth-unit", type=click.Choice(["km", "m"]), help="The unit of the depths."),
    click.option(
        "--time-zone", metavar="ZONE", help="The zone of local times, as in Asia/Tokyo or +09:00."
    ),
    click.option(
        "--time-origin", metavar="DATE", help="What a column of days counts from, as a mainshock."
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--event-type",
        "event_types",
        metavar="TYPE",
        multiple=True,
        help="A type of event to keep; 'all' keeps blasts too. Repeat for more.",
    ),
    # Eager, since --region's file is read as soon as that option is.
    click.option(
        "--encoding", metavar="NAME", is_eager=True, help="The encoding of text, as in cp1254."
    ),
    click.option(
        "--repeated-hour",
        type=click.Choice(["first", "second"]),
        help="Which is meant of the two hours that local clocks show in autumn.",
    ),
    click.option(
        "--missing-magnitude",
        "missing_magnitudes",
        metavar="M",
        type=_Number("none"),
        multiple=True,
        help="A number that stands for no magnitude, as 9.99 may; or none. Repeat for more.",
    ),
    click.option(
        "--covered",
        metavar="START/END",
        callback=_as_periods,
        multiple=True,
        help="A period in which FILE misses no event, however quiet; /END if it is up to date. "
        "Otherwise the time after its last event is unknown. Repeat for more.",
    ),
    click.option(
        "--gap",
        "gaps",
        metavar="START/END",
        callback=_as_periods,
        multiple=True,
        help="A period in which FILE may miss events. Repeat for more.",
    ),
    _gathered(
        "reading",
        "columns",
        "date_order",
        "depth_unit",
        "time_zone",
        "time_origin",
        "sheet",
        "event_types",
        "encoding",
        "repeated_hour",
        "missing_magnitudes",
        "covered",
        "gaps",
    ),
)
