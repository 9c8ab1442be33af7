"""Ranking millions of forecast values against a few hundred levels, without sorting them."""

import numpy as np

from flexetas.engine.threads import kernel

_BUCKETS = 1 << 15


@kernel
def rank_bins(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """The bin of each value: 2k + 1 if it equals level k, 2k if it lies just below level k.

    `levels` rise strictly, and values above them all get 2·len(levels). Both arrays are
    contiguous, float64 and not negative.
    """
    # Such floats are ordered like their bit patterns, whose leading bits are nearly a logarithm.
    # A table over those bits leaves most values with no level to compare against.
    sign_off = np.int64(0x7FFFFFFFFFFFFFFF)
    keys = values.view(np.int64)
    marks = levels.view(np.int64) & sign_off
    lowest, span = marks[0], marks[-1] - marks[0]
    shift = 0
    while span >> shift >= _BUCKETS:
        shift += 1
    first = np.zeros(_BUCKETS + 3, np.int32)
    for mark in marks:
        first[((mark - lowest) >> shift) + 2] += 1
    for bucket in range(1, len(first)):
        first[bucket] += first[bucket - 1]

    bins = np.empty(len(keys), np.int64)
    for i in range(len(keys)):
        key = keys[i] & sign_off
        bucket = min(max((key - lowest) >> shift, -1), _BUCKETS) + 1
        low, high = first[bucket], first[bucket + 1]
        tied = 0
        while low < high:
            middle = (low + high) >> 1
            if marks[middle] < key:
                low = middle + 1
            else:
                high = middle
                if marks[middle] == key:
                    tied = 1
        bins[i] = 2 * low + tied
    return bins
