"""An aftershock sequence as it was known at one time, and what is chosen to forecast it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import FEWEST_FOR_FIT
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import DAY, show_time, to_time
from flexetas.errors import InputError, warn
from flexetas.fitters.names import check_model_name
from flexetas.models.fitting import fit
from flexetas.models.generic import generic_model
from flexetas.models.model import Model, load_model
from flexetas.studies.aftershocks import selection, sources
from flexetas.studies.aftershocks.mainshock import clock, described, find_mainshock, span
from flexetas.studies.choices import parsed
from flexetas.summary import Summarised

# A silence in which this many events were due is the end of the data, and no calm.
DUE_EVENTS = 20


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AftershockSequence(Summarised):
    """What `aftershock_sequence` finds and chooses. Only `catalog` goes past `at`.

    Attributes:
        origin, geography: Where the events came from, and whether they are of the real Earth.
        at: The time of the forecast.
        mainshock, largest: The named shock and the sequence's largest, as catalogs of one event.
        catalog: All events in the region and thresholds, from the start of the fit.
        known: Those before `at`. Its end is earlier if the source seems to stop earlier.
        training: Those of the period to fit.
        model: A saved model, or the name of the one to fit.
    """

    origin: str
    geography: bool
    at: np.datetime64
    mainshock: Catalog
    largest: Catalog
    catalog: Catalog
    known: Catalog
    training: Catalog
    model: Model | str

    @property
    def so_far(self) -> Catalog:
        """The known events after the mainshock."""
        return self.known[self.known.time > self.mainshock.time[0]]

    @property
    def later(self) -> Catalog | None:
        """What happened from `at` on, if the catalog goes that far."""
        assert self.catalog.end is not None
        return self.catalog.select(start=self.at) if self.catalog.end > self.at else None

    def fit(self) -> Model:
        """The saved model, the generic one, or a fit to the training events."""
        if isinstance(self.model, Model):
            return self.model
        if self.model == "generic":
            return generic_model(self.training)
        return fit(self.training, self.model)

    def _summary(self) -> tuple[str, dict[str, str]]:
        shock, fitted = self.mainshock, self.training
        assert fitted.region and fitted.start is not None and fitted.end is not None
        west, east, south, north = fitted.region.bounds
        shape = "" if fitted.region == Region.box(*fitted.region.bounds) else "a polygon within "
        place = f"longitude {shock.longitude[0]:.2f}, latitude {shock.latitude[0]:.2f}"
        depth = "depth unknown" if np.isnan(shock.depth[0]) else f"{shock.depth[0]:.0f} km deep"
        limit = "" if fitted.max_depth is None else f", depth ≤ {fitted.max_depth:g} km or unknown"
        saved = isinstance(self.model, Model)
        return "Choices", {
            "catalog": self.origin,
            "mainshock": f"{described(shock)[4:]}, at {place}, {depth}",
            "forecast at": clock(self.at),
            "region": f"{shape}longitude {west:g} to {east:g}, latitude {south:g} to {north:g}",
            "events": f"magnitude ≥ {fitted.min_magnitude:g}{limit}",
            "earlier years": f"{len(fitted):,} events, {show_time(fitted.start)} up to "
            f"{show_time(fitted.end)}",
            "model": f"{getattr(self.model, 'name', self.model)}{', saved earlier' * saved}",
        }


def aftershock_sequence(
    catalog: Any = None,
    mainshock: Any = None,
    at: Any = None,
    *,
    model: Model | str | os.PathLike[str] | None = None,
    region: Any = None,
    min_magnitude: float | None = None,
    max_depth: float | None = None,
    train_start: Any = None,
    train_end: Any = None,
    read_options: dict[str, Any] | None = None,
    service: str = "USGS",
    seed: int = 0,
) -> AftershockSequence:
    """Find the mainshock, and make every choice that is left None from the events before `at`.

    `catalog` is anything that `read_catalog` takes. Without it the events are downloaded from
    `service`, and without a mainshock too they are an example simulated with `seed`.

    `mainshock` is an id, or a time or date that need not be exact. `at` defaults to the end of
    the catalog, or to now for a download. `model` is a name, "generic", a Model or its file; a
    saved model brings its own region, thresholds and period.
    """
    given = {"region": region, "min_magnitude": min_magnitude, "max_depth": max_depth}
    given |= {"train_start": train_start, "train_end": train_end}
    given = {key: parsed(key, value) for key, value in given.items() if value is not None}
    given |= {key: to_time(given[key]) for key in ("train_start", "train_end") if key in given}
    model = _model_or_name(model)
    if isinstance(model, Model):
        given = _choices_of(model, given)
    at = None if at is None else to_time(parsed("at", at))
    region, is_example = given.get("region"), catalog is None and mainshock is None
    if is_example:
        origin, at = f"simulated, with seed {seed}", at or to_time(sources.EXAMPLE_AT)
        catalog = sources.example_catalog(seed)
        shock = find_mainshock(catalog, sources.EXAMPLE_SHOCK, at, region)
    elif catalog is None:
        origin, at = f"downloaded from {service}", at or sources.now()
        query = region, given.get("train_start"), given.get("min_magnitude")
        catalog, shock = sources.download_sequence(mainshock, at, service, *query)
    else:
        origin = Path(catalog).name if isinstance(catalog, str | os.PathLike) else "given in Python"
        catalog = read_catalog(catalog, **read_options or {})
        if mainshock is None:
            raise InputError("Name the mainshock by its id or its time, with --mainshock.")
        shock = find_mainshock(catalog, mainshock, at, region)
    data_end = catalog.end or catalog.time[-1] + np.timedelta64(1, "s")
    at = at or data_end

    known = catalog.select(end=at)
    largest = selection.largest_shock(known, shock, region)
    region = region or selection.region_for(known, shock, largest)
    max_depth = given.get("max_depth", selection.depth_for(shock, largest))
    midnight = min(shock.time[0], largest.time[0]).astype("datetime64[D]")
    end = given.get("train_end", to_time(midnight))
    _check_fit_end(end, shock, at)
    local = known.select(region=region, max_depth=max_depth)
    start, threshold = selection.period_and_threshold(
        known, local, largest, given.get("train_start"), end, given.get("min_magnitude")
    )
    limits = {"region": region, "min_magnitude": threshold, "max_depth": max_depth}
    if not len(shock.select(**limits)):
        raise InputError(
            f"The forecast would not count {described(shock)}, since it is for {region}, from "
            f"M {threshold:g}{'' if max_depth is None else f' and down to {max_depth:g} km'}. "
            "Check --mainshock, or widen --region, --min-magnitude or --max-depth."
        )
    counted = catalog.select(start=min(start, midnight), **limits)
    training = model.catalog if isinstance(model, Model) and len(model.catalog) else None
    training = training or counted.between(start, end)
    return AftershockSequence(
        origin=origin,
        geography=not is_example,
        at=at,
        mainshock=shock,
        largest=largest,
        catalog=counted.select(end=data_end),
        known=counted.select(end=_known_until(known, shock, at, data_end)),
        training=training,
        model=model or ("auto" if len(training) >= FEWEST_FOR_FIT else "generic"),
    )


def _model_or_name(model: Any) -> Model | str | None:
    if model is None or isinstance(model, Model) or model == "generic":
        return model
    if Path(str(model)).is_file() or str(model).endswith(".nc"):
        return load_model(model)
    return check_model_name(model)


def _choices_of(model: Model, given: dict[str, Any]) -> dict[str, Any]:
    own = {name: getattr(model, name) for name in ("region", "min_magnitude", "max_depth")}
    if model.end is not None:
        own |= {"train_start": model.start, "train_end": model.end}
    if clashes := [name for name in own if given.get(name, own[name]) != own[name]]:
        raise InputError(
            f"A saved model has its own {clashes[0]}, {own[clashes[0]]}. Leave out either "
            f"--{clashes[0].replace('_', '-')} or the model."
        )
    return given | own


def _check_fit_end(end: np.datetime64, shock: Catalog, at: np.datetime64) -> None:
    if end > at:
        raise InputError(
            f"The model's training ends on {show_time(end)}, after the forecast's time, so it "
            "would know what it forecasts. End the training before the mainshock."
        )
    if end > shock.time[0]:
        warn(
            "The training period holds the mainshock, so it is forecast as a point and as an "
            "average event, with ranges that are too narrow. End the training before it.",
        )


def _known_until(
    known: Catalog, shock: Catalog, at: np.datetime64, data_end: np.datetime64
) -> np.datetime64:
    """`at`, or the end of the data if the events before `at` show that they stop earlier."""
    assert known.end is not None
    last, ages = known.time[-1], (known.time - shock.time[0]) / DAY
    age, before, after = (at - shock.time[0]) / DAY, ages[ages <= 0][-500:], ages[ages > 0][-50:]
    due = 0.0
    if len(before) >= 50:
        due = len(before) * (age - ages[-1]) / (np.ptp(before) + 1)
    if len(after) >= 10 and np.ptp(after):
        # By Omori's law, aftershocks come at an even pace in the logarithm of their age.
        due = max(due, len(after) * np.log(age / after[-1]) / np.log(after[-1] / after[0]))
    if known.end == at and due > DUE_EVENTS:
        return min(last + np.timedelta64(1, "s"), at)
    if known.end == at and data_end < at - (at - shock.time[0]) / 10:
        warn(
            f"The catalog's last event is at {clock(last)}, {span(at - last)} before the "
            "forecast, and that time is taken as calm. If the catalog is out of date, the forecast "
            "is too low: get a newer one, or leave out --at.",
        )
    return known.end
