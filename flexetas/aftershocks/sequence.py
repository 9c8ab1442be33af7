"""An aftershock sequence as it was known at one time, and what is chosen to forecast it."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from flexetas.aftershocks import selection, sources
from flexetas.aftershocks.mainshock import clock, described, find_mainshock, size_of
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.completeness import FEWEST_FOR_FIT
from flexetas.catalogs.paths import catalog_files, files_name
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import show_region
from flexetas.catalogs.times import show_time, to_time
from flexetas.errors import InputError
from flexetas.files import without_password
from flexetas.fitters.names import check_model_name
from flexetas.models.fitting import fit
from flexetas.models.generic import generic_model
from flexetas.models.model import Model, load_model
from flexetas.studies.choices import parsed
from flexetas.summary import Summarised

# Another shock is large from a unit below the mainshock, and in any case from this magnitude.
LARGE = 7.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AftershockSequence(Summarised):
    """What `aftershock_sequence` finds and chooses. Only `catalog` goes past `at`.

    Attributes:
        origin, geography: Where the events came from, and whether they are of the real Earth.
        is_given: Whether they were given, and not downloaded or simulated.
        at: The time of the forecast.
        mainshock, largest: The named shock and the sequence's largest, as catalogs of one event.
        catalog: All events in the region and thresholds, from the start of the fit.
        known: Those before `at`. `other_shocks` are the large ones near the mainshock.
        source: All that the file has before `at`, since a shock outside may trigger events inside.
        training: Those of the period to fit.
        model: A saved model, or the name of the one to fit.
    """

    origin: str
    geography: bool
    is_given: bool
    at: np.datetime64
    mainshock: Catalog
    largest: Catalog
    catalog: Catalog
    known: Catalog
    source: Catalog
    training: Catalog
    model: Model | str

    @property
    def so_far(self) -> Catalog:
        """The known events after the mainshock."""
        return self.known[self.known.time > self.mainshock.time[0]]

    @property
    def other_shocks(self) -> Catalog:
        """The known large events near the mainshock, from a year before it."""
        shock, box = self.mainshock, selection.box_around(self.largest)
        near = self.known[box.contains(self.known.longitude, self.known.latitude)]
        is_large = near.magnitude.round(1) >= min(round(size_of(shock) - 1, 1), LARGE)
        is_recent = near.time > shock.time[0] - selection.YEAR
        return near[is_large & is_recent & (near.time != shock.time[0])]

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
        place = f"longitude {shock.longitude[0]:.2f}, latitude {shock.latitude[0]:.2f}"
        depth = "depth unknown" if np.isnan(shock.depth[0]) else f"{shock.depth[0]:.0f} km deep"
        limit = "" if fitted.max_depth is None else f", depth ≤ {fitted.max_depth:g} km or unknown"
        saved = isinstance(self.model, Model)
        return "Choices", {
            "catalog": self.origin,
            "mainshock": f"{described(shock)[4:]}, at {place}, {depth}",
            "forecast at": clock(self.at),
            "region": show_region(fitted.region),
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

    Parameters
    ----------
    catalog, read_options
        Anything that `read_catalog` takes, and its keywords. None downloads from `service`.
    mainshock
        An id, or a time or date that need not be exact. With neither it nor a catalog, the events
        are an example simulated with `seed`.
    at
        The time of the forecast; by default the end of the catalog, or now for a download.
    model
        A name, "generic", a Model or its file. A saved model brings the next five with it.
    region, min_magnitude, max_depth, train_start, train_end
        The events that are counted, and the period that is fitted.

    Examples
    --------
    >>> print(aftershock_sequence().mainshock.magnitude)
    [7.3]
    """
    given = {"region": region, "min_magnitude": min_magnitude, "max_depth": max_depth}
    given |= {"train_start": train_start, "train_end": train_end}
    given = {
        key: parsed(key, value, read_options) for key, value in given.items() if value is not None
    }
    given |= {key: to_time(given[key]) for key in ("train_start", "train_end") if key in given}
    model = _model_or_name(model)
    if isinstance(model, Model):
        given = _choices_of(model, given)
    at = None if at is None else to_time(parsed("at", at))
    region, is_example = given.get("region"), catalog is None and mainshock is None
    is_given = catalog is not None
    if is_example:
        origin, at = f"simulated, with seed {seed}", at or to_time(sources.EXAMPLE_AT)
        catalog = sources.example_catalog(seed)
        shock = find_mainshock(catalog, sources.EXAMPLE_SHOCK, at, region)
    elif catalog is None:
        origin, at = f"downloaded from {without_password(service)}", at or sources.now()
        query = region, given.get("train_start"), given.get("min_magnitude")
        catalog, shock = sources.download_sequence(mainshock, at, service, *query)
    else:
        # papermill reads a file called 2024 as a number.
        catalog = str(catalog) if isinstance(catalog, int) else catalog
        is_path = isinstance(catalog, str | os.PathLike | list)
        origin = files_name(catalog_files(catalog)) if is_path else "given in Python"
        catalog = read_catalog(catalog, **read_options or {})
        if mainshock is None:
            raise InputError("Name the mainshock by its id or its time, with --mainshock.")
        shock = find_mainshock(catalog, mainshock, at, region)
    data_end = catalog.end or catalog.time[-1] + np.timedelta64(1, "s")
    at = at or data_end

    known = catalog.select(end=at)
    largest = selection.largest_shock(known, shock, region)
    region = region or selection.region_for(known, shock, largest)
    has_depths = not np.isnan(known.depth).all()
    max_depth = given.get("max_depth", selection.depth_for(shock, largest) if has_depths else None)
    midnight = min(shock.time[0], largest.time[0]).astype("datetime64[D]")
    end = given.get("train_end", to_time(midnight))
    _check_fit_end(end, at)
    local = known.select(region=region, max_depth=max_depth)
    start, threshold = selection.period_and_threshold(
        known, local, largest, given.get("train_start"), end, given.get("min_magnitude")
    )
    limits = {"region": region, "min_magnitude": threshold, "max_depth": max_depth}
    if not len(named := shock.select(**limits)):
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
        is_given=is_given,
        at=at,
        mainshock=named,
        largest=named if largest is shock else largest.select(**limits) or named,
        catalog=counted.select(end=data_end),
        known=counted.select(end=min(at, data_end)),
        # To select an end is to declare that the file reaches it.
        source=known if data_end >= at else catalog,
        training=training,
        model=model or ("auto" if len(training) >= FEWEST_FOR_FIT else "generic"),
    )


def _model_or_name(model: Any) -> Model | str | None:
    if model is None or isinstance(model, Model) or model == "generic":
        return model
    if Path(str(model)).is_file() or str(model).endswith(".nc"):
        return load_model(str(model))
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


def _check_fit_end(end: np.datetime64, at: np.datetime64) -> None:
    if end > at:
        raise InputError(
            f"The model's training ends on {show_time(end)}, after the forecast's time, so it "
            "would know what it forecasts. End the training before the mainshock."
        )
