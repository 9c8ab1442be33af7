"""The memory that a fit will take, so that one which cannot finish is never started."""

import numpy as np
import psutil

from flexetas.engine.quotas import memory_quota
from flexetas.errors import InputError
from flexetas.numerics.pairs import MOST_PAIRS_KEPT, groups_for_each, is_grouped

BYTES_PER_PAIR = 9
# For each parent: its groups, for each doubling of the catalog; the rest of a fit; and, where
# completeness varies, its weights by lag in the five of auto's trials that are alive at once.
BYTES_PER_DOUBLING, BYTES_PER_PARENT, BYTES_IF_INCOMPLETE = 140, 2000, 5500


def needed_bytes(targets: int, parents: int, grouping: str, incomplete: bool = False) -> float:
    """About the most that a fit adds to the memory of the process."""
    pairs, each = targets * (parents - targets / 2), BYTES_PER_PARENT
    each += BYTES_IF_INCOMPLETE * incomplete
    if is_grouped(grouping, parents):
        pairs = min(pairs, targets * groups_for_each(targets))
        each += BYTES_PER_DOUBLING * np.log2(parents)
    elif pairs > MOST_PAIRS_KEPT:
        pairs = 0
    return float(BYTES_PER_PAIR * pairs + each * parents)


def free_bytes() -> float:
    """What the process can still take without swapping, within its job's or container's limit."""
    left = memory_quota() - psutil.Process().memory_info().rss
    return float(max(min(psutil.virtual_memory().available, left), 0))


def check_memory(targets: int, parents: int, grouping: str, incomplete: bool = False) -> None:
    needed = needed_bytes(targets, parents, grouping, incomplete)
    if needed > (free := free_bytes()):
        raise InputError(
            f"A fit of {parents:,} events needs about {needed / 1e9:.1f} GB of memory, and "
            f"{free / 1e9:.1f} GB are free. Close other programs, raise the magnitude threshold, "
            "or shorten the period." + " Or leave pairs at its default." * (grouping == "exact")
        )
