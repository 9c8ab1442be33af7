"""A learning model whose frozen parts are true, and sequences with a planted rupture."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import flexetas as fx
from flexetas.parts.ruptures import RuptureLaw
from flexetas.process.parents import parents_of
from flexetas.process.simulation import simulate_runs
from tests.models.simulated import BOX, IN_KM, START, catalog_of, day, days, true_model

LAW, SHOCK, EPICENTRE, MAGNITUDE = RuptureLaw(), 103.4, (11.0, 40.7), 7.5
# The rupture runs this far east and north from the epicentre, in degrees: about 100 km.
RUPTURE = (0.9, 0.6)


@cache
def frozen():
    truth = true_model(replace(IN_KM, k=0.01, d=30.0), max_magnitude=5.9)
    return replace(truth, catalog=truth.simulate(START, day(100), seed=0))


def learning():
    return replace(frozen(), ruptures=LAW)


@cache
def planted(factor, seed, until=112):
    """The training events, then a shock with `factor` times the usual direct aftershocks."""
    random, ages = np.random.default_rng(seed), np.geomspace(1e-5, until - SHOCK, 4000)
    count = 10 ** (LAW.productivity + LAW.productivity_slope * (MAGNITUDE - 7) + 0.5)
    blind = 10 ** (LAW.blind + LAW.blind_slope * (MAGNITUDE - 4 - 2.5))
    seen = np.minimum(ages / blind, 1) ** LAW.blind_power
    rate = factor * count * (ages + 0.005) ** -LAW.decay * seen
    ages = np.repeat(ages, random.poisson(rate * np.gradient(ages)))
    places = np.outer(random.random(len(ages)), RUPTURE) + EPICENTRE
    places += random.normal(0, 0.04, places.shape)
    direct = catalog_of(SHOCK + ages, *places.T, frozen().magnitudes.draw(len(ages), random))
    known = fx.Catalog(pd.concat([frozen().catalog.table, direct.table]))
    parents = parents_of(frozen(), known, day(100), day(until))
    others, _ = simulate_runs(frozen(), day(100), day(until), 1, random, parents, 10**5, given=True)
    others = fx.Catalog(others)
    age = days(others) - SHOCK
    others = others[(age < 0) | (random.random(len(age)) < np.abs(age / blind) ** LAW.blind_power)]
    tables = [known.table, others.table, catalog_of(SHOCK, *EPICENTRE, MAGNITUDE).table]
    table = pd.concat(tables)[["time", "longitude", "latitude", "magnitude"]]
    return fx.Catalog(table, region=BOX, start=START, end=day(until), min_magnitude=4)
