"""The pairs of parent and child that an ETAS fit sees in its catalog, and those that it expects.

Both are tables with the columns parent (a row of the catalog), day (the child's), lag in days,
east and north (km on the ground, from the parent), and weight (a number of offspring).
"""

import numpy as np
import pandas as pd

from flexetas.catalogs.times import days_between
from flexetas.fitters.parametric import EtasParameters
from flexetas.models.model import Model
from flexetas.numerics import TINY
from flexetas.numerics.plane import KM_PER_DEGREE
from flexetas.numerics.sampling import even_counts

# With this many parents for each child, and this many imagined children, the chance of the draws
# is small beside that of the catalog.
MOST_PARENTS, IMAGINED_CHILDREN = 50, 60_000


def etas_law(model: Model) -> EtasParameters:
    """The parameters of a fitted `etas`."""
    return EtasParameters(**model.estimates["estimate"].drop("background_rate").to_dict())


def seen_pairs(
    model: Model, children: np.ndarray, horizon: float, random: np.random.Generator
) -> pd.DataFrame:
    """The parents of these children within `horizon` days, weighted by p_ij.

    The further column `child` is a position in `children`.
    """
    law, events = etas_law(model), model.catalog
    assert law.q is not None
    days, excess = days_between(model.start, events.time), events.magnitude - model.min_magnitude
    longitude, latitude = model.region.unwrap(events.longitude), events.latitude
    squeeze, area = np.cos(np.radians(latitude)), law.d * np.exp(law.gamma * excess)
    height = np.exp(law.a * excess) / area
    triggered = 1 - model.events["background_probability"].to_numpy()
    rows = []
    for child, i in enumerate(children):
        earlier = slice(np.searchsorted(days, days[i]))
        lag = days[i] - days[earlier]
        east = KM_PER_DEGREE * (longitude[i] - longitude[earlier]) * squeeze[earlier]
        north = KM_PER_DEGREE * (latitude[i] - latitude[earlier])
        rate = height[earlier] * (1 + (east**2 + north**2) / area[earlier]) ** -law.q
        rate *= (lag + law.c) ** -law.p * np.exp(-lag / law.tau)
        probability = (lag < horizon) * triggered[i] * rate / (rate.sum() + TINY)
        # A parent less likely than this is kept at random, and then stands for the others too.
        least = probability.sum() / MOST_PARENTS + TINY
        j = np.flatnonzero(even_counts(np.minimum(probability / least, 1), random))
        columns = child, j, days[i], lag[j], east[j], north[j], np.maximum(probability[j], least)
        rows.append(np.column_stack(np.broadcast_arrays(*columns)))
    names = ["child", "parent", "day", "lag", "east", "north", "weight"]
    return pd.DataFrame(np.vstack(rows), columns=names).astype({"child": int, "parent": int})


def expected_pairs(model: Model, horizon: float, random: np.random.Generator) -> pd.DataFrame:
    """Children imagined for the fitted events, within `horizon` days, the region and the period.

    A sum over them stands for an integral of the triggered rate, whatever the region's shape.
    """
    law, events = etas_law(model), model.catalog
    assert law.q is not None
    excess = events.magnitude - model.min_magnitude
    kappa = law.k * np.exp(law.a * excess)
    draws = even_counts(IMAGINED_CHILDREN * kappa / kappa.sum(), random)
    parent = np.repeat(np.arange(len(events)), draws)
    when, how_far, which_way = random.random((3, len(parent)))

    # Lags are drawn evenly in ln(lag + c), and weighted by Omori's law.
    span = np.log1p(horizon / law.c)
    lag = law.c * np.expm1(span * when)
    omori = span * (lag + law.c) ** (1 - law.p) * np.exp(-lag / law.tau)
    area = law.d * np.exp(law.gamma * excess[parent])
    # Past e^50 times the kernel's area, a child is off the Earth anyway.
    distance = np.sqrt(area * np.expm1(np.minimum(np.log1p(-how_far) / (1 - law.q), 50)))
    east, north = distance * np.cos(2 * np.pi * which_way), distance * np.sin(2 * np.pi * which_way)

    day = days_between(model.start, events.time)[parent] + lag
    latitude = events.latitude[parent]
    turn = east / KM_PER_DEGREE / np.cos(np.radians(latitude))
    kept = model.region.contains(events.longitude[parent] + turn, latitude + north / KM_PER_DEGREE)
    kept &= (np.abs(turn) < 180) & (day < days_between(model.start, model.end))
    weight = omori * kappa.sum() / IMAGINED_CHILDREN
    columns = {"parent": parent, "day": day, "lag": lag, "east": east, "north": north}
    return pd.DataFrame(columns | {"weight": weight})[kept]
