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
@click.argument("file", type=options.INPUT)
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
    "--history",
    is_flag=True,
    help="Let FILE's events before the period or just outside the region act as parents.",
)
@click.option(
    "--history-file", type=options.INPUT, help="Take those parents from this file instead."
)
@click.option(
    "--completeness",
    metavar="COLUMN|FILE|auto",
    help="Allow for a completeness that varies: a column of FILE with each event's limit, a CSV "
    "table of times and limits, or auto to estimate it.",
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
    file: Path,
    name: str,
    history: bool,
    history_file: Path | None,
    extra: dict[str, str],
    fix: dict[str, str],
    out: Path,
    selection: Result,
    reading: Result,
    **settings: Any,
) -> Result:
    """Fit a model to a selection of a catalog."""
    from flexetas.fitters.names import check_model_name
    from flexetas.models.fitting import fit as fit_model

    check_model_name(name)
    table = Path(settings["completeness"] or "")
    check_output(out, file, history_file, table if table.is_file() else None)
    for taken in extra.keys() & {"catalog", "model", "history", *settings}:
        raise InputError(f"{taken} is not set with --option. See flexetas fit --help.")
    events = fx.read_catalog(file, **reading)
    if history or history_file:
        settings["history"] = fx.read_catalog(history_file, **reading) if history_file else events
    settings = given(**settings) | {key: _literal(text) for key, text in extra.items()}
    if fix:
        settings["fixed"] = {key: _literal(text) for key, text in fix.items()}
    selected = events.select(**selection)

    began = time.perf_counter()
    model = fit_model(selected, name, **settings)
    seconds = time.perf_counter() - began

    model.save(out)
    return {
        "model": model.name,
        "events": len(model.catalog),
        "below_completeness": len(selected) - len(model.catalog),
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
@click.argument("model_file", metavar="MODEL.nc", type=options.INPUT)
@click.argument("file", type=options.INPUT)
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
    model_file: Path, file: Path, against: Path | None, reading: Result, **settings: Any
) -> Result:
    """Give a model's log-likelihood over a period.

    The temporal part (per day) and the spatial part (per km²) are means over the period's events.
    All earlier events of FILE act as parents.
    """
    model = fx.load_model(model_file)
    events = fx.read_catalog(file, **reading)
    found = model.likelihood(events, **settings)
    names = ("events", "temporal", "spatial", "total")
    result = {name: getattr(found, name) for name in names}
    if against:
        gain = fx.information_gain(found, fx.load_model(against).likelihood(events, **settings))
        result |= {"gain_per_event": gain.per_event, "gain_interval": gain.interval}
    return result


@command
@click.argument("model_file", metavar="MODEL.nc", type=options.INPUT)
@options.period(required=True)
@options.seed
@click.option(
    "--history-file",
    type=options.INPUT,
    help="A catalog whose events before --start have aftershocks in the simulation.",
)
@click.option("--max-magnitude", metavar="M", type=options.NUMBER, help="The largest to draw.")
@options.out("FILE")
@options.reading
def simulate(
    model_file: Path,
    start: str,
    end: str,
    history_file: Path | None,
    out: Path,
    reading: Result,
    **settings: Any,
) -> Result:
    """Draw a catalog from a model."""
    check_output(out, model_file, history_file)
    model = fx.load_model(model_file)
    history = fx.read_catalog(history_file, **reading) if history_file else None
    events = model.simulate(start, end, history=history, **settings)
    events.save(out)
    return {"events": len(events), "seed": settings["seed"], "out": out}


@command
@click.argument("model_file", metavar="MODEL.nc", type=options.INPUT)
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
