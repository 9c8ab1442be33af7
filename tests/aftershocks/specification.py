"""A checker of forecast.json, written from version 3 of the USGS's specification."""

import json

import numpy as np

DAYS = {"1 Day": 1, "1 Week": 7, "1 Month": 30, "1 Year": 365}
TOP = {"creationTime", "expireTime", "advisoryTimeFrame", "template", "injectableText"}
TOP |= {"observations", "model", "forecast", "fractileProbabilities", "barLabels"}
BIN = {"magnitude", "probability", "median", "p95minimum", "p95maximum"}
BIN |= {"fractileValues", "barPercentages"}


def are_integers(*values):
    """Their reader refuses 3.0."""
    return all(type(value) is int and value >= 0 for value in values)


def check_usgs(content):
    content = json.loads(json.dumps(content, allow_nan=False))
    assert set(content) == TOP
    assert are_integers(content["creationTime"], content["expireTime"], *content["barLabels"])
    assert content["advisoryTimeFrame"] in DAYS
    assert content["template"] in ("Mainshock", "Earthquake of Interest", "Swarm")
    assert "all earthquakes in the region" in content["injectableText"]
    assert content["fractileProbabilities"] == [round(0.01 + 0.005 * n, 3) for n in range(197)]
    assert content["barLabels"] == [0, 1, 2, 5, 10, 20, 50, 100, 200, 500]
    check_magnitudes(content["observations"])
    for seen in content["observations"]:
        assert set(seen) == {"magnitude", "count"} and are_integers(seen["count"])
    check_model(content["model"])

    assert [window["label"] for window in content["forecast"]] == list(DAYS)
    for window in content["forecast"]:
        assert set(window) == {"timeStart", "timeEnd", "label", "bins", "aboveMainshockMag"}
        assert are_integers(window["timeStart"], window["timeEnd"])
        assert window["timeEnd"] - window["timeStart"] == DAYS[window["label"]] * 86_400_000
        assert window["timeEnd"] <= content["expireTime"]
        assert set(window["aboveMainshockMag"]) == {"magnitude", "probability"}
        assert 0 <= window["aboveMainshockMag"]["probability"] <= 1
        check_magnitudes(window["bins"])
        for each in window["bins"]:
            check_bin(each, content["fractileProbabilities"], content["barLabels"])
    chances = [[each["probability"] for each in window["bins"]] for window in content["forecast"]]
    # Rounding alone may part two chances of 1.
    assert (np.diff(chances, axis=0) > -1e-9).all() and (np.diff(chances, axis=1) < 1e-9).all()


def check_magnitudes(rows):
    assert len(rows) >= 3
    assert [row["magnitude"] for row in rows] == [3, 4, 5, 6, 7, 8][: len(rows)]


def check_model(model):
    assert set(model) == {"name", "reference", "parameters"} and type(model["name"]) is str
    assert model["reference"] == "#url" or model["reference"].startswith("https://")
    given = model["parameters"]
    assert all(type(value) in (int, float, str, bool) for value in given.values())
    assert given["regionType"] == "rectangle"
    assert -90 <= given["regionMinLat"] < given["regionMaxLat"] <= 90
    assert -180 <= given["regionMinLon"] < min(given["regionMaxLon"], 180)


def check_bin(each, levels, labels):
    assert set(each) == BIN
    chance, values, bars = each["probability"], each["fractileValues"], each["barPercentages"]
    summary = [each[name] for name in ("p95minimum", "median", "p95maximum")]
    assert 0 <= chance <= 1 and are_integers(*summary, *values, *bars)
    assert values == sorted(values)
    assert summary == [values[levels.index(level)] for level in (0.025, 0.5, 0.975)]
    # A fractile is the least count whose cumulative chance reaches it.
    assert [value == 0 for value in values] == [level <= 1 - chance for level in levels]
    rounded = 100 if chance > 0.99 else 0 if chance < 0.01 else round(100 * chance)
    assert (len(bars), sum(bars), bars[0]) == (10, 100, 100 - rounded)
    # The fractiles leave out 1% at each end, and a bar is rounded.
    for label, below in zip(labels[1:], np.cumsum(bars), strict=False):
        assert abs(100 * np.mean(np.less(values, label)) - below) <= 2
