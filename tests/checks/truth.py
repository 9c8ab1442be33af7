"""Small models whose truth is known."""

import numpy as np
import pandas as pd

import flexetas as fx

BOX = fx.Region.box(10, 12, 40, 42)
DATE_LINE = fx.Region.box(179, 181, -21, -19)
TRIANGLE = fx.Region.polygon([(10, 40), (12.3, 40.2), (10.9, 42.1)])


def day(number):
    return np.datetime64("2020-01-01", "us") + np.timedelta64(round(number * 86400e6), "us")


def etas(region=BOX, **changes):
    parameters = {"background_rate": 1, "k": 0.015, "a": 1.4, "c": 0.01, "p": 1.2, "d": 20, "q": 2}
    return fx.etas_model(region, **{"min_magnitude": 4, "max_magnitude": 7} | parameters | changes)


def shock(region=BOX, time=-0.1, magnitude=7.2):
    """One large event near the middle of the region, in a catalog that reaches day 0 at least."""
    longitude, latitude = region.centre
    event = {"time": day(time), "longitude": longitude - 0.03, "latitude": latitude - 0.16}
    catalog = fx.Catalog(pd.DataFrame([event | {"magnitude": magnitude}]))
    return catalog.with_coverage(covered=(None, day(0)))
