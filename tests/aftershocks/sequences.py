"""A made-up sequence, and ways to change it."""

import numpy as np
import pandas as pd

import flexetas as fx
from flexetas.studies import aftershock_sequence

SHOCK, AT = np.datetime64("2020-06-15T08:30", "us"), np.datetime64("2020-06-16T08:30", "us")
HOUR, DAY = np.timedelta64(1, "h"), np.timedelta64(1, "D")


def plus(table, *events):
    columns = ["time", "longitude", "latitude", "magnitude"]
    return pd.concat([table, pd.DataFrame(events, columns=columns)], ignore_index=True)


def chosen(table, mainshock="big", at=AT, **options):
    return aftershock_sequence(fx.Catalog(table), mainshock, at, **options)


def text_of(shown):
    return " ".join(repr(shown).split())
