"""The names of models. This module loads nothing heavy, so the command line can check them."""

import re
from typing import NamedTuple

from flexetas.errors import InputError

OTHER_NAMES = ("auto", "etas", "etas-uniform", "histogram")
LARGEST_AXIS_RATIO = 1e6

# What `auto` tries, in this order. Bandwidths of α are shares of the region's diameter.
ALPHA_BANDWIDTHS = {"broad-alpha": 1 / 15, "fine-alpha": 1 / 45}
INGREDIENTS = (
    "magnitude-scaling",
    *ALPHA_BANDWIDTHS,
    "depth",
    "interaction",
    "ellipse",
    "local-ellipses",
)
# Ingredients that replace each other.
ELLIPSES = {"ellipse", "local-ellipses"}
RIVALS = (set(ALPHA_BANDWIDTHS), ELLIPSES)


class Variant(NamedTuple):
    """A member of the paper's family, such as VN-2:1."""

    varying: bool
    separable: bool
    axis_ratio: float


def paper_variant(name: str) -> Variant | None:
    """What a name of the paper's family says, or None for any other name."""
    match = re.fullmatch(r"([VC])([NS])-(\d+(?:\.\d+)?):1", name)
    return match and Variant(match[1] == "V", match[2] == "S", float(match[3]))


def check_model_name(name: str) -> str:
    """Return the name in its usual letter case, or raise an error that lists the valid ones."""
    text = str(name).strip()
    if text.lower() in OTHER_NAMES:
        return text.lower()
    variant = paper_variant(text.upper())
    if variant is None:
        raise InputError(
            f"There is no model called {name!r}. Choose {', '.join(OTHER_NAMES)}, or a name like "
            "VN-2:1: V or C (varying or constant α), N or S (non-separable or separable g), "
            "then the axis ratio."
        )
    if not 1 <= variant.axis_ratio <= LARGEST_AXIS_RATIO:
        raise InputError(
            f"The axis ratio in {name!r} must be from 1 to a million. "
            "For an ellipse the other way round, turn theta by 90°."
        )
    return text.upper()
