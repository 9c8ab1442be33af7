"""A fitted model: a background, a productivity and a triggering density, however estimated."""

from __future__ import annotations

import html
import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import show_time
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.models import forecasting, likelihood, simulation
from flexetas.models.sample import Sample
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.background import Background
from flexetas.parts.magnitudes import MagnitudeLaw
from flexetas.parts.plane import Plane
from flexetas.parts.productivity import Productivity
from flexetas.parts.triggering import Triggering

if TYPE_CHECKING:
    import xarray as xr

NO_PARENT, PARENT_IN_HISTORY = -1, -2


@dataclass(frozen=True, eq=False, repr=False)
class Model:
    """λ(x, y, t) = μ(x, y) + Σ_{t_j < t} α(x_j, y_j) κ(m_j) g(x − x_j, y − y_j, t − t_j).

    Get one from `fit`, `etas_model` or `load_model`. `catalog` holds the fitted events, and
    `theta` (degrees counterclockwise from east) and `axis_ratio` (η) describe the ellipse.
    `name` is the kind of model, and `converged` and `iterations` say how the fit ended.
    """

    name: str
    plane: Plane
    background: Background
    productivity: Productivity
    triggering: Triggering
    anisotropy: Anisotropy
    magnitudes: MagnitudeLaw
    catalog: Catalog
    theta: float | None = None
    axis_ratio: float = 1.0
    converged: bool = True
    iterations: int = 0
    outside_parents: bool = False
    _settings: dict[str, Any] = field(default_factory=dict)
    _attribution: pd.DataFrame = field(default_factory=pd.DataFrame)
    _estimates: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def region(self) -> Region:
        """The region that the model describes."""
        return self.plane.region

    @property
    def units(self) -> str:
        """The unit of distance, "km" or "degrees"."""
        return self.plane.units

    @property
    def start(self) -> np.datetime64 | None:
        """The start of the training period; None for a model built from parameters."""
        return self.catalog.start

    @property
    def end(self) -> np.datetime64 | None:
        """The end of the training period; None for a model built from parameters."""
        return self.catalog.end

    @property
    def min_magnitude(self) -> float:
        """The smallest magnitude that the model counts."""
        assert self.catalog.min_magnitude is not None
        return self.catalog.min_magnitude

    @property
    def max_depth(self) -> float | None:
        """The greatest depth in km that the model counts, if there is one."""
        return self.catalog.max_depth

    @property
    def settings(self) -> dict[str, Any]:
        """The keywords with which `fit(catalog, model.name, **model.settings)` fits it again."""
        return dict(self._settings)

    @property
    def estimates(self) -> pd.DataFrame:
        """ETAS parameters or histogram bins with their errors, or what `auto` tried and chose."""
        return self._estimates.copy()

    @property
    def events(self) -> pd.DataFrame:
        """The fitted events with background_probability, parent, parent_probability, offspring.

        `parent` is the row of the likeliest parent: −1 if there is none, and −2 if it is an event
        of the history. `offspring` is the sum of the probabilities of being others' parent.
        `etas`, `histogram` and `auto` leave an event's own kernel out of its background.
        """
        return pd.concat([self.catalog.table, self._attribution], axis=1)

    @property
    def branching_ratio(self) -> float:
        """Direct offspring of an average event within 100 years, the mean of α times that of κ."""
        places = self.plane.project(self.catalog.longitude, self.catalog.latitude)
        alpha = self.productivity.by_place
        mean_alpha = alpha(*places).mean() if len(self.catalog) else alpha.values.mean()
        law = self.magnitudes
        return float(mean_alpha * (law.probabilities @ self.productivity.by_magnitude(law.values)))

    def background_rate(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """μ in events per km² and day. Outside the region it is that of the nearest edge."""
        rate = self.background.rate(*self.plane.project(longitude, latitude))
        return rate / self.plane.km2_per_area(latitude)

    def relative_productivity(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """α: the factor by which an event here has more offspring than κ says."""
        return self.productivity.by_place(*self.plane.project(longitude, latitude))

    def magnitude_productivity(self, magnitude: ArrayLike) -> Array:
        """κ: the mean number of direct offspring of an event of this magnitude."""
        return self.productivity.by_magnitude(magnitude)

    def triggering_density(self, distance: ArrayLike, lag: ArrayLike) -> Array:
        """g per square of `units` and day, at elliptical distance Δs and lag Δt in days.

        Where distance scales with magnitude, this is for a parent at the threshold.
        """
        return self.triggering(distance, lag)

    def intensity(
        self, catalog: Catalog, longitude: ArrayLike, latitude: ArrayLike, time: Any
    ) -> Array:
        """λ in events per km² and day, from the catalog's events strictly before each time."""
        return likelihood.intensity(self, catalog, longitude, latitude, time)

    def likelihood(
        self, catalog: Catalog, start: Any = None, end: Any = None, *, whole_plane: bool = False
    ) -> likelihood.Likelihood:
        """The log-likelihood of the events in [start, end), by default the training period.

        All earlier events of the catalog are parents. `whole_plane` integrates g over the plane
        instead of the region, as the EarthquakeNPP benchmark does.
        """
        return likelihood.log_likelihood(self, catalog, start, end, whole_plane)

    def forecast(
        self,
        catalog: Catalog,
        start: Any,
        end: Any,
        *,
        kind: str = "expected",
        cell_size: float = 0.1,
        horizon: float = 1,
        progress: bool = False,
    ) -> xr.Dataset:
        """`rate` in events per cell and day, for windows of `horizon` days that tile [start, end).

        Each window uses only the catalog's events before it. "expected" is the mean over the cell
        and the window, the window's own cascades included. "start-of-day" is the paper's: λ at the
        cell's midpoint as the window opens. `cell_size` is in degrees.
        """
        return forecasting.forecast(
            self,
            catalog,
            start,
            end,
            kind=kind,
            cell_size=cell_size,
            horizon=horizon,
            progress=progress,
        )

    def simulate(
        self,
        start: Any,
        end: Any,
        *,
        seed: Any = None,
        history: Catalog | None = None,
        max_magnitude: float | None = None,
    ) -> Catalog:
        """A random catalog for [start, end), which continues `history` if that is given.

        Its column `parent` holds the row of each event's parent: −1 for background, −2 for an
        event of the history. Events that fall outside the region are lost, with their offspring.
        """
        return simulation.simulate(self, start, end, seed, history, max_magnitude)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model as netCDF, for `load_model`."""
        from flexetas.models.saving import save_model  # That module builds Models.

        save_model(self, path)

    def _parents(
        self, catalog: Catalog, start: np.datetime64, end: np.datetime64
    ) -> tuple[Sample, Array, Array]:
        """The events before `end` that the model counts, their engine rows and their α·κ."""
        if not isinstance(catalog, Catalog):
            raise InputError(f"Expected a Catalog, not {type(catalog).__name__}. Use read_catalog.")
        counted = catalog.select(min_magnitude=self.min_magnitude, max_depth=self.max_depth)
        sample = Sample.of(counted, self.plane, self.min_magnitude, start, end)
        if not self.outside_parents:
            sample = sample.where(sample.inside)
        weights = self.productivity(sample.x, sample.y, sample.magnitude, sample.depth)
        return sample, sample.sources(self.anisotropy), weights

    def _summary(self) -> dict[str, str]:
        west, east, south, north = self.region.bounds
        depth = "" if self.max_depth is None else f", depth ≤ {self.max_depth:g} km"
        rows = {
            "region": f"longitude {west:g} to {east:g}, latitude {south:g} to {north:g}",
            "events": f"M ≥ {self.min_magnitude:g}{depth}",
        }
        if self.start is not None and self.end is not None:
            rows["events"] = f"{len(self.catalog):,} with {rows['events']}"
            rows["period"] = f"{show_time(self.start)} to {show_time(self.end)}"
            ending = "converged in" if self.converged else "NOT converged after"
            rows["fit"] = f"{ending} {self.iterations} iterations"
        if "ingredients" in self._settings:
            rows["ingredients"] = (
                ", ".join(self._settings["ingredients"]) or "none: the plain model"
            )
        rows["background"] = f"{self.background.per_day:.3g} events a day"
        rows["branching ratio"] = f"{self.branching_ratio:.2f}"
        rows["distances"] = f"in {self.units}"
        if self.axis_ratio != 1:
            rows["distances"] += f", axis ratio {self.axis_ratio:.3g} at θ = {self.theta:.1f}°"
        return rows

    def __repr__(self) -> str:
        return f"Model {self.name}" + "".join(f"\n  {k}: {v}" for k, v in self._summary().items())

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{name}</th><td>{html.escape(value)}</td></tr>"
            for name, value in self._summary().items()
        )
        return f"<table><tr><th colspan='2'>Model {html.escape(self.name)}</th></tr>{rows}</table>"
