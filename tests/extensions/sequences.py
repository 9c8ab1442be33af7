"""A learning model whose frozen parts are true, and sequences with a planted rupture."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd
from scipy.special import expit

import flexetas as fx
from flexetas.core.simulation import simulate_runs
from flexetas.extensions.detection import CODA_DECAY, SATURATION, USUAL_CODA, USUAL_WIDTH
from flexetas.extensions.learning.law import LearningLaw
from flexetas.models.rates import rates_of
from tests.models.simulated import BOX, IN_KM, START, catalog_of, day, days, true_model

# Numbers of their own, so that no test moves when the package's are estimated again.
LAW = LearningLaw(
    productivity=-2.5,
    productivity_slope=0.05,
    depth_slope=-1,
    decay=1.1,
    onset=0.005,
    onset_slope=0.2,
    generic_events=15,
    variance=0.8,
    own_variance=2,
    memory=6,
    inheritance=0.2,
    shared_events=5,
    shared_memory=40,
    shared_days=5,
    most_offspring=0.6,
    size=0.7,
    size_slope=0.5,
    prior_events=2,
    echo=0.3,
    fading=0.4,
    drift=0.02,
    spread=0.25,
    decay_spread=0.15,
    family_spread=0.5,
)
# The law of the planted sequences, whose factor and decay are constant.
STEADY = replace(LAW, memory=1e9, inheritance=0, spread=0, decay_spread=0, family_spread=0)
SHOCK, EPICENTRE, MAGNITUDE = 103.4, (11.0, 40.7), 7.5
# The rupture runs this far east and north from the epicentre, in degrees: about 100 km.
RUPTURE = (0.9, 0.6)


@cache
def frozen():
    truth = true_model(replace(IN_KM, k=0.01, d=30.0), max_magnitude=5.9)
    return replace(truth, catalog=truth.simulate(START, day(100), seed=0))


def learning(law=LAW):
    return replace(frozen(), learning_law=law)


def joined(*catalogs, until=112):
    table = pd.concat([each.table for each in catalogs])
    table = table[["time", "longitude", "latitude", "magnitude"]]
    return fx.Catalog(table, region=BOX, start=START, end=day(until), min_magnitude=4)


def chance_seen(magnitude, age):
    limit = (MAGNITUDE + SATURATION) / 2 - USUAL_CODA - CODA_DECAY * np.log10(age)
    return expit((magnitude - limit) / USUAL_WIDTH)


@cache
def planted(factor, seed, until=112):
    """The training events, then a shock with `factor` times the usual direct aftershocks.

    Those trigger as the frozen model says, and the shock's coda hides some of all.
    """
    random, ages = np.random.default_rng(seed), np.geomspace(1e-5, until - SHOCK, 4000)
    usual = 10 ** (LAW.productivity + MAGNITUDE - 4 + LAW.productivity_slope * (MAGNITUDE - 6))
    rate = factor * usual * (ages + LAW.onset_at(4)) ** -LAW.decay
    ages = np.repeat(ages, random.poisson(rate * np.gradient(ages)))
    ages *= random.uniform(0.997, 1, len(ages))
    places = np.outer(random.random(len(ages)), RUPTURE) + EPICENTRE
    places += random.normal(0, 0.04, places.shape)
    law, period = frozen().magnitudes, (day(100), day(until))
    direct = catalog_of(SHOCK + ages, *places.T, law.draw(len(ages), random))
    rates = rates_of(frozen(), joined(frozen().catalog, direct, until=until), *period)
    others, _ = simulate_runs(rates, law, *period, runs=1, seed=random, given=True)

    later = joined(direct, fx.Catalog(others), until=until)
    age = days(later) - SHOCK
    seen = (age < 0) | (random.random(len(age)) < chance_seen(later.magnitude, np.abs(age)))
    shock = catalog_of(SHOCK, *EPICENTRE, MAGNITUDE)
    return joined(frozen().catalog, shock, later[seen], until=until)
