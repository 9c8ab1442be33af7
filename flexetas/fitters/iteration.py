"""The loop that every fitter shares: E step, M step, accelerated, until nothing changes."""

from collections import deque
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd

from flexetas.engine.threads import Array
from flexetas.fitters.e_step import LARGE_FROM, Expectation, Pairs, Terms
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.background import Background
from flexetas.parts.productivity import Productivity
from flexetas.parts.triggering import Triggering
from flexetas.process.detection import Detection

# Groups of parents are listed anew, for the model so far, as the change falls below these.
REGROUP_AT = (0.03, 3e-4)
REGROUP_AFTER_PLAIN_STEPS = (1, 4)
# Past LARGE_FROM targets, the first groups are coarse, so they are listed once more. The last
# probability also takes SQUAREM many steps to settle, so with the last groups, steps are mixed
# below a change of MIXED_BELOW. Any earlier, mixing would head for unstable fixed points as well.
LARGE_REGROUP_AT = (0.1, 5e-3)
MIXED_BELOW, MIXED_STEPS = 0.03, 10
# Where this many blends have done harm, the fit goes back to SQUAREM.
MOST_SETBACKS = 3


@dataclass(frozen=True)
class Control:
    """How a fit is run. `on_iteration` is called with the latest change in the probabilities.

    `on_stage` is called with a few words for each stage of a fit that has several. Unless it is
    `thorough`, a fit ends when the p_ii have settled, without a look at the p_ij.
    """

    grouping: str = "auto"
    tolerance: float = 1e-3
    max_iterations: int = 500
    on_iteration: Callable[[float], None] = lambda change: None
    on_stage: Callable[[str], None] = lambda stage: None
    thorough: bool = True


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


class _Mixing:
    """Anderson's acceleration: the blend of the latest steps whose blended change is least."""

    def __init__(self) -> None:
        self.steps: deque[tuple[Array, Array]] = deque(maxlen=MIXED_STEPS)
        self.setbacks = 0

    def suits(self, change: float) -> bool:
        return self.setbacks < MOST_SETBACKS and (bool(self.steps) or change < MIXED_BELOW)

    def following(self, *path: Array) -> Array:
        """The state to try after the plain steps along this path."""
        if self.steps and np.linalg.norm(path[-1] - path[-2]) > np.linalg.norm(self.steps[-1][1]):
            # The last blend did harm, so the steps before it are too far from here to help.
            self.steps.clear()
            self.setbacks += 1
        self.steps.extend((end, end - start) for start, end in pairwise(path))
        products = np.array([[a @ b for _, a in self.steps] for _, b in self.steps])
        products += np.diag(1e-8 * products.diagonal() + 1e-100)
        shares = np.linalg.solve(products, np.ones(len(products)))
        blend = np.zeros_like(path[-1])
        for share, (end, _) in zip(shares / shares.sum(), self.steps, strict=True):
            blend += share * end
        return blend


def iterate(
    estimator: Estimator, state: Array, control: Control, plain_steps: int = 0, regroup: bool = True
) -> Solution:
    """Find the fixed point: until one plain step changes no probability by the tolerance.

    Every two plain steps are followed by a squared extrapolation (SQUAREM), which is dropped if
    it lands further from the fixed point, or late in a large fit by a blend of the latest steps.
    The first `plain_steps` are not accelerated.
    """
    pairs, iterations = estimator.pairs, 0
    mixing = _Mixing() if len(pairs.points) > LARGE_FROM else None
    levels = LARGE_REGROUP_AT if mixing else REGROUP_AT[:1]
    regroupings = [max(level, control.tolerance) for level in levels if regroup and pairs.grouped]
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
            if mixing and iterations < control.max_iterations:
                state, (before, middle) = last, step(last)
                continue
        elif change < control.tolerance and (
            not control.thorough or pairs.largest_change(before, after) < control.tolerance
        ):
            return Solution(middle, after, iterations, True)
        if iterations == control.max_iterations:
            return Solution(middle, after, iterations, False)
        if mixing and not regroupings and mixing.suits(change):
            state = mixing.following(state, middle, last)
            before, middle = step(state)
            continue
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
