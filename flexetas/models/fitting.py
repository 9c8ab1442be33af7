"""`fit`: from a catalog and a model's name to a Model."""

import warnings
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import warn_about_quality
from flexetas.catalogs.coverage import check_training
from flexetas.catalogs.limit_search import changing_completeness
from flexetas.catalogs.plates import boundary_direction
from flexetas.catalogs.rounding import coordinate_steps
from flexetas.engine.threads import one_blas_thread
from flexetas.errors import FlexetasWarning, InputError, warn
from flexetas.fitters.iteration import LARGE_FROM, Control, Estimate
from flexetas.fitters.memory import check_memory
from flexetas.fitters.names import check_model_name, paper_variant
from flexetas.fitters.table import FITTERS
from flexetas.grids.plane import Plane
from flexetas.models.incomplete import Complete, above, always_seen, complete_law, complete_part
from flexetas.models.model import NO_PARENT, PARENT_IN_HISTORY, Model
from flexetas.parts.ruptures import RuptureLaw
from flexetas.process.events import PlaneEvents

FEWEST_EVENTS = 10
MOST_EVENTS = 1_000_000
ROUGH_FROM = 200_000
MOST_EXACT_EVENTS = 100_000


def fit(
    catalog: Catalog,
    model: str = "auto",
    *,
    theta: float | str | None = None,
    units: str | None = None,
    history: Catalog | None = None,
    completeness: Any = None,
    pairs: str = "auto",
    tolerance: float | None = None,
    max_iterations: int = 1000,
    progress: bool | None = None,
    learning: bool | None = None,
    **options: Any,
) -> Model:
    """Fit a model to a catalog that has been selected by region, period and magnitude.

    Parameters
    ----------
    model
        "auto", "etas", "etas-uniform", "histogram", or one of the paper's names, such as "VN-2:1".
    theta
        The ellipse's major axis for the paper's names, in degrees counterclockwise from east; or
        how to take it from the plate boundary: "principal-axis" (the default) or "regression".
    units
        "km", on a local projection, or "degrees". The paper's names default to degrees.
    history
        Events that are parents but are not fitted: those before the period or outside the region.
        It may hold the fitted events too.
    completeness
        For "auto", "etas" and "etas-uniform": the name of a column with each event's magnitude of
        completeness; a table, dict or CSV file of times and the limits that hold from them; or
        "auto", to estimate the limits. Events below their limit are left out and allowed for.
    pairs
        "exact" sums over all pairs, "grouped" groups far parents, and "auto" follows the size.
    tolerance
        The fit ends when one step changes no probability by this much: 1e-3 for the paper's
        names and `auto`, and 1e-4 for the others.
    max_iterations
        A fit that has not settled after this many steps stops with a warning, and its model has
        `converged` false.
    progress
        Whether to show a progress line. By default, fits of more than 30,000 events do.
    learning
        `auto` goes on learning from the events after its training: how productive a sequence is,
        where a rupture lies, and how local rates drift. False freezes it, as the others are.
    **options
        Each kind of model takes its own, here with their defaults.

        - The paper's names: `bandwidth` (h0 = 0.5°), `triggering_bandwidth` (0.2) and
          `min_distance` (0.01°).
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
    complete = None
    if completeness is not None:
        fitter.check_incomplete(name)
        complete = complete_part(_checked(catalog), completeness)
        catalog, settings["completeness"] = complete.catalog, complete.limits.rows()
        of_family = {"detection": complete.detection}
    catalog, events = _prepared(catalog, history, settings["units"], settings["pairs"], complete)
    if variant:
        settings["theta"] = _direction(theta, events.plane, needed=variant.axis_ratio != 1)
        of_family = {"variant": variant, "theta": settings["theta"]}
    elif theta is not None:
        warnings.warn(
            f"theta is for the paper's models, such as VN-2:1, and {name} does not use it.",
            FlexetasWarning,
            stacklevel=2,
        )

    progress = len(events.x) > LARGE_FROM if progress is None else progress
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
    fitted = assemble(name, catalog, events, estimate, settings | options | estimate.chosen)
    for caveat in estimate.caveats:
        warn(caveat)
    _warn_about_fit(fitted)
    return fitted


def _checked(catalog: Catalog) -> Catalog:
    """The catalog, if it can be fitted."""
    if not isinstance(catalog, Catalog):
        raise InputError(f"Expected a Catalog, not {type(catalog).__name__}. Use read_catalog.")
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
    return catalog


def _prepared(
    catalog: Catalog, history: Catalog | None, units: str, grouping: str, complete: Complete | None
) -> tuple[Catalog, PlaneEvents]:
    """The catalog with its whole selection spelled out, and its events on the plane."""
    if not isinstance(history, Catalog | None):
        raise InputError(f"Expected a Catalog, not {type(history).__name__}. Use read_catalog.")
    warn_about_quality(_checked(catalog), completeness_known=complete is not None)
    # A period that was left open runs over whole days.
    first_day, last_day = catalog.time[[0, -1]].astype("datetime64[D]")
    catalog = Catalog(
        catalog.table,
        region=catalog.region,
        start=first_day if catalog.start is None else catalog.start,
        end=last_day + 1 if catalog.end is None else catalog.end,
        min_magnitude=float(catalog.magnitude.min())
        if catalog.min_magnitude is None
        else catalog.min_magnitude,
        max_depth=catalog.max_depth,
    )
    assert catalog.region and catalog.min_magnitude is not None
    assert catalog.start is not None and catalog.end is not None
    frame = Plane(catalog.region, units), catalog.min_magnitude, catalog.start, catalog.end
    if complete is None:
        check_training(catalog, history)
        if change := changing_completeness(catalog, catalog.min_magnitude):
            warn(change)
    elif len(steady := always_seen(catalog, complete.detection)) >= FEWEST_EVENTS:
        check_training(steady, history)
    steps = coordinate_steps(catalog.longitude, catalog.latitude)
    events = PlaneEvents.of(catalog, *frame).unrounded(steps)
    if steps.any():
        warn(
            f"{np.mean(steps > 0):.0%} of the epicentres are rounded, to as much as "
            f"{steps.max():.3g}°. The fit spreads them over their cells, and resolves no "
            "triggering at shorter distances."
        )
    if history is not None:
        history = history.select(min_magnitude=catalog.min_magnitude, max_depth=catalog.max_depth)
        history = above(history, complete.limits) if complete else history
        events = events.with_parents(PlaneEvents.of(history, *frame))
    most = MOST_EXACT_EVENTS if grouping == "exact" else MOST_EVENTS
    if len(events.x) > most:
        raise InputError(
            f"{len(events.x):,} events are more than the {most:,} that a fit with "
            f"pairs={grouping!r} takes. "
            "Raise the magnitude threshold, or shorten the period or the history."
        )
    check_memory(len(events.targets), len(events.x), grouping, complete is not None)
    return catalog, events


def _direction(theta: float | str | None, plane: Plane, needed: bool) -> float | None:
    if isinstance(theta, float):
        return theta
    if not needed:
        return None
    return plane.direction(boundary_direction(plane.region, method=str(theta or "principal-axis")))


def assemble(
    name: str, catalog: Catalog, events: PlaneEvents, estimate: Estimate, settings: dict[str, Any]
) -> Model:
    """The Model of a fitter's estimate, with each event's place in the family trees."""
    expectation = estimate.solution.expectation
    parents, probabilities = estimate.pairs.likeliest_parents(expectation)
    rows = np.full(len(events.x) + 1, PARENT_IN_HISTORY)
    rows[events.targets], rows[-1] = np.arange(len(events.targets)), NO_PARENT
    attribution = {
        "background_probability": expectation.background_probability,
        "parent": rows[parents],
        "parent_probability": probabilities,
        "offspring": expectation.offspring[events.targets],
    }
    axis_ratio, theta = estimate.ellipse
    return Model(
        name,
        events.plane,
        estimate.background,
        estimate.productivity,
        estimate.triggering,
        estimate.anisotropy,
        complete_law(catalog, estimate.detection),
        catalog,
        theta,
        axis_ratio,
        estimate.solution.converged,
        estimate.solution.iterations,
        outside_parents=not events.inside.all(),
        detection=estimate.detection,
        ruptures=RuptureLaw() if settings.get("learning") else None,
        _settings=settings,
        _attribution=pd.DataFrame(attribution),
        _estimates=estimate.table,
    )


def _warn_about_fit(model: Model) -> None:
    if not model.converged:
        warnings.warn(
            f"The fit of {model.name} did not converge in {model.iterations} iterations. "
            "Raise max_iterations or the tolerance.",
            FlexetasWarning,
            stacklevel=3,
        )
    if len(model.catalog) > ROUGH_FROM:
        warnings.warn(
            f"Past {ROUGH_FROM:,} events, distant parents are grouped so coarsely that single "
            "events' background probabilities can be off by several hundredths. Where they "
            "matter, fit a shorter period or raise the threshold.",
            FlexetasWarning,
            stacklevel=3,
        )
    if model.branching_ratio >= 1:
        warnings.warn(
            f"The branching ratio of {model.name} is {model.branching_ratio:.2f}. At 1 or more, "
            "long simulations can grow without end; forecasts of a few days are little affected.",
            FlexetasWarning,
            stacklevel=3,
        )
