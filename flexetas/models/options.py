"""Checking the numbers and choices that a user passes, with messages that give the fix."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from flexetas.errors import InputError
from flexetas.models.names import INGREDIENTS, RIVALS

Check = Callable[[str, Any], Any]


def number(
    low: float, high: float = math.inf, *, whole: bool = False, closed: bool = False
) -> Check:
    """A check for a finite number above `low` (or at it, if `closed`) and at most `high`."""

    def check(name: str, value: Any) -> float:
        finite = isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value)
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


def ingredients(name: str, value: Any) -> list[str] | None:
    """A check for a list of `auto`'s ingredients, or None."""
    if value is None:
        return None
    if not isinstance(value, list | tuple | set | frozenset):
        raise InputError(f"{name} must be a list such as ['depth', 'ellipse'], not {value!r}.")
    names = [choice(*INGREDIENTS)(f"Each of the {name}", each) for each in value]
    for rivals in RIVALS:
        if rivals.issubset(names):
            raise InputError(f"{' and '.join(sorted(rivals))} replace each other. Choose one.")
    return names


positive = number(0)
finite = number(-math.inf)
flag = choice(True, False)
