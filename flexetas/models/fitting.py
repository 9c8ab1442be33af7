"""`fit`: from a catalog and a model's name to a Model."""

import sys
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog, check_is_catalog
from flexetas.catalogs.completeness import warn_about_quality
from flexetas.catalogs.coverage import check_training
from flexetas.catalogs.doubles import counted_once
from flexetas.catalogs.rounding import coordinate_steps, spread_over_their_days
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.simulation import NO_PARENT, PARENT_IN_HISTORY
from flexetas.engine.threads import one_blas_thread
from flexetas.errors import InputError, warn
from flexetas.extensions.learning.law import LearningLaw
from flexetas.fitters.conditions import Conditions
from flexetas.fitters.detection import estimated_detection
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.memory import check_memory
from flexetas.fitters.names import check_model_name, paper_variant
from flexetas.fitters.refining import refined
from flexetas.fitters.table import FITTERS
from flexetas.models.direction import ellipse_direction
from flexetas.models.history import fitted_with, given_history, own_history
from flexetas.models.incomplete import above, always_seen, complete_part
from flexetas.models.model import Model
from flexetas.numerics.pairs import LARGE_FROM
from flexetas.numerics.plane import Plane

FEWEST_EVENTS = 10
MOST_EVENTS = 1_000_000
MOST_EXACT_EVENTS = 100_000


