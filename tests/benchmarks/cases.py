"""One measurement for each process, so that its peak memory is its own. Prints JSON."""

import json
import os
import resource
import subprocess
import sys
import tempfile
import warnings
from dataclasses import replace
from functools import partial
from pathlib import Path
from unittest import mock

import numba
import numpy as np

import flexetas as fx
from flexetas.core.background import Background
from flexetas.engine.rates import rate_at_points
from flexetas.fitters import paper
from flexetas.models import fitting
from flexetas.models.forecasting import forecast_pieces
from flexetas.models.presets import synthetic_model
from flexetas.studies.study_file import get_study
from tests.benchmarks import reading
from tests.benchmarks.unit import pass_seconds, seconds


def peak_megabytes():
    bytes_per_unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * bytes_per_unit / 1e6


def fitted(catalog, name, **options):
    return fx.fit(catalog, name, theta=65.79 if name == "VN-2:1" else None, **options)


def timed_fit(catalog, name, then=lambda model: {}):
    assemble, last = fitting.assemble, {}

    def noting(*arguments):
        pairs, terms = arguments[-2].pairs, arguments[-2].solution.expectation.terms
        last["step"] = pairs.points, pairs.sources, pairs.lattice, terms
        return assemble(*arguments)

    # A short fit first loads the compiled code.
    fitted(catalog[:300].with_coverage(covered="/"), name, pairs="grouped")
    # The paper's models are timed even on a catalog so crowded that they would refuse it.
    with (
        mock.patch.object(fitting, "assemble", noting),
        mock.patch.object(paper, "LEAST_BACKGROUND", 0),
    ):
        time, model = seconds(lambda: fitted(catalog, name, progress=False))
    return {
        "model": name,
        "events": len(catalog),
        "seconds": time,
        "megabytes": peak_megabytes(),
        "converged": model.converged,
        "iterations": model.iterations,
        "pass_seconds": pass_seconds(catalog),
        "probability_error": probability_error(model, *last["step"]),
    } | then(model)


