"""Reaching the fixed point of a slow iteration in fewer steps."""

from collections import deque
from collections.abc import Callable
from itertools import pairwise

import numpy as np

from flexetas.engine.threads import Array
from flexetas.numerics import TINY

# Steps are blended below this change. Any earlier, a blend would head for unstable fixed points.
MIXED_BELOW = 0.03
MIXED_STEPS = 10
# Where this many blends have done harm, the iteration goes back to SQUAREM.
MOST_SETBACKS = 3


class Squarem:
    """Squared extrapolation from two plain steps (Varadhan and Roland 2008)."""

    def __init__(self) -> None:
        self.longest = 4.0

    def leap(
        self, first: Array, second: Array, third: Array, step: Callable[[Array], Array], room: int
    ) -> tuple[Array, Array]:
        """From three states in a row to a better one and the state after that.

        It takes one plain `step`, or two if there is `room` for three.
        """
        change, bend = second - first, third - 2 * second + first
        size = np.linalg.norm(change)
        length = float(np.clip(size / (np.linalg.norm(bend) + TINY), 1, self.longest))
        state = first + 2 * length * change + length**2 * bend
        following = step(state)
        if length == self.longest:
            self.longest *= 2
        if room < 3 or length == 1:
            return state, following
        # One plain step damps what the leap overshot. A leap that landed badly is dropped.
        if np.linalg.norm(following - state) <= 3 * length * size:
            return following, step(following)
        self.longest = max(length / 4, 2.0)
        return third, step(third)


class Anderson:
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
