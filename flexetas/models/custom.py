"""A Model from a researcher's own functions."""

from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flexetas.arguments import finite, number, positive
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.productivity import Productivity, magnitude_nodes
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.models.model import Model
from flexetas.numerics.fields import Curve, Field
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.mesh import Mesh, mesh_with_spacing
from flexetas.numerics.plane import Plane

Surface = Callable[[Array, Array], ArrayLike]
# Functions of place are tabulated at this many steps along the region's diagonal.
MESH_STEPS = 600


def custom_model(
    region: Region,
    *,
    min_magnitude: float,
    background: Surface | float,
    productivity: Callable[[Array], ArrayLike],
    triggering: Surface,
    relative_productivity: Surface | None = None,
    distance_scaling: float = 0.0,
    axis_ratio: float = 1.0,
    theta: float = 0.0,
    b_value: float = 1.0,
    max_magnitude: float = 9.5,
    units: str = "km",
    name: str = "custom",
) -> Model:
    """The model λ = μ + Σ α κ g with your own functions, each of which takes and returns arrays.

    They are tabulated once, so the model forecasts, simulates and saves as a fitted one does.

    Parameters
    ----------
    region, min_magnitude
        Where the model holds, and the smallest magnitude that it counts.
    background
        μ(longitude, latitude) in events per day and square of `units`. A number instead is the
        whole region's events a day, spread evenly.
    productivity
        κ(magnitude). An event has α · κ · ∫ g direct offspring on average.
    triggering
        g(distance, lag) per day and square of `units`, for distances in `units` and lags in days.
        It need not integrate to 1. It is flat within 2 m and 0.01 s, and ends at 100 years.
    relative_productivity
        α(longitude, latitude); by default 1.
    distance_scaling
        A parent m above `min_magnitude` triggers exp(distance_scaling · m) times as far.
    axis_ratio, theta
        Distance is elliptical, with its long axis `theta` degrees counterclockwise from east.
    b_value, max_magnitude
        The Gutenberg–Richter law of simulated magnitudes.
    units
        "km", on a local projection, or "degrees".
    name
        What figures and files call the model.

    Examples
    --------
    >>> import numpy as np
    >>> import flexetas as fx
    >>> model = fx.custom_model(
    ...     fx.Region.box(12, 14, 42, 44),
    ...     min_magnitude=3,
    ...     background=0.1,
    ...     productivity=lambda m: 0.5,
    ...     triggering=lambda r, t: np.exp(-r / 5) / (2 * np.pi * 5**2) * np.exp(-t),
    ... )
    >>> round(model.branching_ratio, 2)
    0.5
    """
    plane, threshold = checked_frame(region, units, min_magnitude)
    mesh = mesh_with_spacing(plane, plane.diameter / MESH_STEPS)
    if callable(background):
        mu = Background.on_mesh(mesh, _on_mesh("background", background, mesh))
        positive("The background's integral over the region", mu.per_day)
    else:
        mu = Background.uniform(plane, positive("background", background))

    magnitudes = magnitude_nodes(threshold)
    kappa = Curve(magnitudes, _values("productivity", productivity, magnitudes))
    alpha = Field.constant(1)
    if relative_productivity is not None:
        alpha = mesh.field(_on_mesh("relative_productivity", relative_productivity, mesh))

    lattice = Lattice.wide(plane.km)
    distance, lag = np.meshgrid(lattice.distance.nodes, lattice.lag.nodes, indexing="ij")
    table = _values("triggering", triggering, distance, lag)
    table[-2:] = table[:, -2:] = 0  # Every table of g ends in zeros.
    scaling = number(0, 2.5, closed=True)("distance_scaling", distance_scaling)
    return given_model(
        str(name),
        plane,
        threshold,
        mu,
        Productivity(kappa, alpha),
        Triggering.on(lattice, table, scaling),
        axis_ratio=axis_ratio,
        theta=theta,
        b_value=b_value,
        max_magnitude=max_magnitude,
    )


def checked_frame(region: Region, units: str, min_magnitude: float) -> tuple[Plane, float]:
    """The plane and the threshold of a model that is not fitted."""
    if not isinstance(region, Region):
        raise InputError(f"region must be a Region, such as Region.box(...), not {region!r}.")
    return Plane(region, units), number(-10, 9.9)("min_magnitude", min_magnitude)


def given_model(
    name: str,
    plane: Plane,
    threshold: float,
    background: Background,
    productivity: Productivity,
    triggering: Triggering,
    *,
    axis_ratio: float,
    theta: float,
    b_value: float,
    max_magnitude: float,
) -> Model:
    """A Model of these parts, with no training events."""
    axis_ratio, theta = number(1, closed=True)("axis_ratio", axis_ratio), finite("theta", theta)
    law = MagnitudeLaw.gutenberg_richter(
        threshold, number(0, 10)("b_value", b_value), finite("max_magnitude", max_magnitude)
    )
    no_events = pd.DataFrame(
        {"time": np.array([], "datetime64[us]"), "longitude": [], "latitude": [], "magnitude": []}
    )
    return Model(
        name,
        plane,
        background,
        productivity,
        triggering,
        Anisotropy.uniform(axis_ratio, theta),
        law,
        Catalog(no_events, region=plane.region, min_magnitude=threshold),
        theta=theta if axis_ratio != 1 else None,
        axis_ratio=axis_ratio,
        _settings={"units": plane.units},
    )


def _on_mesh(name: str, function: Surface, mesh: Mesh) -> Array:
    """Each node's mean of four points round it, so that a step keeps its integral."""
    x, y = np.meshgrid(mesh.x, mesh.y)
    dx, dy = np.array(mesh.spacing) / 4
    total = np.zeros(mesh.shape)
    for east, north in ((-dx, -dy), (-dx, dy), (dx, -dy), (dx, dy)):
        inside = np.clip(x + east, x.min(), x.max()), np.clip(y + north, y.min(), y.max())
        longitude, latitude = mesh.plane.unproject(*inside)
        total += _values(name, function, longitude, latitude)
    return total / 4


def _values(name: str, function: Callable[..., ArrayLike], *arguments: Array) -> Array:
    """A user's function at arrays of one shape."""
    try:
        values = np.array(np.broadcast_to(function(*arguments), arguments[0].shape), float)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{name} must be a function that takes {len(arguments)} NumPy array(s) and returns one "
            f"of the same shape, but: {error}. Wrap a function of single numbers in np.vectorize."
        ) from error
    wrong = ~np.isfinite(values) | (values < 0)
    if wrong.any():
        where = ", ".join(f"{each[wrong][0]:.4g}" for each in arguments)
        raise InputError(
            f"{name}({where}) is {values[wrong][0]:g}. It must be finite, and not negative."
        )
    return values
