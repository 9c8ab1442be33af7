"""The loop that every fitter shares: E step, M step, accelerated, until nothing changes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from flexetas.engine.threads import Array
from flexetas.fitters.e_step import Expectation, Pairs, Terms
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.background import Background
from flexetas.parts.productivity import Productivity
from flexetas.parts.triggering import Triggering
from flexetas.process.detection import Detection

# Groups of parents are listed anew, for the model so far, as the change falls below these.
REGROUP_AT = (0.03, 3e-4)
REGROUP_AFTER_PLAIN_STEPS = (1, 4)


@dataclass(frozen=True)
class Control:
    """How a fit is run. `on_iteration` is called with the latest change in the probabilities."""

    grouping: str = "auto"
    tolerance: float = 1e-3
    max_iterations: int = 500
    on_iteration: Callable[[float], None] = lambda change: None


class Estimator(Protocol):
    """An M step. Its state is one vector, scaled like the square roots of counts."""

    @property
    def pairs(self) -> Pairs:
        """The pairs that the E step runs over."""

    def terms(self, state: Array) -> Terms:
        """What the E step needs, for any finite state."""

    def update(self, state: Array, expectation: Expectation) -> Array:
        """The next state."""


class Solution(NamedTuple):
    """The last state, its E step, and how the iteration ended."""

    state: Array
    expectation: Expectation
    iterations: int
    converged: bool


@dataclass(frozen=True, eq=False)
class Estimate:
    """What a fitter found, from which `fit` makes a Model.

    `chosen` are the options that it set itself, and `ellipse` is the typical (η, θ). `caveats`
    become warnings.
    """

    background: Background
    productivity: Productivity
    triggering: Triggering
    anisotropy: Anisotropy
    pairs: Pairs
    solution: Solution
    table: pd.DataFrame = field(default_factory=pd.DataFrame)
    chosen: dict[str, Any] = field(default_factory=dict)
    ellipse: tuple[float, float | None] = (1.0, None)
    caveats: tuple[str, ...] = ()
    detection: Detection | None = None


def iterate(
    estimator: Estimator, state: Array, control: Control, plain_steps: int = 0, regroup: bool = True
) -> Solution:
    """Find the fixed point: until one plain step changes no probability by the tolerance.

    Every two plain steps are followed by a squared extrapolation (SQUAREM), which is dropped if
    it lands further from the fixed point. The first `plain_steps` are not accelerated.
    """
    pairs, iterations = estimator.pairs, 0
    regroupings = [max(REGROUP_AT[0], control.tolerance)] if regroup and pairs.grouped else []
    if regroupings and control.tolerance < REGROUP_AT[1] / 4:
        regroupings.append(REGROUP_AT[1])
    if pairs.grouped and pairs.listings is None:
        pairs.regroup(estimator.terms(state))

    def step(state: Array) -> tuple[Expectation, Array]:
        nonlocal iterations
        iterations += 1
        expectation = pairs.expect(estimator.terms(state))
        return expectation, estimator.update(state, expectation)

    longest = 4.0
    before, middle = step(state)
    while iterations < min(plain_steps, control.max_iterations - 1):
        if iterations in REGROUP_AFTER_PLAIN_STEPS:
            pairs.regroup(before.terms, before.intensity, leeway=10)
        state, (before, middle) = middle, step(middle)
    while iterations < control.max_iterations:
        after, last = step(middle)
        change = float(np.abs(after.background_probability - before.background_probability).max())
        control.on_iteration(change)
        if regroupings and (change < regroupings[0] or iterations > control.max_iterations / 2):
            regroupings.pop(0)
            pairs.regroup(after.terms, after.intensity)
        elif change < control.tolerance and pairs.largest_change(before, after) < control.tolerance:
            return Solution(middle, after, iterations, True)
        if iterations == control.max_iterations:
            return Solution(middle, after, iterations, False)
        first, bend = middle - state, last - 2 * middle + state
        size = np.linalg.norm(first)
        length = float(np.clip(size / (np.linalg.norm(bend) + 1e-300), 1, longest))
        state = state + 2 * length * first + length**2 * bend
        before, middle = step(state)
        if length == longest:
            longest *= 2
        if iterations < control.max_iterations - 1 and length > 1:
            # One plain step damps what the extrapolation overshot.
            landed = np.linalg.norm(middle - state) <= 3 * length * size
            state = middle if landed else last
            longest = longest if landed else max(length / 4, 2.0)
            before, middle = step(state)
    return Solution(state, before, iterations, False)
