"""Separating background events from triggered ones, and grouping events into families."""

from typing import Any

import numpy as np
import pandas as pd

from flexetas.arguments import seeded
from flexetas.catalogs.catalog import Catalog
from flexetas.errors import InputError
from flexetas.models.model import NO_PARENT, Model


def decluster(model: Model, *, seed: Any = None) -> Catalog:
    """A random declustered catalog: each fitted event is kept with its background probability.

    Draw several, with different seeds, to see how much a result depends on the draw.
    """
    check_fitted(model)
    probabilities = model.events["background_probability"].to_numpy()
    return model.catalog[seeded(seed).random(len(probabilities)) < probabilities]


def family_trees(model: Model) -> pd.DataFrame:
    """`model.events` as trees, with the columns family and generation.

    An event that is at least as likely background as not gets `parent` −1, with its background
    probability as `parent_probability`. Any other hangs from its likeliest parent. `family` is
    the row of the tree's first event, and `generation` counts the links up to it. A child of the
    history (`parent` −2) starts a tree too. In a dense sequence the likeliest parent is often
    not a likely one, so trust the families more than the single links.
    """
    check_fitted(model)
    events = model.events
    background = events["background_probability"] >= 0.5
    events.loc[background, "parent"] = NO_PARENT
    events.loc[background, "parent_probability"] = events["background_probability"]
    parent = events["parent"].to_numpy()
    ancestor = np.where(parent < 0, np.arange(len(parent)), parent)
    generation = (parent >= 0).astype(np.int64)
    # Each round doubles the number of links followed.
    while generation[ancestor].any():
        generation, ancestor = generation + generation[ancestor], ancestor[ancestor]
    return events.assign(family=ancestor, generation=generation)


def check_fitted(model: Model) -> None:
    """Refuse anything but a model that was fitted to events."""
    if not isinstance(model, Model):
        raise InputError(f"Expected a Model, not {type(model).__name__}. Use fit or load_model.")
    if not len(model.catalog):
        raise InputError(
            "This model was built from parameters, so it has no events. Use one that fit returns."
        )
