"""Events outside the region, whose aftershocks fall inside it."""

from dataclasses import replace

import numpy as np

from flexetas.core.state import State
from flexetas.engine.lookup import TIME
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.lattice import HORIZON


def with_inflow(state: State) -> State:
    """The state with only so much of the outside events as its background does not hold already.

    A fit that saw no outside events took the first child that each sent in for background. So one
    that sends n children in counts for 1 − 1 / n, and the many that send under one are dropped.
    """
    g, inside = state.model.triggering, state.events.inside
    if state.model.outside_parents or inside.all():
        return state
    large = ~inside & (state.weights * g.total > 1)
    newborn = state.events.where(large).sources(state.model.anisotropy)
    newborn[:, TIME] = 0
    exposure = Exposure(newborn, state.model.plane, g.lattice, HORIZON)
    shares, _ = exposure.by_parent(exposure.cumulative(g.density), g.scaling)
    counted = inside.astype(float)
    counted[large] = 1 - 1 / np.maximum(state.weights[large] * shares, 1)
    kept = counted > 0
    weights = (state.weights * counted)[kept]
    return replace(
        state, events=state.events.where(kept), weights=weights, multiplicity=counted[kept]
    )
