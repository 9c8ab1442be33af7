"""Estimating from magnitudes alone how much less a catalog saw at times than it sees now.

A change of rate leaves the mix of magnitudes as it is, and a change of detection does not. With
the chance q of `Detection`, an event at the limit M has the magnitude m with the probability

    f(m) q(m − M) / D(M),    where D(M) = Σ_m f(m) q(m − M).

f may have any shape, so a catalog that is always incomplete in the same way counts as steady.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import log_expit

from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.engine.threads import Array
from flexetas.extensions.detection import CODA_STEP, Detection, coda_limits
from flexetas.numerics import TINY
from flexetas.numerics.steps import Steps

# From a cut at one magnitude to the gradual fading of a sparse network.
WIDTHS = (0.15, 0.06, 0.015)
# The prior of the coda's offset, which is 4.5 in California (Helmstetter, Kagan and Jackson 2006).
CODA, CODA_DEVIATION = 4.5, 0.5
CODAS = np.arange(3.0, 7.55, CODA_STEP)
# The lasting limit may change between any two of this many blocks of events. Each change costs this
# log-likelihood, which chance gives in about one steady catalog in a hundred.
BLOCKS, COST_OF_A_CHANGE = 400, 10.0
# Limits are tried at half the coda's step, from this far below the smallest magnitude.
LIMIT_STEP, BELOW = CODA_STEP / 2, 0.6
ROUNDS = 5


class _Trial(NamedTuple):
    """The best fit for one width. `lasting` has each event's row of the limits."""

    log_likelihood: float
    width: float
    coda: float
    lasting: Array
    frequencies: Array


def estimated_detection(
    times: Array, magnitudes: Array, fitted: Array
) -> tuple[Detection, MagnitudeLaw]:
    """The detection, and the law of magnitudes at its latest limit.

    Only the `fitted` events inform them, but all events, which are in time order, have codas.
    """
    pooled = MagnitudeLaw.estimate(magnitudes[fitted])
    limits = np.arange(pooled.values[0] - BELOW, magnitudes.max(), LIMIT_STEP)
    loudest = coda_limits(times, magnitudes, CODAS[0], limits[0])(times[fitted])
    times = times[fitted]
    columns = np.searchsorted((pooled.values[1:] + pooled.values[:-1]) / 2, magnitudes[fitted])
    trials = [_best_for(width, pooled, limits, columns, loudest) for width in WIDTHS]
    # A sharper edge must earn its place, since it is the less forgiving.
    best = max(trials, key=lambda trial: trial.log_likelihood - WIDTHS.index(trial.width))

    firsts = np.flatnonzero(np.diff(best.lasting)) + 1
    lasting = Steps((times[firsts - 1] + times[firsts]) / 2, limits[best.lasting[np.r_[0, firsts]]])
    latest = float(lasting.values[-1])
    seen = np.exp(log_expit((pooled.values - latest) / best.width))
    law = replace(pooled, frequencies=best.frequencies * seen)
    return Detection.of(lasting, best.width, best.coda, latest, law), law


def _best_for(
    width: float, pooled: MagnitudeLaw, limits: Array, columns: Array, loudest: Array
) -> _Trial:
    """Improve the coda, the lasting limits and f in turn.

    `columns` are the events' places among the law's magnitudes, and `loudest` the limits that
    the first of CODAS would give them.
    """
    log_q = log_expit((pooled.values - limits[:, None]) / width)
    q, frequencies = np.exp(log_q), pooled.frequencies
    lasting, coda = np.zeros(len(columns), int), CODA
    in_coda = np.flatnonzero(loudest > -np.inf)

    def coda_rows(coda: float) -> Array:
        rows = np.rint((loudest[in_coda] - (coda - CODAS[0]) - limits[0]) / LIMIT_STEP)
        return np.clip(rows, 0, len(limits) - 1).astype(int)

    for _ in range(ROUNDS):
        log_chance = log_q - np.log(q @ frequencies + TINY)[:, None]
        fits = [
            log_chance[np.maximum(lasting[in_coda], coda_rows(each)), columns[in_coda]].sum()
            for each in CODAS
        ] - 0.5 * ((CODAS - CODA) / CODA_DEVIATION) ** 2
        coda = float(CODAS[np.argmax(fits)])
        rows = np.zeros(len(columns), int)
        rows[in_coda] = coda_rows(coda)
        calm = limits[rows] < pooled.values[0] - 2 * width
        lasting = _lasting_rows(log_chance, columns, calm)
        rows = np.maximum(rows, lasting)
        # A magnitude's frequency is its count over the chances that it has had to be seen.
        events_at = np.bincount(rows, minlength=len(limits))
        for _ in range(20):
            chances = (events_at / (q @ frequencies + TINY)) @ q
            frequencies = pooled.frequencies / (chances + TINY)
            frequencies /= frequencies.sum()

    log_chance = log_q - np.log(q @ frequencies + TINY)[:, None] + np.log(frequencies + TINY)
    cost = COST_OF_A_CHANGE * np.count_nonzero(np.diff(lasting))
    cost += 0.5 * ((coda - CODA) / CODA_DEVIATION) ** 2
    return _Trial(log_chance[rows, columns].sum() - cost, width, coda, lasting, frequencies)


def _lasting_rows(log_chance: Array, columns: Array, calm: Array) -> Array:
    """Each event's row of the likeliest lasting limits, judged by the `calm` events (Viterbi)."""
    count = min(BLOCKS, max(calm.sum(), 1))
    blocks = np.maximum(np.cumsum(calm) - 1, 0) * count // max(calm.sum(), 1)
    counts = np.zeros((count, log_chance.shape[1]))
    np.add.at(counts, (blocks[calm], columns[calm]), 1)
    # totals[block, row] is the best log-likelihood so far of a path that ends at that row.
    totals = counts @ log_chance.T
    # Of limits that fit alike, the lowest is taken.
    totals[0] -= 1e-3 * np.arange(len(log_chance))
    for block in range(1, count):
        before = totals[block - 1]
        totals[block] += np.maximum(before, before.max() - COST_OF_A_CHANGE)
    path = np.full(count, np.argmax(totals[-1]))
    for block in range(count - 2, -1, -1):
        stays = totals[block, path[block + 1]] >= totals[block].max() - COST_OF_A_CHANGE
        path[block] = path[block + 1] if stays else np.argmax(totals[block])
    return path[blocks]
