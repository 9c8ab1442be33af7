"""A background whose level drifts through time."""

from dataclasses import dataclass

from flexetas.numerics.fields import Curve


@dataclass(frozen=True, eq=False)
class Drift:
    """The background is level(t) · μ(x, y), in days from the start of training.

    ln level is taken to be a random walk, whose `variance` grows by this much a day. A fitted
    model's level is 1 as its training ends, so μ is the latest background.
    """

    level: Curve
    variance: float