def fit(
    catalog: Catalog,
    model: str = "auto",
    *,
    theta: float | str | None = None,
    units: str | None = None,
    history: Catalog | bool | None = None,
    completeness: Any = None,
    pairs: str = "auto",
    tolerance: float | None = None,
    max_iterations: int = 1000,
    progress: bool | None = None,
    learning: bool | None = None,
    **options: Any,
) -> Model:
    """Fit a model to a catalog that has been selected by region, period and magnitude.

    An event that is listed twice counts once, and rounded places and dates without times are
    spread over their cells and days. "auto" and "etas" also tell triggering from what looks like
    it: they let the background drift, allow for events that the catalog missed, and take the events
    before the period as parents. `Model.over_time` shows what they found.

    Parameters
    ----------
    catalog
        The events to explain, with a region. Its period and threshold default to its events'.
    model
        "auto", "etas", "etas-uniform", "histogram", or one of the paper's names, such as "VN-2:1".
    theta
        The ellipse's major axis for the paper's names, in degrees counterclockwise from east; or
        how to take it from the plate boundary: "principal-axis" or "regression". By default it
        follows a trench if the events do, and else the long axis of the epicentres.
    units
        "km", on a local projection, or "degrees". The paper's names default to degrees.
    history
        Events that are parents but are not fitted: those before the period or outside the region.
        It may hold the fitted events too. By default "auto" and "etas" take the events that the
        catalog's start cut off: as many as they fit, or 2,000, those that still trigger most.
        False refuses them.
    completeness
        By default "auto" and "etas" estimate how much less the catalog saw at times than it sees
        as the period ends. They keep every event, and forecast what the catalog will hold. False
        takes the catalog as complete. They and "etas-uniform" also take sharp limits: the name of
        a column with each event's magnitude of completeness; a table, dict or CSV file of times and
        the limits that hold from them; or "auto", to estimate such limits. Events below their limit
        are then left out, and rates count every event above the threshold, seen or not.
    pairs
        "exact" sums over all pairs, "grouped" groups far parents, and "auto" follows the size.
    tolerance
        The fit ends when one step changes no probability by this much: 1e-3 for the paper's
        names and `auto`, and 1e-4 for the others.
    max_iterations
        A fit that has not settled after this many steps stops with a warning, and its model has
        `converged` false.
    progress
        Whether to show a progress line. By default, fits of more than 30,000 events do, on a
        terminal.
    learning
        `auto` goes on learning from the events after its training: how productive a sequence is,
        where a rupture lies, and how local rates drift. False freezes it, as the others are.
    **options
        Each kind of model takes its own, here with their defaults.

        - The paper's names: `bandwidth` (h0 = 0.5°), `triggering_bandwidth` (0.2) and
          `min_distance` (0.01°). Where the events span under 2°, the two distances shrink to suit.
        - "auto" and "etas": `drift` (True). False holds the background steady.
        - "etas" and "etas-uniform": `space_kernel` ("power-law" or "gaussian"),
          `magnitude_scaling` (True), `taper` (True), `whole_plane` (False; as in
          `Model.likelihood`), and `fixed`, a dict such as {"p": 1.1} of parameters to hold, named
          as in `estimates`. "etas" also takes `neighbours` (15).
        - "histogram": `background` ("varying" or "constant") and `bins` (14).
        - "auto": `ingredients`, a list of names from its `estimates`, to be used instead of those
          that it would choose.

    Returns
    -------
    Model
        It forecasts, simulates and saves itself. Look at its `converged` and its `estimates`.

    Examples
    --------
    >>> import flexetas as fx
    >>> events = fx.studies.planted_model().simulate("2000-01-01", "2001-01-01", seed=0)
    >>> model = fx.fit(events, "etas")
    >>> model.converged and 0 < model.branching_ratio < 1
    True
    """
    name = check_model_name(model)
    variant = paper_variant(name)
    fitter = FITTERS["paper" if variant else name]
    of_family: dict[str, Any] = {}
    settings: dict[str, Any] = {
        "units": fitter.units if units is None else units,
        "pairs": arguments.choice("auto", "exact", "grouped")("pairs", pairs),
        "tolerance": fitter.tolerance,
        "max_iterations": arguments.number(0, whole=True)("max_iterations", max_iterations),
    }
    learns = name == "auto" if learning is None else arguments.flag("learning", learning)
    if name == "auto":
        settings["learning"] = learns
    elif learns:
        raise InputError(f"Only auto learns as it forecasts, and {name} is frozen. Use auto.")
    if tolerance is not None:
        settings["tolerance"] = arguments.positive("tolerance", tolerance)
    if theta is not None:
        methods = arguments.choice("principal-axis", "regression")
        theta = (methods if isinstance(theta, str) else arguments.finite)("theta", theta)
    options = fitter.checked_options(name, options)
    settings |= options
    may_drift = options.pop("drift", False)
    catalog, complete = _spelled_out(catalog), None
    if completeness is False:
        settings["completeness"] = False
    elif completeness is not None:
        fitter.check_incomplete(name)
        complete = complete_part(catalog, completeness)
        catalog, settings["completeness"] = complete.catalog, complete.limits.rows()
    most = MOST_EXACT_EVENTS if pairs == "exact" else MOST_EVENTS
    given, parents = None, None
    if history is False:
        settings["history"] = False
    elif history is not None and history is not True:
        given = parents = given_history(catalog, history)
    elif history or not fitter.published:
        parents = own_history(catalog, room=most - len(catalog))
    if complete and parents is not None:
        parents = above(parents, complete.limits)
    catalog = fitted_with(catalog, parents)
    warn_about_quality(catalog, completeness_known=complete is not None)
    events = _on_the_plane(catalog, parents, settings["units"])
    if len(events.x) > most:
        raise InputError(
            f"{len(events.x):,} events are more than the {most:,} that a fit with "
            f"pairs={pairs!r} takes. "
            "Raise the magnitude threshold, or shorten the period or the history."
        )
    if complete:
        detection, law = complete.detection, complete.law
    elif completeness is None and not fitter.published:
        detection, law = estimated_detection(events.time, events.magnitude, events.targets)
    else:
        detection, law = None, MagnitudeLaw.estimate(catalog.magnitude)
    if len(steady := always_seen(catalog, detection)) >= FEWEST_EVENTS:
        check_training(steady, given)
    check_memory(len(events.targets), len(events.x), settings["pairs"], detection is not None)
    if fitter.incomplete:
        of_family = {"conditions": Conditions(events, law, detection, may_drift)}
    if variant:
        needed = variant.axis_ratio != 1 or isinstance(theta, float)
        settings["theta"] = (
            ellipse_direction(catalog, theta, settings["units"]).theta if needed else None
        )
        of_family = {"variant": variant, "theta": settings["theta"]}
    elif theta is not None:
        warn(f"theta is for the paper's models, such as VN-2:1, and {name} does not use it.")

    progress = len(events.x) > LARGE_FROM and sys.stderr.isatty() if progress is None else progress
    with (
        tqdm(desc=f"Fitting {name}", unit=" steps", disable=not progress, leave=False) as bar,
        one_blas_thread(),
    ):

        def report(change: float) -> None:
            bar.set_postfix_str(f"change {change:.1e}", refresh=False)
            bar.update()

        def announce(stage: str) -> None:
            bar.set_description_str(f"Fitting {name}, {stage}")

        control = Control(
            settings["pairs"], settings["tolerance"], settings["max_iterations"], report, announce
        )
        estimate = fitter.function(events, control, **of_family, **options)
    fitted = assemble(name, catalog, events, law, estimate, settings | estimate.chosen)
    for caveat in estimate.caveats:
        warn(caveat)
    _warn_about_fit(fitted)
    return fitted


