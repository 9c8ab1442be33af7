"""What every fitter returns."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background
from flexetas.core.e_step import Pairs
from flexetas.core.iteration import Solution
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.fitters.conditions import Conditions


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
    conditions: Conditions | None = None
