"""Finding stretches of time, areas and ranges of values that are too empty to be chance.

Real rates drift, so each test supposes that the true rate may be only half the expected one.
"""

import numpy as np
from numpy.typing import ArrayLike

DRIFT = 2
FALSE_ALARMS = 1e-3
RECENT = 30  # events from which a pace is read
SHORTEST_SILENCE = 0.1  # days
# Events in one month and one cell of this grid count as one, since they may be one sequence.
CELLS_A_SIDE, MONTH = 16, 30.0
MOST_WEIGHED = 20_000
OUTERMOST = 20


def improbable(expected: ArrayLike, tries: float) -> np.ndarray:
    """Whether none, where so many are expected, is too rare for the worst of so many tries."""
    return np.asarray(expected) / DRIFT > np.log(max(tries, 1) / FALSE_ALARMS)


def in_paces(days: np.ndarray, lengths: np.ndarray) -> np.ndarray:
    """The silence after each event, in units of the gaps just before it; 0 where that is unsure.

    Aftershocks thin out gradually. The last few gaps show a burst that was already ending.
    """
    rows = np.arange(len(days))
    pace = np.maximum(*[(days - days[np.maximum(rows - n, 0)]) / n for n in (RECENT, 5)])
    known = (lengths > SHORTEST_SILENCE) & (rows >= RECENT) & (pace > 0)
    return np.divide(lengths, pace, out=np.zeros(len(days)), where=known)


def rates_around(days: np.ndarray, silences: np.ndarray) -> np.ndarray:
    """Events a day among the RECENT events nearest to each silence, a row [start, end)."""
    distances = np.maximum(silences[:, :1] - days, days - silences[:, 1:])
    reach = np.sort(distances, axis=1)[:, :RECENT][:, -1]
    before = np.clip(silences[:, 0] - days[0], 0, reach)
    after = np.clip(days[-1] - silences[:, 1], 0, reach)
    return min(RECENT, len(days)) / np.maximum(before + after, SHORTEST_SILENCE)


def quiet_rate(lengths: np.ndarray) -> float:
    """Events a day between sequences, from the gaps between events; 0 if they are too few.

    For a Poisson process this is 2 Σ g / Σ g², to which the short gaps of sequences add little.
    The longest gaps are left out if they dwarf the rest, lest a hole excuse itself. They stay if
    the rest take up under a tenth of the time, as one sequence in a quiet region does.
    """
    lengths = np.sort(lengths[lengths > 0])
    if len(lengths) < RECENT:
        return 0.0
    sums, squares = np.cumsum(lengths), np.cumsum(lengths**2)
    # The rate is lowered by its own error, which is large if a few gaps fill the time.
    rates = 2 * sums / squares / (1 + 2 * np.sqrt(squares) / sums)
    holes = np.flatnonzero(improbable(lengths[1:] * rates[:-1], len(lengths)))
    holes = holes[(holes >= 0.9 * len(lengths)) & (sums[holes] > 0.1 * sums[-1])]
    return float(rates[holes[0] if len(holes) else -1])


def independent_places(days: np.ndarray, x: np.ndarray, y: np.ndarray) -> np.ndarray:
    """Rows (x, y, weight) of events, or of a sample, in which a sequence weighs about 1."""
    days, x, y = (values[:: 1 + len(days) // MOST_WEIGHED] for values in (days, x, y))
    if not len(days):
        return np.empty((0, 3))
    column, row = (np.floor((v - v.min()) / (np.ptp(v) + 1e-9) * CELLS_A_SIDE) for v in (x, y))
    key = (days // MONTH * CELLS_A_SIDE + column) * CELLS_A_SIDE + row
    _, group, sizes = np.unique(key, return_inverse=True, return_counts=True)
    return np.column_stack([x, y, 1 / sizes[group]])


def emptiest_box(x: np.ndarray, y: np.ndarray, places: np.ndarray) -> tuple[np.ndarray, float]:
    """The box without events that holds most of the weight of `places`, and its share of that.

    The box is (west, east, south, north), with its sides at quantiles of the places.
    """
    weights, levels = places[:, 2], np.linspace(0, 1, CELLS_A_SIDE + 1)
    edges = [
        np.unique(np.quantile(values, levels, weights=weights, method="inverted_cdf"))
        for values in places.T[:2]
    ]
    if min(map(len, edges)) < 2:
        return np.zeros(4), 0.0

    def in_every_box(counts: np.ndarray) -> np.ndarray:
        below = np.pad(counts.cumsum(0).cumsum(1), ((1, 0), (1, 0)))
        strips = below[None] - below[:, None]
        return np.triu(strips[:, :, None] - strips[:, :, :, None])

    expected = in_every_box(np.histogram2d(places[:, 0], places[:, 1], edges, weights=weights)[0])
    expected[in_every_box(np.histogram2d(x, y, edges)[0]) != 0] = 0
    west, east, south, north = np.unravel_index(np.argmax(expected), expected.shape)
    box = np.r_[edges[0][[west, east]], edges[1][[south, north]]]
    return box, float(expected.max() / weights.sum())


def straight_edge(across: np.ndarray, along: np.ndarray, limit: float) -> float | None:
    """The greatest `across`, if events crowd along that line and stop well short of `limit`.

    Seismicity fades out; only a selection ends it on a meridian or a parallel.
    """
    if len(across) < 5 * OUTERMOST:
        return None
    outer = np.argpartition(across, -OUTERMOST)[-OUTERMOST:]
    edge, depth, extent = across.max(), np.ptp(across[outer]), np.ptp(across)
    length = np.subtract(*np.quantile(along[outer], [0.75, 0.25]))
    sharp = depth < 0.05 * extent and length > 3 * depth
    return float(edge) if sharp and limit - edge > max(10 * depth, 0.1 * extent) else None
