"""The command export."""

from pathlib import Path
from typing import Any

import click

import flexetas as fx
from flexetas.cli import options
from flexetas.cli.forecasts import known_by
from flexetas.cli.running import Result, check_output, command


def _as_edges(ctx: click.Context, param: click.Parameter, text: str | None) -> list[float] | None:
    if text is None:
        return None
    numbers = [options.NUMBER.convert(part, param, ctx) for part in text.split(",")]
    if len(numbers) in (2, 3):
        first, last, step = [*numbers, 0.1][:3]
        steps = (last - first) / step if step > 0 else -1
        if 0 <= steps <= 10_000 and abs(steps - round(steps)) < 1e-6:
            return [first + step * number for number in range(round(steps) + 1)]
    raise click.BadParameter(
        f"{text!r} is not FIRST,LAST,STEP with whole steps between them, as in 4.95,8.95,0.1."
    )


@command
@options.model_file
@options.files
@options.period(required=True)
@click.option(
    "--grid",
    metavar="NAME|FILE",
    help="california, italy, nz, global, another of pyCSEP's regions, or a template file.  "
    "[default: the model's region]",
)
@click.option(
    "--magnitudes",
    metavar="FIRST,LAST,STEP",
    callback=_as_edges,
    help="The lower edges of the magnitude bins.  [default: the grid's]",
)
@options.cell_size
@click.option(
    "--runs",
    metavar="N",
    type=click.IntRange(1),
    help="Write this many simulated catalogs instead of rates on the grid.",
)
@options.max_magnitude
@options.seed
@options.out("FILE")
@options.reading
@options.quiet
def export(
    model_file: Path,
    files: list[Path],
    start: str,
    end: str,
    grid: str | None,
    magnitudes: list[float] | None,
    cell_size: float | None,
    runs: int | None,
    max_magnitude: float | None,
    seed: int,
    out: Path,
    reading: Result,
    progress: bool,
) -> Result:
    """Write a forecast for CSEP's tests.

    It is one forecast of the whole period, from the events of FILE before the start.
    """
    import numpy as np

    from flexetas.catalogs.times import days_between, to_period
    from flexetas.forecasts.csep import as_forecast, bins_for
    from flexetas.forecasts.csep_grids import csep_grid

    check_output(out, model_file, *files, grid, kind="CSEP forecast")
    days = float(days_between(*to_period(start, end)))
    model = fx.load_model(model_file)
    target = None if grid is None else csep_grid(grid, cell_size or (1.0 if runs else 0.1))
    bins_for(model, target, magnitudes)  # Bad bins and depths are refused before the work.
    events = fx.read_catalog(files, **reading)
    if runs:
        futures = fx.continuations(
            model, events, start, end, runs=runs, max_magnitude=max_magnitude, seed=seed
        )
        fx.save_csep_catalogs(futures, out, grid=target, magnitudes=magnitudes)
        known = known_by(futures.coverage.attributes())
        return {"model": model.name, "runs": runs, **known, "out": out}
    cells: dict[str, Any] = {"cell_size": cell_size}
    if target is not None:
        size = cell_size or target.size or float(np.clip(target.sides.min() / 3, 0.02, 0.1))
        cells = {"cell_size": size, "corner": target.corner}
    forecast = model.forecast(
        events, start, end, horizon=days, max_magnitude=max_magnitude, progress=progress, **cells
    )
    fx.save_csep_grid(forecast, model, out, grid=target, magnitudes=magnitudes)
    bins = bins_for(as_forecast(model, forecast), target, magnitudes)
    with out.open(encoding="ascii") as written:
        column = -2 if target is None or target.quadkeys is None else -1
        rates = np.fromiter((line.split()[column] for line in written), float)
    return {
        "model": model.name,
        "cells": len(rates) // len(bins),
        "magnitude_bins": len(bins),
        "min_magnitude": bins[0, 0],
        "expected_events": rates.sum(),
        **known_by(forecast.attrs),
        "out": out,
    }
