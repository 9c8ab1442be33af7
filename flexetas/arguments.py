"""Checking the numbers, choices and seeds that a user passes, with messages that give the fix."""

import datetime
import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from flexetas.errors import InputError

Check = Callable[[str, Any], Any]


def number(
    low: float, high: float = math.inf, *, whole: bool = False, closed: bool = False
) -> Check:
    """A check for a finite number above `low` (or at it, if `closed`) and at most `high`."""

    def check(name: str, value: Any) -> float:
        real = isinstance(value, Real) and not isinstance(value, bool | np.timedelta64)
        finite = real and math.isfinite(value)
        if finite and (low < value <= high or (closed and value == low)):
            if not whole:
                return float(value)
            if value == int(value):
                return int(value)
        limits = [f"{'at least' if closed else 'above'} {low:g}"] * (low > -math.inf)
        limits += [f"at most {high:g}"] * (high < math.inf)
        kind = "a whole number" if whole else "a number"
        raise InputError(
            f"{name} must be {kind} {' and '.join(limits)}".rstrip() + f", not {value!r}."
        )

    return check


def choice(*allowed: Any) -> Check:
    """A check for one of a few values."""

    def check(name: str, value: Any) -> Any:
        if np.ndim(value) == 0 and value in allowed:
            return allowed[allowed.index(value)]
        raise InputError(f"{name} must be {' or '.join(map(repr, allowed))}, not {value!r}.")

    return check


positive = number(0)
finite = number(-math.inf)
flag = choice(True, False)


def numbers(name: str, value: Any) -> np.ndarray:
    """One number or an array of them, as floats."""
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a number or an array of numbers.") from None


def in_days(value: Any) -> Any:
    """A timedelta of Python, NumPy or pandas as a number of days; anything else as it is."""
    if not isinstance(value, datetime.timedelta | np.timedelta64):
        return value
    try:
        return float(value / np.timedelta64(1, "D"))
    except TypeError:
        raise InputError(f"{value!r} has no fixed length. Give a number of days.") from None


def seeded(seed: Any) -> np.random.Generator:
    """The generator for a seed; None gives other numbers every time."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed must be a whole number from 0 up, not {seed!r}.") from None
