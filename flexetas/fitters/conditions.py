"""What changes through a training period besides triggering: the detection and the background."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flexetas.core.events import PlaneEvents
from flexetas.core.magnitudes import MagnitudeLaw
from flexetas.engine.threads import Array
from flexetas.extensions.detection import Detection
from flexetas.extensions.drift import Drift
from flexetas.fitters.drift import CLOSEST_KNOTS, estimated_drift
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.fields import Curve
from flexetas.numerics.steps import Steps

# Rough fits go on until ln level changes by less than this, or for this many rounds.
SETTLED, MOST_ROUNDS = 0.1, 6
# The first is cut short, before a heavy tail of g can take the place of a drift.
FIRST_STEPS = 2


@dataclass(frozen=True, eq=False)
class Conditions:
    """The catalog's rate is seen(t) [level(t) μ + Σ α κ g].

    A fitter holds these two while it iterates, and has them `refitted` between its rounds. `law`
    is that of the magnitudes. The level stays 1 unless the background `may_drift`.
    """

    events: PlaneEvents
    law: MagnitudeLaw
    detection: Detection | None = None
    may_drift: bool = False
    drift: Drift | None = None

    @property
    def are_known(self) -> bool:
        """Whether there is nothing to refit."""
        return self.detection is None and not self.may_drift

    @cached_property
    def limits(self) -> Steps:
        assert self.detection is not None
        return self.detection.limits(self.events.time, self.events.magnitude)

    @cached_property
    def seen(self) -> Steps:
        return self.detection.factor(self.limits) if self.detection else Steps.constant(1)

    @property
    def level(self) -> Curve:
        return self.drift.level if self.drift else Curve.constant(1)

    @property
    def latest(self) -> float:
        """The level as the period ends."""
        return float(self.level.y[-1])

    def days(self, start: float, end: float) -> float:
        """The background events that the catalog holds in [start, end), if μ gives 1 a day."""
        return self.seen.weighted(self.level, start, end)

    def exposure(self, plain: Exposure, start: float, end: float) -> Exposure:
        """The events' exposure in [start, end) to what the catalog sees."""
        if not len(self.seen.changes):
            return plain.during(start, end)
        if (start, end) not in self._lag_weights:
            self._lag_weights[start, end] = plain.lag_weights(start, end, self.seen)
        return plain.during(start, end, self._lag_weights[start, end])

    @cached_property
    def _lag_weights(self) -> dict[tuple[float, float], Array]:
        return {}

    @cached_property
    def are_one_sequence(self) -> bool:
        """Whether the period is a few weeks that open on their largest shock, and then die down.

        A map of the background would then only be a map of the aftershocks, and keep their latest
        rate going for ever. So fitters take the background as even.
        """
        events = self.events
        times, shock = events.points[:, 2], int(np.argmax(events.magnitude[events.targets]))
        late = times > (times[shock] + events.duration) / 2
        return (
            events.duration < 2 * CLOSEST_KNOTS and shock < len(times) / 10 and late.mean() < 1 / 4
        )

    def is_near(self, other: "Conditions") -> bool:
        """Whether the two backgrounds differ nowhere by more than SETTLED."""
        days = np.union1d(self.level.x, other.level.x)
        return bool(np.abs(np.log(self.level(days) / other.level(days))).max() < SETTLED)

    def refitted(self, times: Array, background: Array, kappa: Curve) -> "Conditions":
        """The conditions that suit a fit, given its κ and its p_ii of the targets at the times."""
        detection, drift = self.detection, self.drift
        if detection:
            detection = detection.with_unseen(self.law, kappa, self.limits(times), background)
        refitted = replace(self, detection=detection)
        if self.may_drift:
            drift = estimated_drift(times, background, drift, refitted.seen, self.events.duration)
        return replace(refitted, drift=drift)

    def relative_drift(self) -> Drift | None:
        """The drift as a model keeps it, with a level of 1 at the end."""
        if self.drift is None:
            return None
        return replace(self.drift, level=Curve(self.level.x, np.divide(self.level.y, self.latest)))
