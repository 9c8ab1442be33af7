"""The loop: parts from probabilities, and probabilities from parts, until they agree."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from flexetas.core.e_step import Expectation, Pairs, Terms
from flexetas.engine.threads import Array
from flexetas.numerics.acceleration import Anderson, Squarem
from flexetas.numerics.pairs import LARGE_FROM, Regrouping


@dataclass(frozen=True)
class Control:
    """How a fit is run. `tolerance` is the paper's ε, and `grouping` says how pairs are summed.

    "exact" sums every pair. "grouped" lets one term stand for many distant parents, which moves a
    probability by under 0.01, and "auto" does that only for more than 1,500 events.

    `on_iteration` is called with the latest change in the probabilities, and `on_stage` with a few
    words for each stage of a fit that has several. Unless it is `thorough`, a fit ends when the
    p_ii have settled, without a look at the p_ij.
    """

    grouping: str = "auto"
    tolerance: float = 1e-3
    max_iterations: int = 500
    on_iteration: Callable[[float], None] = lambda change: None
    on_stage: Callable[[str], None] = lambda stage: None
    thorough: bool = True


class Estimator(Protocol):
    """A way to estimate the parts. What it passes from step to step is one vector."""

    @property
    def pairs(self) -> Pairs:
        """The pairs that the E step runs over."""

    def terms(self, vector: Array) -> Terms:
        """What the E step needs. Acceleration may ask this for any finite vector."""

    def update(self, vector: Array, expectation: Expectation) -> Array:
        """The next vector, from the E step of this one."""


class Solution(NamedTuple):
    """The last vector, its E step, and how the iteration ended."""

    vector: Array
    expectation: Expectation
    iterations: int
    converged: bool


class _PlainStep:
    """One round of the algorithm. It counts its calls, and keeps the latest E step."""

    def __init__(self, estimator: Estimator) -> None:
        self.estimator, self.count = estimator, 0

    def __call__(self, vector: Array) -> Array:
        self.count += 1
        self.found = self.estimator.pairs.expect(self.estimator.terms(vector))
        return self.estimator.update(vector, self.found)


def iterate(
    estimator: Estimator,
    first: Array,
    control: Control,
    plain_steps: int = 0,
    regroup: bool = True,
) -> Solution:
    """Step from the vector `first` until one step changes no probability by the tolerance.

    Two things save time. After the first `plain_steps`, each two steps are followed by a leap
    along their path, which leaves the fixed point where it is. And where far parents are summed in
    groups, the groups are made anew as the model takes shape, unless `regroup` is false.
    """
    pairs, step, limit = estimator.pairs, _PlainStep(estimator), control.max_iterations
    regrouping = Regrouping(pairs, control.tolerance, limit, regroup)
    squarem, anderson, large = Squarem(), Anderson(), len(pairs.points) > LARGE_FROM
    if not pairs.ready:
        pairs.regroup(estimator.terms(first).triggers)

    second = step(first)
    while step.count < min(plain_steps, limit - 1):
        regrouping.early(step.count, step.found.terms.triggers, step.found.intensity)
        first, second = second, step(second)

    # Each round begins with second = step(first), so `before` and `after` are one plain step apart.
    while step.count < limit:
        before = step.found
        third = step(second)
        after = step.found
        change = float(np.abs(after.background_probability - before.background_probability).max())
        control.on_iteration(change)
        regrouped = regrouping.if_due(change, step.count, after.terms.triggers, after.intensity)
        settled = not regrouped and change < control.tolerance
        if settled and control.thorough:
            settled = pairs.largest_change(before, after) < control.tolerance
        if settled or step.count == limit:
            return Solution(second, after, step.count, settled)

        if large and regrouped:
            first, second = third, step(third)
        elif large and regrouping.finished and anderson.suits(change):
            # In a large fit, the last probability would take SQUAREM many steps to settle.
            first = anderson.following(first, second, third)
            second = step(first)
        else:
            first, second = squarem.leap(first, second, third, step, limit - step.count)
    return Solution(first, step.found, step.count, False)
