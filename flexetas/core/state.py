"""The state of a model over a period: all that λ depends on, as data."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from flexetas.catalogs.catalog import Catalog
from flexetas.core.events import PlaneEvents
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.core.process import Process
from flexetas.engine.threads import Array
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps


class Sight:
    """What a catalog sees of the events. In the paper it sees them all."""

    @property
    def factor(self) -> Steps:
        """The factor on λ through time."""
        return Steps.constant(1)

    def as_of(self, time: float) -> "Sight":
        """The sight from a time on, as far as earlier events tell."""
        return self

    def chances(self, magnitudes: Array, times: Array) -> Array:
        """[time, magnitude]: the chance that an event is seen."""
        return np.ones((len(times), len(magnitudes)))

    def draw_magnitudes(
        self, law: MagnitudeLaw, times: Array, generator: np.random.Generator
    ) -> Array:
        """The magnitudes of events that are seen at these times."""
        return law.draw(len(times), generator)


@dataclass(frozen=True, eq=False)
class State:
    """λ(x, y, t) = seen(t) [level(t) μ(x, y) + Σ_{t_j < t} weights_j g(x − x_j, y − y_j, t − t_j)].

    Time is in days from the start of the period, and j runs over the `events`. `seen` is the
    share of the rate that the catalog records, and `level` lets the background drift. In the paper
    both are 1 and a weight is α·κ, so its state changes only by gaining parents.

    The paper also knows every event. Here `covered` is 0 where the catalog sees nothing, and the
    rows may stand in for events of such a time: `multiplicity` is how far each is a real event.
    From the day `unknown_from` on nothing stands in, so what follows must allow for those days.
    """

    model: Process
    events: PlaneEvents
    weights: Array
    multiplicity: Array
    level: Curve = field(default_factory=lambda: Curve.constant(1))
    sight: Sight = field(default_factory=Sight)
    covered: Steps = field(default_factory=lambda: Steps.constant(1))
    unknown_from: float = np.inf

    @classmethod
    def of(
        cls, model: Process, catalog: Catalog, start: np.datetime64, end: np.datetime64
    ) -> "State":
        """The paper's state for [start, end), from the model's events before `end`."""
        counted = catalog.select(min_magnitude=model.min_magnitude, max_depth=model.max_depth)
        events = PlaneEvents.of(counted, model.plane, model.min_magnitude, start, end)
        weights = model.productivity(events.x, events.y, events.magnitude, events.depth)
        return cls(model, events, weights, np.ones(len(weights)))

    @cached_property
    def seen(self) -> Steps:
        return self.sight.factor * self.covered

    @cached_property
    def sources(self) -> Array:
        """The parents, as the rows of `PlaneEvents.sources`."""
        return self.events.sources(self.model.anisotropy)
