"""Whether the background or the detection changed during training, and a model missed it."""

import warnings
from typing import NamedTuple

import numpy as np

from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import FEWEST_EVENTS, fit
from flexetas.models.model import Model

# The fit that looks for changes only has to settle the conditions.
ROUGH_TOLERANCE = 0.01
# A share of detected events that stays within this factor counts as flat.
FLAT = 1.1


class Changes(NamedTuple):
    """`witness` is a fit that was free to find changes. `missed` says which the model lacks."""

    witness: Model
    missed: list[str]

    @property
    def are_flat(self) -> bool:
        """Whether there is nothing to show."""
        # At the events' own times, since a dip is brief but holds many.
        times = self.witness.catalog.time
        detected = self.witness.over_time(times[:: len(times) // 1000 + 1])["detected"]
        low, high = detected.quantile([0.01, 0.99])
        return self.witness.drift is None and high < FLAT * low


def changes_in_training(model: Model) -> Changes | None:
    """What `etas` finds in the model's events, unless the model looked for itself.

    Residuals cannot tell this: a heavy tail of g follows a rising rate well enough to pass them.
    None stands for a model with no events of its own.
    """
    if len(model.catalog) < FEWEST_EVENTS:
        return None
    settings = model.settings
    if settings.get("drift") and settings.get("completeness") is not False:
        return Changes(model, [])
    limits = settings.get("completeness") or None
    # The model's own fit has said what there is to say of these events.
    with warnings.catch_warnings(action="ignore", category=FlexetasWarning):
        witness = fit(model.catalog, "etas", completeness=limits, tolerance=ROUGH_TOLERANCE)
    missed = []
    if witness.drift and not model.drift:
        levels = witness.drift.level.y
        missed.append(f"the background changes by a factor of {levels.max() / levels.min():.1f}")
    if (seen := witness.detection) and len(seen.lasting.changes) and not model.detection:
        shares = seen.shares(seen.lasting.values)
        if (factor := np.max(shares) / np.min(shares)) >= FLAT:
            missed.append(f"the share of events detected changes by a factor of {factor:.1f}")
    return Changes(witness, missed)
