"""A fitted model: a background, a productivity and a triggering density, however estimated."""

from __future__ import annotations

import os
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import pandas as pd
from numpy.typing import ArrayLike

from flexetas.catalogs.catalog import Catalog, with_results
from flexetas.catalogs.events import COLUMNS
from flexetas.catalogs.region import show_bounds
from flexetas.catalogs.times import show_time
from flexetas.core.likelihood import Likelihood, log_likelihood
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.extensions.process import ExtendedProcess
from flexetas.models import forecasting, rates
from flexetas.models.saving import read_model, write_model
from flexetas.summary import Summarised

if TYPE_CHECKING:
    import xarray as xr


@dataclass(frozen=True, eq=False, repr=False)
class Model(ExtendedProcess, Summarised):
    """λ(x, y, t) = μ(x, y) + Σ_{t_j < t} α(x_j, y_j) κ(m_j) g(x − x_j, y − y_j, t − t_j).

    Get one from `fit`, `etas_model` or `load_model`. `catalog` holds the fitted events, and
    `theta` (degrees counterclockwise from east) and `axis_ratio` (η) describe the ellipse.
    `name` is the kind of model, and `converged` and `iterations` say how the fit ended.
    """

    theta: float | None = None
    axis_ratio: float = 1.0
    converged: bool = True
    iterations: int = 0
    _settings: dict[str, Any] = field(default_factory=dict)
    _attribution: pd.DataFrame = field(default_factory=pd.DataFrame)
    _estimates: pd.DataFrame = field(default_factory=pd.DataFrame)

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
        The catalog's own columns follow; one named like these gets the prefix `catalog_`.
        """
        return with_results(self.catalog, self._attribution)

    def intensity(
        self, catalog: Catalog, longitude: ArrayLike, latitude: ArrayLike, time: Any
    ) -> Array:
        """λ in events per km² and day, from the catalog's events strictly before each time."""
        return rates.intensity(self, catalog, longitude, latitude, time)

    def likelihood(
        self, catalog: Catalog, start: Any = None, end: Any = None, *, whole_plane: bool = False
    ) -> Likelihood:
        """The log-likelihood of the events in [start, end), by default the training period.

        All earlier events of the catalog are parents. `whole_plane` integrates g over the plane
        instead of the region, as the EarthquakeNPP benchmark does.

        Examples
        --------
        >>> import flexetas as fx
        >>> model = fx.studies.planted_model()
        >>> events = model.simulate("2000-01-01", "2001-01-01", seed=0)
        >>> model.likelihood(events, "2000-01-01", "2001-01-01").events == len(events)
        True
        """
        scored, start, _ = rates.scored_rates(self, catalog, start, end)
        return log_likelihood(scored, start, whole_plane)

    def forecast(
        self,
        catalog: Catalog,
        start: Any,
        end: Any,
        *,
        kind: str = "expected",
        cell_size: float | None = None,
        horizon: float = 1,
        corner: tuple[float, float] | None = None,
        max_magnitude: float | None = None,
        progress: bool = False,
    ) -> xr.Dataset:
        """`rate` in events per cell and day, for windows of `horizon` days that tile [start, end).

        Each window uses only the catalog's events before it. "expected" is the mean over the cell
        and the window, the window's own cascades included. "start-of-day" is the paper's: λ at the
        cell's midpoint as the window opens. `cell_size` is in degrees: by default 0.1, or less in
        a region under 2° wide. Grid lines cross at the longitude and latitude `corner`, by default
        the south-west corner of the region's bounds.
        `max_magnitude` ends the law of the window's own events, by default 1.5 above any so far.

        Examples
        --------
        >>> import flexetas as fx
        >>> model = fx.studies.planted_model()
        >>> events = model.simulate("2000-01-01", "2001-01-01", seed=0)
        >>> model.forecast(events, "2000-12-01", "2000-12-08", cell_size=0.5)["rate"].shape
        (7, 12, 12)
        """
        return forecasting.forecast(
            self,
            catalog,
            start,
            end,
            kind=kind,
            cell_size=cell_size,
            horizon=horizon,
            corner=corner,
            max_magnitude=max_magnitude,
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
        return rates.simulate(self, start, end, seed, history, max_magnitude)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the model and its fitted events to `path` as netCDF, for `load_model`."""
        events = self.events.iloc[:, : len(COLUMNS) + self._attribution.shape[1]]
        write_model(path, self, events, self._settings, self._estimates)

    def _summary(self) -> tuple[str, dict[str, str]]:
        depth = "" if self.max_depth is None else f", depth ≤ {self.max_depth:g} km"
        rows = {
            "region": show_bounds(self.region.bounds),
            "events": f"M ≥ {self.min_magnitude:g}{depth}",
        }
        if self.start is not None and self.end is not None:
            rows["events"] = f"{len(self.catalog):,} with {rows['events']}"
            rows["period"] = f"{show_time(self.start)} to {show_time(self.end)}"
        if self.iterations:
            ending = "converged in" if self.converged else "NOT converged after"
            rows["fit"] = f"{ending} {self.iterations} iterations"
        if self.detection and self.detection.stated:
            limits = self.detection.lasting.values
            rows["completeness"] = (
                f"M {limits.min():g} to {limits.max():g} in {len(limits):,} steps; "
                f"rates count every event of M ≥ {self.min_magnitude:g}, seen or not"
            )
        elif self.detection and len(self.detection.lasting.changes):
            shares = self.detection.shares(self.detection.lasting.values)
            rows["detection"] = f"{shares.min():.0%} to {shares.max():.0%} of the latest"
        if "ingredients" in self._settings:
            rows["ingredients"] = (
                ", ".join(self._settings["ingredients"]) or "none: the plain model"
            )
        if self.learning:
            rows["learning"] = "from the events after its training"
        rows["background"] = f"{self.background_per_day:.3g} events a day"
        if self.drift:
            levels = self.background_per_day * self.drift.level.y
            rows["background"] += f" at the end; from {levels.min():.3g} to {levels.max():.3g}"
        rows["branching ratio"] = f"{self.branching_ratio:.2f}"
        rows["distances"] = f"in {self.units}"
        if self.axis_ratio != 1:
            rows["distances"] += f", axis ratio {self.axis_ratio:.3g} at θ = {self.theta:.1f}°"
        return f"Model {self.name}", rows


def check_is_model(given: object) -> None:
    """Refuse anything but a Model, such as a path."""
    if not isinstance(given, Model):
        raise InputError(f"Expected a Model, not {type(given).__name__}. Use fit or load_model.")


def load_model(path: str | os.PathLike[str]) -> Model:
    """Read the file at `path`, which `Model.save` or `flexetas fit` of any release so far wrote.

    Examples
    --------
    >>> import flexetas as fx
    >>> fx.studies.planted_model().save("model.nc")
    >>> fx.load_model("model.nc").background_per_day
    0.3
    """
    return read_model(path, Model)
