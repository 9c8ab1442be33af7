"""The commands fit, likelihood, simulate and decluster."""

import json
import time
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
@click.option(
    "--model", "name", metavar="NAME", default="auto", show_default=True, help=options.MODELS
)
@options.theta
@click.option(
    "--units",
    type=click.Choice(["km", "degrees"]),
    help="Plane coordinates.  [default: degrees for the paper's names, else km]",
)
@click.option(
    "--history/--no-history",
    default=None,
    help="Let FILE's events before the period or just outside the region act as parents, or none "
    "of them.  [default: for auto and etas, those before the period]",
)
@click.option(
    "--history-file",
    "history_files",
    type=options.CATALOG,
    help="Take those parents from this file instead.",
)
@click.option(
    "--completeness",
    metavar="COLUMN|FILE|auto|none",
    help="Leave out the events below these limits: a column of FILE with each event's limit, a CSV "
    "table of times and limits, or auto to estimate them. none takes the catalog as complete.  "
    "[default: auto and etas estimate how detection varies, and keep every event]",
)
@click.option(
    "--learning/--no-learning",
    default=None,
    help="Whether auto goes on learning from later events.  [default: it does]",
)
@click.option("--tolerance", metavar="X", type=options.POSITIVE, help="When to stop iterating.")
@click.option("--max-iterations", metavar="N", type=click.IntRange(1), help="When to give up.")
@click.option(
    "--pairs",
    type=click.Choice(["auto", "exact", "grouped"]),
    help="Sum every pair, or group far parents.  [default: auto, by size]",
)
@click.option(
    "--option",
    "extra",
    metavar="NAME=VALUE",
    multiple=True,
    callback=options.as_pairs,
    help="A setting of the chosen model, such as bandwidth=0.25. Repeat for more.",
)
@click.option(
    "--fix",
    metavar="NAME=VALUE",
    multiple=True,
    callback=options.as_pairs,
    help="Hold a parameter of etas or etas-uniform, such as p=1.1. Repeat for more.",
)
@options.out("MODEL.nc")
@options.reading
@options.quiet
def fit(
    files: list[Path],
    name: str,
    history: bool | None,
    history_files: list[Path] | None,
    extra: dict[str, str],
    fix: dict[str, str],
    out: Path,
    selection: Result,
    reading: Result,
    **settings: Any,
) -> Result:
    """Fit a model to a selection of a catalog."""
    from flexetas.catalogs.doubles import LISTED_TWICE
    from flexetas.fitters.names import check_model_name
    from flexetas.models.fitting import fit as fit_model
    from flexetas.models.incomplete import BELOW_THE_LIMIT
    from flexetas.studies.choices import completeness_from

    check_model_name(name)
    check_output(out, *files, *history_files or (), settings["completeness"], kind="model")
    for taken in extra.keys() & {"catalog", "model", "history", *settings}:
        raise InputError(f"{taken} is not set with --option. See flexetas fit --help.")
    events = fx.read_catalog(files, **reading)
    if history or history_files:
        settings["history"] = fx.read_catalog(history_files, **reading) if history_files else events
    elif history is False:
        settings["history"] = False
    settings["completeness"] = completeness_from(settings["completeness"], reading)
    settings = given(**settings) | {key: _literal(text) for key, text in extra.items()}
    if fix:
        settings["fixed"] = {key: _literal(text) for key, text in fix.items()}
    selected = events.select(**selection)

    began = time.perf_counter()
    model = fit_model(selected, name, **settings)
    seconds = time.perf_counter() - began

    model.save(out)
    left_out = model.catalog.account.left_out
    return {
        "model": model.name,
        "events": len(model.catalog),
        "below_completeness": left_out.get(BELOW_THE_LIMIT, 0),
        "listed_twice": left_out.get(LISTED_TWICE, 0),
        "min_magnitude": model.min_magnitude,
        "iterations": model.iterations,
        "converged": model.converged,
        "theta": model.theta,
        "axis_ratio": model.axis_ratio,
        "units": model.units,
        "background_share": model.events["background_probability"].mean(),
        "branching_ratio": model.branching_ratio,
        "fit_seconds": seconds,
        "out": out,
    }


