"""Bringing a model file of an earlier format version up to the current one."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import xarray as xr


def upgraded(dataset: xr.Dataset) -> xr.Dataset:
    """The same model in the current version's variables and settings."""
    version = int(dataset.attrs["format_version"])
    if version >= 3:
        return dataset
    name = json.loads(dataset.attrs["facts"])["name"]
    settings = json.loads(dataset.attrs["settings"])
    if name == "auto":
        # Version 1 had no learning. Missed events are no longer one of the ingredients.
        settings.setdefault("learning", False)
        settings["ingredients"] = [
            each for each in settings["ingredients"] if each != "missed-events"
        ]
    if name in ("auto", "etas"):
        # These were fitted with a steady background, and as if the catalog were complete.
        settings = {"drift": False, "completeness": False} | settings
    dataset = dataset.assign_attrs(settings=json.dumps(settings))
    if "ruptures" in dataset.attrs:
        # Those were the numbers of version 2's rule. The model now learns by the current one.
        dataset = dataset.assign_attrs(learning_law="{}")
    return _with_curves_of_detection(dataset) if "detection_limits" in dataset else dataset


def _with_curves_of_detection(dataset: xr.Dataset) -> xr.Dataset:
    """Version 2 held D and U for each step of stated limits, and version 3 holds them by limit."""
    steps = {
        name: dataset[f"detection_{name}"].to_numpy()
        for name in ("changes", "limits", "shares", "unseen")
    }
    limits, firsts = np.unique(steps["limits"], return_index=True)
    return dataset.assign(
        detection_lasting_changes=("change", steps["changes"]),
        detection_lasting_values=("step", steps["limits"]),
        detection_width=0.0,
        detection_coda=np.inf,
        detection_reference=limits[0],
        detection_shares_x=("limit", limits),
        detection_shares_y=("limit", steps["shares"][firsts]),
        detection_unseen_x=("limit", limits),
        detection_unseen_y=("limit", steps["unseen"][firsts]),
    )
