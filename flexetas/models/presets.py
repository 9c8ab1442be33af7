"""Models from given parameters: any ETAS model, and the paper's simulation set-up."""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pandas as pd

from flexetas.arguments import number, positive
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.region import Region
from flexetas.core.background import Background
from flexetas.fitters.parametric import EtasParameters
from flexetas.models.custom import checked_frame, given_model
from flexetas.models.model import Model
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.mesh import mesh_of

# The paper's 2,000 days to fit and 400 to forecast, after 2,000 that are discarded.
SYNTHETIC_START = "2000-01-01"
SYNTHETIC_SPLIT = str(np.datetime64(SYNTHETIC_START) + 2000)
SYNTHETIC_END = str(np.datetime64(SYNTHETIC_START) + 2400)


def etas_model(
    region: Region,
    *,
    min_magnitude: float,
    background_rate: float,
    k: float,
    a: float,
    c: float,
    p: float,
    d: float,
    q: float | None,
    gamma: float = 0.0,
    tau: float | None = None,
    axis_ratio: float = 1.0,
    theta: float = 0.0,
    b_value: float = 1.0,
    max_magnitude: float = 9.5,
    units: str = "km",
) -> Model:
    """An ETAS model with a uniform background of `background_rate` events a day in the region.

    An event m above `min_magnitude` triggers k e^(a m) (Δt + c)^(−p) e^(−Δt/τ) f(Δs) events a day.
    With D = d e^(γ m), f = (q − 1) / (π D) · (1 + Δs² / D)^(−q); or, if q is None, the Gaussian of
    variance D. c and τ are in days and d in squared `units`. Without `tau` there is no taper. The
    names are those of a fitted model's `estimates`.
    """
    plane, threshold = checked_frame(region, units, min_magnitude)
    parameters = EtasParameters(
        k=number(0, closed=True)("k", k),
        a=number(-10, 10)("a", a),
        c=positive("c", c),
        p=number(0, 10, closed=True)("p", p),
        d=positive("d", d),
        q=None if q is None else number(1, 20)("q", q),
        gamma=number(0, 5, closed=True)("gamma", gamma),
        tau=np.inf if tau is None or tau == np.inf else positive("tau", tau),
    )
    productivity, triggering = parameters.parts(Lattice.wide(plane.km), threshold)
    given = {
        name: value for name, value in asdict(parameters).items() if value not in (None, np.inf)
    }
    given["background_rate"] = positive("background_rate", background_rate)
    model = given_model(
        "etas-uniform",
        plane,
        threshold,
        Background.uniform(plane, background_rate),
        productivity,
        triggering,
        axis_ratio=axis_ratio,
        theta=theta,
        b_value=b_value,
        max_magnitude=max_magnitude,
    )
    return replace(
        model,
        _settings={
            "units": units,
            "space_kernel": "gaussian" if q is None else "power-law",
            "magnitude_scaling": parameters.gamma != 0,
            "taper": "tau" in given,
        },
        _estimates=pd.Series(given).rename_axis("parameter").to_frame("estimate"),
    )


@cache
def synthetic_model() -> Model:
    """The paper's simulation set-up: ETAS on [0, 6]² with a background of two levels.

    Its κ = 0.2 exp(1.7 (m − 4)) counts offspring over all time; the model's own κ is 27% less,
    since it counts those of the first 100 years.
    """
    c, p = 0.0327, 1.0947
    model = etas_model(
        Region.box(0, 6, 0, 6),
        min_magnitude=4,
        background_rate=0.6,
        k=0.2 * (p - 1) * c ** (p - 1),
        a=1.7,
        c=c,
        p=p,
        d=0.00204,
        q=1.668,
        max_magnitude=10,
        units="degrees",
    )
    mesh = mesh_of(model.plane, 300, 300)

    def between(nodes: np.ndarray, low: float, high: float) -> np.ndarray:
        # Half on an edge, so that the interpolated steps have the right integral.
        degrees = np.round(nodes + 3, 9)
        return (np.sign(degrees - low) - np.sign(degrees - high)) / 2

    rate = np.outer(
        between(mesh.y, 1, 5), 0.0125 * between(mesh.x, 1, 5) + 0.05 * between(mesh.x, 3, 5)
    )
    return replace(model, name="etas", background=Background.on_mesh(mesh, rate))


def synthetic_catalog(seed: int = 0) -> Catalog:
    """One catalog of the paper's simulation study, from SYNTHETIC_START to SYNTHETIC_END."""
    whole = synthetic_model().simulate(
        np.datetime64(SYNTHETIC_START) - 2000, SYNTHETIC_END, seed=seed
    )
    table = whole.between(SYNTHETIC_START, SYNTHETIC_END).table
    # Rows are counted anew, and a discarded parent becomes part of the history.
    moved = table["parent"] - (len(whole) - len(table))
    table["parent"] = np.where(table["parent"] < 0, -1, np.where(moved < 0, -2, moved))
    return Catalog(
        table, region=whole.region, start=SYNTHETIC_START, end=SYNTHETIC_END, min_magnitude=4
    )
