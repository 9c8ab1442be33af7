"""`uncertainty`: simulating catalogs from a fitted model, and fitting each of them again."""

import math
import os
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog, check_is_catalog, earlier_events
from flexetas.catalogs.events import COLUMNS
from flexetas.checks.bands import Bands, Ruler
from flexetas.checks.declustering import check_fitted
from flexetas.core.simulation import PARENT_IN_HISTORY, simulate_runs
from flexetas.engine.threads import Array
from flexetas.errors import FlexetasWarning, InputError, warn
from flexetas.models.fitting import FEWEST_EVENTS, fit
from flexetas.models.model import Model
from flexetas.models.rates import rates_of
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve, Field
from flexetas.studies.batch import run_many

# So many of the largest events stay where they were, but no more than one in a hundred.
KEPT_EVENTS = 10
# A simulated catalog is cut short at this multiple of the real catalog's size.
LONGEST = 10


def uncertainty(
    model: Model,
    *,
    history: Catalog | None = None,
    replicates: int = 99,
    level: float = 0.95,
    seed: Any = 0,
    scheduler: str | None = None,
    cache: str | os.PathLike[str] | None = None,
    progress: bool = False,
) -> Bands:
    """Bands for μ, α, κ and g, from fits to `replicates` catalogs simulated from the model.

    A great earthquake can dominate a real catalog and be missing from nearly every simulated one.
    So the ten largest events (one in a hundred at most) stay as they were, and the simulated ones
    are smaller: the bands are for another run of the period with the same great earthquakes.
    Where α varies, as many catalogs again are simulated with α = 1, to see what chance makes of it.

    A kept event has only the offspring that the model gives it. The paper's κ can give a great
    earthquake hardly any; the simulated catalogs then fall short of the real one, a warning says
    so, and its sequence counts as a difference in α.

    The earlier events that were parents in the fit are parents in every run. A model that had
    parents outside its region needs the `history` that was given to `fit`.
    `scheduler`, `cache` and `progress` are those of `studies.run_many`.
    """
    check_fitted(model)
    level = arguments.number(0, 0.999)("level", level)
    replicates = arguments.number(0, 2000, whole=True)("replicates", replicates)
    if replicates < (fewest := math.ceil(2 / (1 - level) - 1 - 1e-9)):
        raise InputError(
            f"A band of level {level:g} needs {fewest} replicates at least. Raise replicates, or "
            "lower the level."
        )
    if history is not None:
        check_is_catalog(history)
        history = history.select(min_magnitude=model.min_magnitude, max_depth=model.max_depth)
        inside = model.region.contains(history.longitude, history.latitude)
        history = history[np.where(inside, history.time < model.start, model.outside_parents)]
        history = Catalog(history.table[list(COLUMNS)])
    elif len(earlier := earlier_events(model.catalog)) and not model.outside_parents:
        history = earlier
    elif (model.events["parent"] == PARENT_IN_HISTORY).any():
        raise InputError(
            "The model was fitted with a history that it does not hold, and the refits need it "
            "too. Pass it as `history`."
        )
    varying = not model.productivity.by_place.is_constant
    truths = [model, with_even_productivity(model)] if varying else [model]
    root = int(seeded(seed).integers(2**62))
    jobs = [
        {"model": truth, "history": history, "seed": [root, kind, number]}
        for kind, truth in enumerate(truths)
        for number in range(replicates)
    ]
    results = run_many(refit, jobs, scheduler=scheduler, cache=cache, progress=progress)
    refits = {part: np.array([result[part] for result in results]) for part in results[0]}
    unconverged, stopped = refits.pop("faults").sum(axis=0)
    null_refits = refits["place"][-replicates:]
    refits = {part: values[:replicates] for part, values in refits.items()}
    bands = Bands(model, level, refits, null_refits)
    size = bands.totals["bias"].iloc[0]
    caveats = {
        f"{unconverged} of {len(jobs)} refits did not converge.": unconverged,
        f"{stopped} of {len(jobs)} simulated catalogs grew until they were cut short.": stopped,
        f"A typical simulated catalog has {size:.2f} times the real one's events, so the model "
        "does not reproduce its own data.": not 2 / 3 < size < 3 / 2,
    }
    if found := [caveat for caveat, holds in caveats.items() if holds]:
        warn(" ".join([*found, "Take the bands as rough."]))
    return bands


def with_even_productivity(model: Model) -> Model:
    """The model with α = 1, and κ scaled so that the fitted events keep their total offspring."""
    events, productivity = model.catalog, model.productivity
    alpha = model.relative_productivity(events.longitude, events.latitude)
    mean = np.average(alpha, weights=model.magnitude_productivity(events.magnitude) + TINY)
    kappa = Curve(productivity.by_magnitude.x, productivity.by_magnitude.y * mean)
    even = replace(productivity, by_magnitude=kappa, by_place=Field.constant(1))
    return replace(model, productivity=even)


def simulate_again(model: Model, history: Catalog | None, seed: Any) -> tuple[Catalog, bool]:
    """Another run of the training period with its largest events, and whether it was cut short."""
    real = model.catalog
    count = int(np.clip(len(real) // 100, 1, KEPT_EVENTS))
    ceiling = max(np.sort(real.magnitude)[-count - 1], model.magnitudes.values[0])
    kept = real[real.magnitude > ceiling].table
    given = Catalog(kept if history is None else pd.concat([history.table, kept]))
    most = LONGEST * len(real) + 1000
    assert real.start is not None and real.end is not None
    period = real.start, real.end
    rates = rates_of(model, given, *period, as_seen=True)
    capped = model.magnitudes.up_to(ceiling)
    table, stopped = simulate_runs(
        rates, capped, *period, runs=1, seed=seed, most_events=most, given=True
    )
    catalog = Catalog(
        pd.concat([kept, table.drop(columns=["run", "parent"])]),
        region=real.region,
        start=real.start,
        end=real.end,
        min_magnitude=real.min_magnitude,
        max_depth=real.max_depth,
    )
    return catalog, bool(stopped)


def refit(model: Model, history: Catalog | None, seed: Any) -> dict[str, Array]:
    """The parts of a fit, with the model's own settings, to one catalog simulated from it."""
    catalog, stopped = simulate_again(model, history, seed)
    if len(catalog) < FEWEST_EVENTS:
        raise InputError(
            f"A catalog simulated from the model has {len(catalog)} events, too few to fit again. "
            "Bands need a model of more events: widen the region or the period."
        )
    with warnings.catch_warnings():
        # Hundreds of refits would repeat these; what matters of them is counted instead.
        warnings.simplefilter("ignore", FlexetasWarning)
        settings: dict[str, Any] = model.settings | {"history": history}
        fitted = fit(catalog, model.name, **settings)
    return Ruler(model).read(fitted) | {"faults": np.array([not fitted.converged, stopped], int)}
