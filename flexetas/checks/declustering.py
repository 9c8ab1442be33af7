"""Separating background events from triggered ones, and grouping events into families."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas import arguments
from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog, with_results
from flexetas.core.simulation import NO_PARENT
from flexetas.errors import InputError, warn
from flexetas.models.model import Model, check_is_model


def decluster(model: Model, *, keep: str = "random", seed: Any = None) -> Catalog:
    """The fitted events without their aftershocks, with the catalog's own columns.

    "random" keeps each event with its background probability, which gives a sample of the
    background: draw several, with different seeds. It often drops a mainshock that had a
    foreshock. "largest" keeps the largest event of each of `family_trees`' families (the earliest,
    of equals), as hazard studies do; that favours large magnitudes, and so lowers the b-value.
    """
    check_fitted(model)
    catalog, random = model.catalog, seeded(seed)
    if arguments.choice("random", "largest")("keep", keep) == "largest":
        families = family_trees(model)["family"].to_numpy()
        return catalog[pd.Series(catalog.magnitude).groupby(families).idxmax().to_numpy()]
    kept = random.random(len(catalog)) < model.events["background_probability"].to_numpy()
    largest = np.argmax(catalog.magnitude)
    if not kept[catalog.magnitude == catalog.magnitude[largest]].any():
        warn(
            f"This draw drops the largest event, M {catalog.magnitude[largest]:.3g} on "
            f"{catalog.time[largest].astype('datetime64[D]')}, as triggered. To keep each "
            "family's largest, use keep='largest' (--keep largest)."
        )
    return catalog[kept]


def family_trees(model: Model) -> pd.DataFrame:
    """`model.events` as trees, with the columns family and generation.

    An event that is at least as likely background as not gets `parent` −1, with its background
    probability as `parent_probability`. Any other hangs from its likeliest parent. `family` is
    the row of the tree's first event, and `generation` counts the links up to it. A child of the
    history (`parent` −2) starts a tree too. In a dense sequence the likeliest parent is often
    not a likely one, so trust the families more than the single links.
    """
    check_fitted(model)
    events = model._attribution.copy()
    background = events["background_probability"] >= 0.5
    events.loc[background, "parent"] = NO_PARENT
    events.loc[background, "parent_probability"] = events["background_probability"]
    parent = events["parent"].to_numpy()
    ancestor = np.where(parent < 0, np.arange(len(parent)), parent)
    generation = (parent >= 0).astype(np.int64)
    # Each round doubles the number of links followed.
    while generation[ancestor].any():
        generation, ancestor = generation + generation[ancestor], ancestor[ancestor]
    return with_results(model.catalog, events.assign(family=ancestor, generation=generation))


def check_fitted(model: Model) -> None:
    """Refuse anything but a model that was fitted to events."""
    check_is_model(model)
    if "parent" not in model.events:
        raise InputError(
            "This model was built from parameters, so it has no events of a fit. Use fit."
        )