def probability_error(fit, points, sources, lattice, terms):
    """The largest error in p_ii = μ_i / λ_i of 1,000 events, against the sum over all parents."""
    rows = slice(None, None, max(len(points) // 1000, 1))
    found = fit.events["background_probability"].to_numpy()
    model = terms.weights, terms.table, terms.scaling, lattice.axes
    intensity = terms.background[rows] + rate_at_points(points[rows].copy(), sources, *model)
    return float(abs(found[rows] - terms.background[rows] / intensity).max())


def split(name):
    study = get_study(name)
    catalog = study.catalog()
    return study, catalog, catalog.between(study.train_start, study.train_end)


def japan_b(name):
    return timed_fit(split("japan-b")[2], name)


def san_jacinto():
    return timed_fit(get_study("san-jacinto").catalog(), "VN-2:1")


def southern_california():
    """SCEDC's local earthquakes, as southern_california.csv in FLEXETAS_DATA: about 232,000."""
    file = Path(os.environ.get("FLEXETAS_DATA", "")) / "southern_california.csv"
    region = fx.Region.box(-122, -114, 32, 37)
    catalog = fx.read_catalog(file).select(region=region, min_magnitude=1.5)
    last_day = "2019-10-10", "2019-10-11"

    def learning(model):
        model.forecast(catalog, model.end, model.end + np.timedelta64(1, "D"), cell_size=1)
        return {
            "likelihood": seconds(lambda: model.likelihood(catalog, model.end, last_day[1]))[0],
            "forecast": seconds(lambda: model.forecast(catalog, *last_day))[0],
        }

    return timed_fit(catalog.between("1985-01-01", "2014-01-01"), "auto", learning)


def five_years():
    """Daily forecasts of Japan by a model that learns, in pieces as the command makes them."""
    study, _, training = split("japan-a")
    catalog = replace(study, forecast_end="2015-01-01").catalog()
    model = fx.fit(training)
    pieces = forecast_pieces(model, catalog, "2010-01-01", "2015-01-01")
    time, _ = seconds(lambda: sum(float(piece["rate"].sum()) for piece in pieces), 1)
    return {"seconds": time, "megabytes": peak_megabytes()}


def simulated_catalog(events, crowding=1):
    """The paper's simulation, run until it has this many events. `crowding` multiplies its μ."""
    events, factor, model = int(events), float(crowding), synthetic_model()
    rate = replace(model.background.rate, values=model.background.rate.values * factor)
    model = replace(model, background=Background(rate, model.background.per_day * factor))
    start = np.datetime64("2000-01-01")
    catalog = model.simulate(start, start + int(1.5 * events / factor), seed=0)
    return catalog.between(start, catalog.time[events])


def growth():
    """auto, fitted to 2,000 simulated events, and used after 20,000 and 200,000 more."""
    catalog = simulated_catalog(202_001)
    model, times = fx.fit(catalog.between(catalog.start, catalog.time[2_000])), {}
    for since in (300, 20_000, 200_000):
        end = catalog.time[2_000 + since]
        known, period = catalog.select(end=end), (model.end, end)
        work = {
            "forecast": partial(model.forecast, known, end, end + np.timedelta64(1, "D")),
            "likelihood": partial(model.likelihood, known, *period),
            "diagnose": partial(fx.diagnose, model, known, *period),
        }
        times[since] = {name: seconds(each, 1)[0] for name, each in work.items()}
    return {name: times[200_000][name] / small for name, small in times[20_000].items()}


def simulated(name, *size):
    return timed_fit(simulated_catalog(*size), name)


def threads():
    training = split("japan-b")[2]
    fitted(training[:300].with_coverage(covered="/"), "VN-2:1", pairs="grouped")
    times = {1: [], 2: []}
    for count in (1, 2) * 2:
        numba.set_num_threads(count)
        times[count].append(seconds(lambda: fitted(training, "VN-2:1"), 1)[0])
    return {"speedup": min(times[1]) / min(times[2])}


def forecasts():
    study, catalog, training = split("japan-b")
    models = fitted(training, "VN-2:1"), fitted(training, "CS-1:1")

    def forecast(model, kind):
        return model.forecast(catalog, study.forecast_start, study.forecast_end, kind=kind)

    measured = {"pass_seconds": pass_seconds(training)}
    for kind in ("start-of-day", "expected"):
        measured[kind] = seconds(lambda kind=kind: fx.score(forecast(models[0], kind), catalog))[0]
    both = [forecast(model, "expected") for model in models]
    measured["compare"] = seconds(lambda: fx.compare(*both, catalog, samples=2000))[0]
    return measured


def in_passes_of_japan_b(**measured):
    return measured | {"pass_seconds": pass_seconds(split("japan-b")[2])}


def fine_grid():
    """auto's `expected` forecast of the first day after Chile C's training."""
    study, catalog, training = split("chile-c")
    model, day = fx.fit(training), (study.train_end, study.train_end + np.timedelta64(1, "D"))
    model.forecast(catalog, *day, cell_size=0.5)
    coarse, fine = (
        seconds(lambda size=size: model.forecast(catalog, *day, cell_size=size))[0]
        for size in (0.1, 0.02)
    )
    return in_passes_of_japan_b(seconds=fine, coarse_seconds=coarse)


def diagnose():
    """A plain auto, checked on the first events of San Jacinto, to which it was fitted."""
    catalog, times = get_study("san-jacinto").catalog(), {}
    for events in (300, 2_000, 20_000):
        first = catalog.between(catalog.start, catalog.time[events])
        model = fx.fit(first, ingredients=[], tolerance=0.01)
        times[events] = seconds(lambda m=model, c=first: fx.diagnose(m, c))[0]
    return {"seconds": times[20_000], "small_seconds": times[2_000]}


def first_fit():
    """auto on Chile A. The caller gives numba an empty cache."""
    training = split("chile-a")[2]
    first, later = (seconds(lambda: fx.fit(training), repeats)[0] for repeats in (1, 3))
    return {"seconds": first - later, "warm_seconds": later}


def aftershocks():
    """The command of the book's how-to, from the start of Python to the written report."""
    with tempfile.TemporaryDirectory() as folder:
        study = replace(get_study("japan-a"), forecast_end=get_study("japan-b").train_end)
        study.source(study).save(file := Path(folder) / "japan.csv")
        command = [sys.executable, "-m", "flexetas", "aftershocks", file, "--quiet"]
        command += ["--mainshock", "2011-03-11T05:46", "--at", "2011-03-12T06:00", "--out", folder]
        kept = Path(numba.config.CACHE_DIR or Path(fx.__file__).parent)

        def run():
            before = sorted(kept.rglob("*.nbc"))
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            return sorted(kept.rglob("*.nbc")) != before

        time, compiled = seconds(run, 1)
        return in_passes_of_japan_b(seconds=seconds(run, 1)[0] if compiled else time)


def csv():
    return {"ratio": reading.measure()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", fx.FlexetasWarning)
    print(json.dumps(globals()[sys.argv[1]](*sys.argv[2:])))
