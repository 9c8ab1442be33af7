"""Cutting a region into boxes that each hold an equal share of the background events."""

import numpy as np

from flexetas.engine.threads import Array


def cut(box: Array, places: Array, weights: Array, count: int) -> tuple[Array, Array]:
    """Rows (west, east, south, north) of `count` boxes that fill `box`, and each place's box.

    `places` has rows (longitude, latitude). Each cut runs across the places' longer extent.
    """
    if count == 1:
        return box[None], np.zeros(len(places), int)
    on_ground = places * [np.cos(np.radians(box[2:].mean())), 1]
    axis = int(np.argmax(np.diag(np.cov(on_ground.T, aweights=weights, ddof=0))))
    first, ranked = count // 2, np.argsort(places[:, axis])
    shares = np.cumsum(weights[ranked]) / weights.sum()
    edge = np.interp(first / count, shares, places[ranked, axis])
    below, low, high = places[:, axis] <= edge, box.copy(), box.copy()
    low[2 * axis + 1] = high[2 * axis] = edge
    zones = np.empty(len(places), int)
    low, zones[below] = cut(low, places[below], weights[below], first)
    high, zones[~below] = cut(high, places[~below], weights[~below], count - first)
    return np.vstack([low, high]), zones + first * ~below
