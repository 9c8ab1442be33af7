"""A forecast as the USGS's forecast.json, by version 3 of its specification."""

from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.stats import nbinom

from flexetas import __version__
from flexetas.aftershocks import words
from flexetas.aftershocks.mainshock import size_of
from flexetas.aftershocks.numbers import Numbers, fractiles
from flexetas.catalogs.selection import STORAGE_ERROR
from flexetas.catalogs.times import show_time
from flexetas.numerics import TINY

LEVELS = np.arange(2, 199) / 200
BAR_LABELS = (0, 1, 2, 5, 10, 20, 50, 100, 200, 500)
# The format always has the first magnitudes, and may have the others.
REQUIRED, OPTIONAL = (3.0, 4.0, 5.0), (6.0, 7.0, 8.0)


def usgs_content(forecast: Numbers) -> dict[str, Any]:
    sequence, model = forecast.sequence, forecast.model
    size = size_of(sequence.mainshock)
    magnitudes = [*REQUIRED, *(m for m in OPTIONAL if m <= forecast.table.loc["year"].index.max())]
    since = sequence.source.select(region=model.region, max_depth=model.max_depth)
    recorded = since.magnitude[since.time > sequence.mainshock.time[0]]
    is_mainshock = sequence.largest is sequence.mainshock
    return {
        "creationTime": _milliseconds(sequence.at),
        "expireTime": _milliseconds(forecast.futures["year"].end),
        "advisoryTimeFrame": "1 Week",
        "template": "Mainshock" if is_mainshock else "Earthquake of Interest",
        "injectableText": _commentary(forecast),
        "observations": [
            {"magnitude": m, "count": int(np.sum(recorded >= m - STORAGE_ERROR))}
            for m in magnitudes
        ],
        "model": {
            "name": f"flexetas {__version__}, {model.name}",
            "reference": "#url",
            "parameters": _parameters(forecast),
        },
        "fractileProbabilities": LEVELS.tolist(),
        "barLabels": list(BAR_LABELS),
        "forecast": [
            {
                "timeStart": _milliseconds(runs.start),
                "timeEnd": _milliseconds(runs.end),
                "label": f"1 {window.title()}",
                "bins": [_bin(forecast, window, magnitude) for magnitude in magnitudes],
                "aboveMainshockMag": {
                    "magnitude": size,
                    "probability": float(forecast.table.loc[(window, size), "probability"]),
                },
            }
            for window, runs in forecast.futures.items()
        ],
    }


def _bin(forecast: Numbers, window: str, magnitude: float) -> dict[str, Any]:
    runs, chances = forecast.futures[window], forecast.table.loc[window, "probability"]
    threshold = forecast.model.min_magnitude
    if magnitude < threshold:
        ratio = 10 ** (forecast.model.magnitudes.b_value * (threshold - magnitude))
        shape = gamma_shape(np.array([each.counts() for each in forecast.futures.values()]))
        counts, chance = with_smaller_events(runs.counts(), chances[threshold], ratio, shape)
    elif magnitude > runs.max_magnitude:
        counts, chance = np.zeros(1, dtype=int), 0.0
    else:
        counts, chance = runs.counts(magnitude), float(chances[magnitude])
    low, median, high = fractiles(counts, chance, (0.025, 0.5, 0.975)).tolist()
    return {
        "magnitude": magnitude,
        "probability": chance,
        "median": median,
        "p95minimum": low,
        "p95maximum": high,
        "fractileValues": fractiles(counts, chance, LEVELS).tolist(),
        "barPercentages": _bars(counts, chance),
    }


def gamma_shape(counts: np.ndarray) -> float:
    """The shape r that suits counts[window, run] best, as negative binomial ones.

    With one r for all windows, an extrapolated chance rises with the window as the model's does.
    """
    means = counts.mean(axis=1, keepdims=True)

    def misfit(log_shape: float) -> float:
        shape = np.exp(log_shape)
        return -nbinom.logpmf(counts, shape, shape / (shape + means)).sum()

    # From a spread of twelve times the mean to one of 2%.
    return float(np.exp(minimize_scalar(misfit, bounds=(-5, 8), method="bounded").x))


def with_smaller_events(
    counts: np.ndarray, chance: float, ratio: float, shape: float
) -> tuple[np.ndarray, float]:
    """Each run's count, and the chance of any event, where `ratio` times as many are counted.

    A run's count N is Poisson, with a mean that differs from run to run by a gamma law of shape r.
    Given N, that mean is gamma with shape r + N, and so the further events are negative binomial.
    """
    mean = max(counts.mean(), chance, TINY)
    success = (shape + mean) / (shape + mean * ratio)
    further = np.random.default_rng(0).negative_binomial(shape + counts, success)
    return counts + further, float(1 - (1 - chance) * success**shape)


def _bars(counts: np.ndarray, chance: float) -> list[int]:
    """Whole percentages that sum to 100. The format reads over 99% as 100, and under 1% as 0."""
    some = 100 if chance > 0.99 else 0 if chance < 0.01 else int(100 * chance + 0.5)
    more = [min(round(100 * np.mean(counts >= label)), some) for label in BAR_LABELS[2:]]
    return (-np.diff([100, some, *more, 0])).tolist()


def _commentary(forecast: Numbers) -> str:
    model = forecast.model
    text = "The counts are of all earthquakes in the region, whether aftershocks or not."
    if not model.region.is_box:
        text += " The region is an outline within the rectangle that is given."
    if model.min_magnitude > REQUIRED[0]:
        text += (
            f" Below magnitude {model.min_magnitude:g} the catalog may miss events, and the "
            f"forecast is extrapolated with a b-value of {model.magnitudes.b_value:.2f}."
        )
    return f"{text} {words.last_event(forecast)} {words.DISCLAIMER}"


def _parameters(forecast: Numbers) -> dict[str, Any]:
    sequence, model, year = forecast.sequence, forecast.model, forecast.futures["year"]
    west, east, south, north = model.region.bounds
    turns = 360 * ((west + 180) // 360)
    return {
        "title": words.title(sequence),
        "magMain": size_of(sequence.mainshock),
        "mainshockTime": _milliseconds(sequence.mainshock.time[0]),
        "lastEventTime": _milliseconds(sequence.source.time[-1]),
        "regionType": "rectangle",
        "regionMinLat": south,
        "regionMaxLat": north,
        "regionMinLon": west - turns,
        "regionMaxLon": east - turns,
        "b": model.magnitudes.b_value,
        "minMagnitude": model.min_magnitude,
        "maxMagnitude": year.max_magnitude,
        "trainStart": show_time(sequence.training.start),  # type: ignore[arg-type]
        "trainEnd": show_time(sequence.training.end),  # type: ignore[arg-type]
        "trainEvents": len(sequence.training),
        "runs": year.runs,
    } | ({} if model.max_depth is None else {"maxDepth": model.max_depth})


def _milliseconds(time: np.datetime64) -> int:
    return int(time.astype("datetime64[ms]").astype(np.int64))
