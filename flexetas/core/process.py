"""The parts of a model with the region and thresholds in which they hold: all that λ needs."""

from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.events import MAGNITUDES
from flexetas.catalogs.region import Region
from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.numerics.plane import Plane


@dataclass(frozen=True, eq=False, repr=False)
class Process:
    """λ(x, y, t) = μ(x, y) + Σ_{t_j < t} α(x_j, y_j) κ(m_j) g(x − x_j, y − y_j, t − t_j).

    `catalog` holds the fitted events, and with them the period and the thresholds. With
    `outside_parents` the fit took events outside the region as parents, so μ holds no inflow.
    """

    name: str
    plane: Plane
    background: Background
    productivity: Productivity
    triggering: Triggering
    anisotropy: Anisotropy
    magnitudes: MagnitudeLaw
    catalog: Catalog
    outside_parents: bool = field(default=False, kw_only=True)

    def __post_init__(self) -> None:
        for part in fields(self):
            object.__setattr__(self, part.name, _read_only(getattr(self, part.name)))

    def __setstate__(self, state: dict[str, Any]) -> None:
        # Pickling and deep copies make arrays writable again.
        self.__dict__.update(state)
        self.__post_init__()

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
    def branching_ratio(self) -> float:
        """Direct offspring of an average event within 100 years: mean α × mean κ × ∫ g."""
        places = self.plane.project(self.catalog.longitude, self.catalog.latitude)
        alpha = self.productivity.by_place
        mean_alpha = alpha(*places).mean() if len(self.catalog) else alpha.values.mean()
        law = self.magnitudes
        mean_kappa = law.probabilities @ self.productivity.by_magnitude(law.values)
        return float(mean_alpha * mean_kappa * self.triggering.total)

    @property
    def background_per_day(self) -> float:
        """The integral of μ over the region: background events a day."""
        return self.background.per_day

    def background_rate(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """μ in events per km² and day. Outside the region it is that of the nearest edge."""
        rate = self.background.rate(*self.plane.place(longitude, latitude))
        return rate / self.plane.km2_per_area(latitude)

    def relative_productivity(self, longitude: ArrayLike, latitude: ArrayLike) -> Array:
        """α: the factor by which an event here has more offspring than κ says."""
        return self.productivity.by_place(*self.plane.place(longitude, latitude))

    def ellipse(self, longitude: ArrayLike, latitude: ArrayLike) -> tuple[Array, Array]:
        """η, and θ in degrees counterclockwise from east, of a parent here."""
        x, y = self.plane.place(longitude, latitude)
        cosine, sine = self.anisotropy.cosine(x, y), self.anisotropy.sine(x, y)
        return np.exp(np.hypot(cosine, sine)), np.degrees(np.arctan2(sine, cosine)) / 2 % 180

    def magnitude_productivity(self, magnitude: ArrayLike) -> Array:
        """κ: an event of this magnitude has α · κ · ∫ g direct offspring on average."""
        low, high = MAGNITUDES
        values = arguments.numbers("magnitude", magnitude)
        if np.any((values < low) | (values > high)):
            raise InputError(f"A magnitude must lie between {low} and {high}.")
        return self.productivity.by_magnitude(values)

    def triggering_density(self, distance: ArrayLike, lag: ArrayLike) -> Array:
        """g per square of `units` and day, at elliptical distance Δs and lag Δt in days.

        Where distance scales with magnitude, this is for a parent at the threshold.
        """
        return self.triggering(distance, lag)


def _read_only(value: Any) -> Any:
    """A part with read-only arrays. They are copies, since a fitter may reuse its own."""
    if isinstance(value, np.ndarray) and value.flags.writeable:
        value = value.copy()
        value.flags.writeable = False
    elif is_dataclass(value) and not isinstance(value, type):
        inner = {each.name: _read_only(getattr(value, each.name)) for each in fields(value)}
        if any(new is not getattr(value, name) for name, new in inner.items()):
            return replace(value, **inner)
    return value
