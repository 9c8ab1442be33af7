"""One measurement for each process, so that its peak memory is its own. Prints JSON."""

import json
import resource
import sys
import warnings
from dataclasses import replace

import numba
import numpy as np

import flexetas as fx
from flexetas.models.presets import synthetic_model
from flexetas.parts.background import Background
from flexetas.studies.named import get_study
from tests.benchmarks import reading
from tests.benchmarks.unit import pass_seconds, seconds

MODEL = {"model": "VN-2:1", "theta": 65.79}


def peak_megabytes():
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def timed_fit(catalog, repeats=3, **options):
    # A short fit first loads the compiled code.
    fx.fit(catalog[:300], pairs="grouped", **options)
    time, model = seconds(lambda: fx.fit(catalog, **options), repeats)
    return {
        "events": len(catalog),
        "seconds": time,
        "megabytes": peak_megabytes(),
        "converged": model.converged,
        "iterations": model.iterations,
        "pass_seconds": pass_seconds(catalog),
        "probability_error": probability_error(model),
    }


def probability_error(model):
    """The largest error in p_ii = μ_i / λ_i of 1,000 events, against the sum over all parents."""
    if model.name != MODEL["model"]:
        return None
    events = model.events.iloc[:: max(len(model.catalog) // 1000, 1)]
    places = events["longitude"].to_numpy(), events["latitude"].to_numpy()
    intensity = model.intensity(model.catalog, *places, events["time"].to_numpy())
    exact = model.background_rate(*places) / intensity
    return float((events["background_probability"] - exact).abs().max())


def japan_b():
    study = get_study("japan-b")
    catalog = study.catalog()
    return study, catalog, catalog.between(study.train_start, study.train_end)


def fit(name="VN-2:1", repeats=3):
    return timed_fit(japan_b()[2], int(repeats), **MODEL | {"model": name})


def threads():
    training = japan_b()[2]
    fx.fit(training, **MODEL)
    times = {1: [], 2: []}
    for count in (1, 2) * 3:
        numba.set_num_threads(count)
        times[count].append(seconds(lambda: fx.fit(training, **MODEL), 1)[0])
    return {"speedup": float(np.median(np.divide(times[1], times[2])))}


def forecasts():
    study, catalog, training = japan_b()
    models = fx.fit(training, **MODEL), fx.fit(training, "CS-1:1")

    def forecast(model, kind):
        return model.forecast(catalog, study.forecast_start, study.forecast_end, kind=kind)

    measured = {"pass_seconds": pass_seconds(training)}
    for kind in ("start-of-day", "expected"):
        measured[kind] = seconds(lambda kind=kind: fx.score(forecast(models[0], kind), catalog))[0]
    both = [forecast(model, "expected") for model in models]
    measured["compare"] = seconds(lambda: fx.compare(*both, catalog, samples=2000))[0]
    return measured


def simulated(events, crowding=1):
    """The paper's simulation, run until it has this many events. `crowding` multiplies its μ."""
    events, factor, model = int(events), float(crowding), synthetic_model()
    rate = replace(model.background.rate, values=model.background.rate.values * factor)
    model = replace(model, background=Background(rate, model.background.per_day * factor))
    start = np.datetime64("2000-01-01")
    catalog = model.simulate(start, start + int(1.5 * events / factor), seed=0)
    catalog = catalog.between(start, catalog.time[events])
    return timed_fit(catalog, 3 if events < 50_000 else 1, **MODEL)


def san_jacinto():
    return timed_fit(get_study("san-jacinto").catalog(), 1, **MODEL)


def csv():
    return {"ratio": reading.measure()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", fx.FlexetasWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