def _literal(text: str) -> Any:
    """The number or truth value that the text spells, else the text."""
    try:
        return json.loads(text.lower())
    except ValueError:
        try:
            return float(text)
        except ValueError:
            return None if text.lower() == "none" else text


@command
@options.model_file
@options.files
@options.period(required=True)
@click.option(
    "--against",
    metavar="OTHER.nc",
    type=options.INPUT,
    help="Also give the information gain per event over this model, with its 95% interval.",
)
@click.option(
    "--whole-plane",
    is_flag=True,
    help="Integrate g over the plane instead of the region, as the EarthquakeNPP benchmark does.",
)
@options.reading
def likelihood(
    model_file: Path, files: list[Path], against: Path | None, reading: Result, **settings: Any
) -> Result:
    """Give a model's log-likelihood over a period.

    The temporal part (per day) and the spatial part (per km²) are means over the period's events.
    All earlier events of FILE act as parents.
    """
    model = fx.load_model(model_file)
    events = fx.read_catalog(files, **reading)
    found = model.likelihood(events, **settings)
    names = ("events", "temporal", "spatial", "total")
    result = {name: getattr(found, name) for name in names}
    if against:
        gain = fx.information_gain(found, fx.load_model(against).likelihood(events, **settings))
        result |= {"gain_per_event": gain.per_event, "gain_interval": gain.interval}
    return result


@command
@options.model_file
@options.period(required=True)
@options.seed
@click.option(
    "--history-file",
    "history_files",
    type=options.CATALOG,
    help="A catalog whose events before --start have aftershocks in the simulation.",
)
@options.max_magnitude
@options.out("FILE")
@options.reading
def simulate(
    model_file: Path,
    start: str,
    end: str,
    history_files: list[Path] | None,
    out: Path,
    reading: Result,
    **settings: Any,
) -> Result:
    """Draw a catalog from a model."""
    check_output(out, model_file, *history_files or ())
    if _holds_real_events(out):
        raise InputError(
            f"{out} holds events that were not simulated, so it is not replaced. Give another "
            "name, or delete the file first."
        )
    model = fx.load_model(model_file)
    history = fx.read_catalog(history_files, **reading) if history_files else None
    events = model.simulate(start, end, history=history, **settings)
    events.save(out)
    return {"events": len(events), "seed": settings["seed"], "out": out}


def _holds_real_events(file: Path) -> bool:
    """Whether a file holds a table that lacks a simulation's column `parent`."""
    import pandas as pd

    try:
        first = pd.read_csv(file, sep="[,\t]", engine="python", nrows=1, encoding_errors="replace")
    except (FileNotFoundError, pd.errors.EmptyDataError):
        return False
    except ValueError:
        return True
    return len(first) > 0 and "parent" not in first


@command
@options.model_file
@click.option(
    "--keep",
    type=click.Choice(["random", "largest"]),
    default="random",
    show_default=True,
    help="Each event with its background probability, or the largest event of each family.",
)
@options.seed
@options.out("FILE")
def decluster(model_file: Path, keep: str, seed: int, out: Path) -> Result:
    """Write a model's fitted events without their aftershocks.

    The events keep their ids and other columns. A random draw is a sample of the background, and
    can drop a mainshock that had a foreshock; hazard studies keep the largest.
    """
    check_output(out, model_file)
    model = fx.load_model(model_file)
    events = fx.decluster(model, keep=keep, seed=seed)
    events.save(out)
    return {
        "events": len(events),
        "removed": len(model.catalog) - len(events),
        "keep": keep,
        "seed": seed if keep == "random" else None,
        "out": out,
    }
