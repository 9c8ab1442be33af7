"""Random numbers from a user's seed."""

from typing import Any

import numpy as np

from flexetas.errors import InputError


def seeded(seed: Any) -> np.random.Generator:
    """The generator for a seed; None gives other numbers every time."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
