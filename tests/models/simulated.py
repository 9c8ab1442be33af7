"""Known models, catalogs simulated from them, and fits that several tests share."""

from dataclasses import asdict, replace
from functools import cache

import numpy as np
import pandas as pd

import flexetas as fx
from tests.twins.etas import Etas

START = np.datetime64("2000-01-01", "us")
BOX = fx.Region.box(10, 13, 40, 42)
L_SHAPE = fx.Region.polygon([(10, 40), (13, 40), (13, 40.93), (11.26, 41.1), (11.1, 42), (10, 42)])
IN_KM = Etas(k=0.02, a=1.3, c=0.01, p=1.2, d=4.0, q=1.8)
IN_DEGREES = replace(IN_KM, d=0.002)
KINDS = ("VN-2:1", "CS-1:1", "etas", "etas-uniform", "histogram", "auto")


def day(number):
    return START + np.round(np.multiply(number, 86400e6)).astype("timedelta64[us]")


def days(catalog):
    return (catalog.time - START) / np.timedelta64(1, "D")


def true_model(law=IN_KM, region=BOX, background_rate=0.3, **others):
    others = {"units": "km" if law.d > 0.1 else "degrees", "max_magnitude": 7} | others
    return fx.etas_model(
        region, min_magnitude=4, background_rate=background_rate, **asdict(law), **others
    )


def catalog_of(time, longitude, latitude, magnitude, **selection):
    columns = np.broadcast_arrays(day(np.atleast_1d(time)), longitude, latitude, magnitude)
    names = "time", "longitude", "latitude", "magnitude"
    return fx.Catalog(pd.DataFrame(dict(zip(names, columns, strict=True))), **selection)


@cache
def small_catalog():
    """About 300 events in 500 days, and 60 more days to forecast."""
    return true_model().simulate(START, day(560), seed=1)


def theta_for(name):
    return {"theta": 30} if ":" in name else {}


@cache
def fitted(name):
    return fx.fit(small_catalog().between(START, day(500)), name, **theta_for(name))
