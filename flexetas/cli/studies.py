"""The commands study and reproduce."""

from importlib import import_module
from pathlib import Path
from typing import Any

import click

from flexetas.cli import options
from flexetas.cli.running import Result, command
from flexetas.errors import InputError

_CHIEF_SCORES = ("model", "events", "partial_auc", "p_value", "log_likelihood_per_event")


@command
@click.argument("name")
@click.option(
    "--model",
    "models",
    metavar="NAME|MODEL.nc",
    multiple=True,
    help=f"{options.MODELS} Or a saved model. Repeat for more.",
)
@options.out_folder("output/NAME")
@options.region()
@click.option("--train-start", metavar="DATE", help="The start of the period to fit.")
@click.option("--train-end", metavar="DATE", help="Its end, which is not included.")
@click.option("--forecast-start", metavar="DATE", help="[default: the end of training]")
@click.option("--forecast-end", metavar="DATE", help="The end of the period to forecast.")
@options.min_magnitude
@options.max_depth
@options.theta
@click.option(
    "--completeness",
    metavar="COLUMN|FILE|auto",
    help="Allow for a completeness that varies, as flexetas fit does.",
)
@click.option("--kind", type=options.KIND, help="The kind of forecast; see flexetas forecast.")
@options.cell_size
@click.option("--seed", metavar="N", type=click.IntRange(0), help="Seed of the random numbers.")
@options.reading
@options.quiet
def study(
    name: str,
    models: tuple[str, ...],
    out: Path | None,
    reading: Result,
    progress: bool,
    **parameters: Any,
) -> Result:
    """Fit, forecast and score, and write a report.

    NAME is one of the paper's studies (chile-a, chile-b, chile-c, japan-a, japan-b), or chile-d,
    japan-c, japan-d, tonga, tonga-b, san-jacinto or synthetic. Or it is a study file, STUDY.toml.
    Or it is your own catalog, with --region, --train-start, --train-end, --forecast-end and
    --min-magnitude. The folder gets report.html, the executed notebook, the models, scores.csv
    and study.toml, which runs the study again.
    """
    import pandas as pd

    from flexetas.catalogs.paths import catalog_files
    from flexetas.catalogs.spreadsheets import unprotected
    from flexetas.studies import STUDY_NAMES
    from flexetas.studies.choices import NEEDED
    from flexetas.studies.report import write_study
    from flexetas.studies.study_file import is_study_file

    is_catalog = name not in STUDY_NAMES and not is_study_file(name)
    if is_catalog:
        try:
            first = catalog_files(name)[0]
        except InputError as error:
            raise InputError(f"{error} Or name a study: {', '.join(STUDY_NAMES)}.") from error
        missing = [f"--{key.replace('_', '-')}" for key in NEEDED if parameters[key] is None]
        if missing:
            raise InputError(f"A study of your own file needs {', '.join(missing)}.")
        parameters["catalog_file"] = name
        out = out or Path("output", first.stem)
    parameters |= {"models": models or None, "out": out, "read_options": reading or None}
    folder, places = write_study(None if is_catalog else name, parameters, progress)
    # A label such as 007 or NA is text.
    scores = pd.read_csv(places["scores.csv"], converters={"model": str}).filter(_CHIEF_SCORES)
    scores["model"] = unprotected(scores["model"])
    return {"report": places["report.html"], "out": folder, "scores": scores.to_dict("records")}


@command
@click.option(
    "--scheduler",
    metavar="ADDRESS",
    help="A running Dask scheduler, or 'serial'.  [default: this machine's cores]",
)
@click.option("--only", metavar="PART", multiple=True, help="Do only this part. Repeat for more.")
@click.option(
    "--out",
    metavar="FOLDER",
    type=options.FOLDER,
    default="book/results",
    show_default=True,
    help="Where to write.",
)
@options.quiet
def reproduce(scheduler: str | None, only: tuple[str, ...], out: Path, progress: bool) -> Result:
    """Regenerate the book's tables of results.

    Finished fits are kept, so an interrupted run resumes where it stopped.
    """
    run = import_module("flexetas.book.reproduce").reproduce
    run(out, parts=list(only) or None, scheduler=scheduler, progress=progress)
    return {"out": out}
