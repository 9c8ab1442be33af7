"""The command aftershocks."""

from pathlib import Path
from typing import Any

import click

from flexetas.cli import options
from flexetas.cli.running import Result, command, given
from flexetas.errors import InputError


@command
@click.argument("file", required=False)
@click.option("--mainshock", metavar="ID|TIME", help="Its id, or its rough time in UTC.")
@click.option(
    "--at", metavar="TIME", help="When the forecast starts.  [default: the end of FILE, or now]"
)
@options.out_folder("output/aftershocks")
@options.region()
@options.min_magnitude
@options.max_depth
@click.option("--train-start", metavar="DATE", help="The start of the period to fit.")
@click.option("--train-end", metavar="DATE", help="[default: the midnight before the mainshock]")
@click.option("--model", metavar="MODEL.nc|NAME", help="A saved model, a name, or generic.")
@click.option(
    "--runs", metavar="N", type=click.IntRange(1, 100_000), help="How many futures to simulate."
)
@click.option("--service", metavar="NAME|URL", help="Where to download from.  [default: USGS]")
@options.max_magnitude
@options.seed
@options.reading
@options.quiet
def aftershocks(
    file: str | None, out: Path | None, reading: Result, progress: bool, **parameters: Any
) -> Result:
    """Forecast what follows a large earthquake, and write a report.

    The region, the threshold and the model are chosen from the events before --at, unless you
    give them. Without FILE the events are downloaded, and the FILE 'synthetic' is a simulated
    example. The folder gets report.html and the USGS's forecast.json.
    """
    import pandas as pd

    from flexetas.studies.report import write_aftershocks

    if file == "synthetic" and parameters["mainshock"] is None:
        file = None
    elif parameters["mainshock"] is None:
        raise InputError(
            "Name the mainshock by its id or its time, as in --mainshock 2011-03-11T05:46. For a "
            "simulated example, run `flexetas aftershocks synthetic`."
        )
    parameters = given(catalog_file=file, read_options=reading or None, **parameters)
    folder, places = write_aftershocks(parameters, out, progress)
    week = pd.read_csv(places["forecast.csv"]).query("window == 'week'").round(4)
    return {
        "report": places["report.html"],
        "forecast": places["forecast.json"],
        "out": folder,
        "next_week": week.drop(columns=["window", "complete"], errors="ignore").to_dict("records"),
    }
