"""The commands study and reproduce."""

from importlib import import_module
from pathlib import Path
from typing import Any

import click

from flexetas.cli import options
from flexetas.cli.running import Result, command, given
from flexetas.errors import InputError

_FOLDER = click.Path(file_okay=False, path_type=Path)
_NEEDED = ("region", "train_start", "train_end", "forecast_end", "min_magnitude")
_CHIEF_SCORES = ("model", "events", "partial_auc", "p_value", "log_likelihood_per_event")


@command
@click.argument("name")
@click.option(
    "--model", "models", metavar="NAME", multiple=True, help=f"{options.MODELS} Repeat for more."
)
@click.option(
    "--out", metavar="FOLDER", type=_FOLDER, help="Where to write.  [default: output/NAME]"
)
@options.region()
@click.option("--train-start", metavar="DATE", help="The start of the period to fit.")
@click.option("--train-end", metavar="DATE", help="Its end, which is not included.")
@click.option("--forecast-start", metavar="DATE", help="[default: the end of training]")
@click.option("--forecast-end", metavar="DATE", help="The end of the period to forecast.")
@options.min_magnitude
@options.max_depth
@options.theta
@click.option("--kind", type=options.KIND, help="The kind of forecast; see flexetas forecast.")
@options.cell_size(default=None)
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
    japan-c, japan-d, tonga, tonga-b, san-jacinto or synthetic. Or it is your own catalog file, with
    --region, --train-start, --train-end, --forecast-end and --min-magnitude. The folder gets
    report.html, the executed notebook, the models and scores.csv.
    """
    import pandas as pd

    from flexetas.studies import STUDY_NAMES
    from flexetas.studies.report import run_study

    is_named = name in STUDY_NAMES
    if not is_named:
        if not Path(name).is_file():
            raise InputError(
                f"{name!r} is neither a file nor a study. Choose from {', '.join(STUDY_NAMES)}."
            )
        missing = [f"--{key.replace('_', '-')}" for key in _NEEDED if parameters[key] is None]
        if missing:
            raise InputError(f"A study of your own file needs {', '.join(missing)}.")
        parameters["catalog_file"] = name
        out = out or Path("output", Path(name).stem)
    folder = run_study(
        name if is_named else None,
        models=models or None,
        out=out,
        progress=progress,
        **given(read_options=reading or None, **parameters),
    )
    scores = pd.read_csv(folder / "scores.csv").filter(_CHIEF_SCORES).to_dict("records")
    return {"report": folder / "report.html", "out": folder, "scores": scores}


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
    type=_FOLDER,
    default="book/results",
    show_default=True,
    help="Where to write.",
)
@options.quiet
def reproduce(scheduler: str | None, only: tuple[str, ...], out: Path, progress: bool) -> Result:
    """Regenerate the book's tables of results.

    Finished fits are kept, so an interrupted run resumes where it stopped.
    """
    run = import_module("flexetas.studies.reproduce").reproduce
    run(out, parts=list(only) or None, scheduler=scheduler, progress=progress)
    return {"out": out}