def _spelled_out(catalog: Catalog) -> Catalog:
    """The catalog with its whole selection stated, if it can be fitted."""
    check_is_catalog(catalog)
    catalog = counted_once(catalog)
    if catalog.region is None:
        raise InputError(
            "The catalog has no region. Select one with catalog.select(region=Region.box(...)), "
            "or --region on the command line."
        )
    if len(catalog) < FEWEST_EVENTS:
        raise InputError(
            f"The selection holds {len(catalog)} events, too few to fit: {FEWEST_EVENTS} is the "
            "least, and hundreds are needed for a useful model. Widen the region or the period, "
            "or lower the magnitude threshold."
        )
    if catalog.time[0] == catalog.time[-1]:
        raise InputError(
            "All events have the same time, so none can trigger another. Check the time column."
        )
    # A period that was left open runs over whole days.
    first_day, last_day = catalog.time[[0, -1]].astype("datetime64[D]")
    smallest = float(catalog.magnitude.min())
    return catalog.select(
        start=first_day if catalog.start is None else catalog.start,
        end=last_day + 1 if catalog.end is None else catalog.end,
        min_magnitude=smallest if catalog.min_magnitude is None else catalog.min_magnitude,
    )


def _on_the_plane(catalog: Catalog, history: Catalog | None, units: str) -> PlaneEvents:
    """The events to fit, and their parents."""
    assert catalog.region and catalog.min_magnitude is not None
    assert catalog.start is not None and catalog.end is not None
    frame = Plane(catalog.region, units), catalog.min_magnitude, catalog.start, catalog.end
    steps = coordinate_steps(catalog.longitude, catalog.latitude)
    events = PlaneEvents.of(catalog, *frame).unrounded(steps)
    if steps.any():
        warn(
            f"{np.mean(steps > 0):.0%} of the epicentres are rounded, to as much as "
            f"{steps.max():.3g}°. The fit spreads them over their cells, and resolves no "
            "triggering at shorter distances."
        )
    if history is not None:
        events = events.with_parents(PlaneEvents.of(history, *frame))
    return replace(events, time=spread_over_their_days(events.time, events.duration))


def assemble(
    name: str,
    catalog: Catalog,
    events: PlaneEvents,
    law: MagnitudeLaw,
    estimate: Estimate,
    settings: dict[str, Any],
) -> Model:
    """The Model of a fitter's estimate, with each event's place in the family trees."""
    rough = estimate.solution.expectation
    parents, probabilities = estimate.pairs.likeliest_parents(rough)
    expectation = refined(estimate.pairs, rough)
    probabilities = probabilities * (rough.intensity / expectation.intensity)
    rows = np.full(len(events.x) + 1, PARENT_IN_HISTORY)
    rows[events.targets], rows[-1] = np.arange(len(events.targets)), NO_PARENT
    attribution = {
        "background_probability": expectation.background_probability,
        "parent": rows[parents],
        "parent_probability": probabilities,
        "offspring": expectation.offspring[events.targets],
    }
    (axis_ratio, theta), conditions = estimate.ellipse, estimate.conditions
    return Model(
        name,
        events.plane,
        estimate.background,
        estimate.productivity,
        estimate.triggering,
        estimate.anisotropy,
        law,
        catalog,
        theta,
        axis_ratio,
        estimate.solution.converged,
        estimate.solution.iterations,
        outside_parents=not events.inside.all(),
        detection=conditions.detection if conditions else None,
        drift=conditions.relative_drift() if conditions else None,
        learning_law=LearningLaw() if settings.get("learning") else None,
        _settings=settings,
        _attribution=pd.DataFrame(attribution),
        _estimates=estimate.table,
    )


def _warn_about_fit(model: Model) -> None:
    if not model.converged:
        warn(
            f"The fit of {model.name} did not converge in {model.iterations} iterations. "
            "Raise max_iterations or the tolerance."
        )
    if model.branching_ratio >= 1:
        warn(
            f"The branching ratio of {model.name} is {model.branching_ratio:.2f}. At 1 or more, "
            "long simulations can grow without end; forecasts of a few days are little affected."
        )
