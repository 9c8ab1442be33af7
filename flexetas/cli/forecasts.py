"""The commands forecast, score and compare."""

import shutil
from collections.abc import Iterator, Mapping
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import flexetas as fx
from flexetas.cli import options
from flexetas.cli.running import Result, check_output, command
from flexetas.errors import InputError
from flexetas.files import existing_folder

if TYPE_CHECKING:
    import xarray as xr


@command
@options.model_file
@options.files
@options.period(required=True)
@click.option(
    "--kind",
    type=options.KIND,
    default="expected",
    show_default=True,
    help="The expected count over each window, or the rate at its first instant.",
)
@click.option(
    "--horizon",
    metavar="DAYS",
    type=options.POSITIVE,
    default=1,
    show_default=True,
    help="The length of each window.",
)
@options.cell_size
@options.max_magnitude
@options.out("FORECAST.nc")
@options.reading
@options.quiet
def forecast(
    model_file: Path,
    files: list[Path],
    start: str,
    end: str,
    out: Path,
    reading: Result,
    **settings: Any,
) -> Result:
    """Forecast each day of a period on a grid.

    Each window's forecast uses the events of FILE that come before the window starts.
    """
    from flexetas.catalogs.times import days_between, to_period
    from flexetas.models.forecasting import forecast_pieces

    check_output(out, model_file, *files, kind="forecast")
    days = float(days_between(*to_period(start, end)))
    model = fx.load_model(model_file)
    events = fx.read_catalog(files, **reading)
    result = {"model": model.name, "kind": settings["kind"], "windows": 0, "expected_events": 0.0}
    result["min_magnitude"] = model.min_magnitude

    def tallied(pieces: "Iterator[xr.Dataset]") -> "Iterator[xr.Dataset]":
        for piece in pieces:
            if result["windows"] == 0:
                _check_room(out, piece["rate"][0].nbytes * days / settings["horizon"])
                result.update(known_by(piece.attrs))
            result["windows"] += piece.sizes["time"]
            result["expected_events"] += float((piece["rate"] * piece["days"]).sum())
            yield piece

    fx.save_forecast(tallied(forecast_pieces(model, events, start, end, **settings)), out)
    return result | {"out": out}


def known_by(attributes: Mapping[Any, Any]) -> Result:
    """What a forecast knew of its catalog, from its attributes."""
    return {
        name: attributes[name] or None for name in ("last_event", "unknown_time", "covered_time")
    }


def _check_room(out: Path, needed: float) -> None:
    free = shutil.disk_usage(existing_folder(out)).free
    if needed > free:
        raise InputError(
            f"The forecast needs {needed / 1e9:.3g} GB, and the disk has {free / 1e9:.3g} GB "
            "free. Use a shorter period, a longer --horizon or a larger --cell-size."
        )


@command
@click.argument("forecast_file", metavar="FORECAST.nc", type=options.INPUT)
@options.files
@options.reading
def score(forecast_file: Path, files: list[Path], reading: Result) -> Result:
    """Score a forecast against what happened.

    Uses the events of FILE in the forecast's own region, thresholds and period, on the days
    that FILE covers. The partial AUC is 0.125 by chance and 0.5 at best; the log-likelihood is
    Poisson, over cell-days.
    """
    with fx.load_forecast(forecast_file) as rates:
        scores = fx.score(rates, fx.read_catalog(files, **reading))
    return {name: value for name, value in vars(scores).items() if name != "roc"}


@command
@click.argument("first", metavar="A.nc", type=options.INPUT)
@click.argument("second", metavar="B.nc", type=options.INPUT)
@options.files
@click.option(
    "--method",
    type=click.Choice(["blocks", "paper"]),
    default="blocks",
    show_default=True,
    help="Leave out blocks of time, which allows for clustering; or the paper's bootstrap.",
)
@click.option(
    "--samples",
    metavar="N",
    type=click.IntRange(2, 10**7),
    default=2000,
    show_default=True,
    help="Samples of the paper's bootstrap.",
)
@options.seed
@options.reading
def compare(
    first: Path, second: Path, files: list[Path], reading: Result, **settings: Any
) -> Result:
    """Test whether one forecast beats another.

    Gives A's lead over B in partial AUC, with a test, and its information gain per event. The
    intervals are 95%, and a small p value favours A.
    """
    with fx.load_forecast(first) as a, fx.load_forecast(second) as b:
        return asdict(fx.compare(a, b, fx.read_catalog(files, **reading), **settings))
