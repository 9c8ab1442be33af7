"""The table of fitters: for each kind of model its function, its defaults and its options."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any, NamedTuple

from flexetas.arguments import Check, choice, flag, number, positive
from flexetas.errors import InputError
from flexetas.fitters.auto.selection import fit_auto
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.etas import fit_etas
from flexetas.fitters.histogram import fit_histogram
from flexetas.fitters.names import INGREDIENTS, RIVALS
from flexetas.fitters.paper import fit_misd


class Fitter(NamedTuple):
    """`function(events, control, **options)` fits. `options` has each one's default and check.

    A fitter for `incomplete` catalogs also takes `conditions`. Unless it is a `published` one,
    it allows unasked for a drift, for missed events and for earlier parents.
    """

    function: Callable[..., Estimate]
    units: str
    tolerance: float
    options: dict[str, tuple[Any, Check]]
    incomplete: bool = False
    published: bool = True

    def check_incomplete(self, name: str) -> None:
        if not self.incomplete:
            able = ", ".join(each for each, fitter in FITTERS.items() if fitter.incomplete)
            raise InputError(
                f"The model {name} cannot allow for a varying completeness. Choose one of {able}, "
                "or select a minimum magnitude at which the catalog is always complete."
            )

    def checked_options(self, name: str, given: dict[str, Any]) -> dict[str, Any]:
        """Every option of the model called `name`, as given or at its default."""
        for option in given:
            if option not in self.options:
                hint = (
                    f" etas and etas-uniform take fixed={{'{option}': ...}} (--fix {option}=...)."
                )
                raise InputError(
                    f"The model {name} has no option {option!r}. "
                    f"Its options are {', '.join(self.options)}." + hint * (option in _PARAMETERS)
                )
        return {
            option: check(option, given[option]) if option in given else default
            for option, (default, check) in self.options.items()
        }


def _ingredients(name: str, value: Any) -> list[str] | None:
    """A check for a list of `auto`'s ingredients, or None."""
    if value is None:
        return None
    if not isinstance(value, list | tuple | set | frozenset):
        raise InputError(f"{name} must be a list such as ['depth', 'ellipse'], not {value!r}.")
    names = [choice(*INGREDIENTS)(f"Each of the {name}", each) for each in value]
    for rivals in RIVALS:
        if rivals.issubset(names):
            raise InputError(f"{' and '.join(sorted(rivals))} replace each other. Choose one.")
    return names


_PARAMETERS = {
    "k": number(1e-20, 1e8),
    "a": number(0, 10, closed=True),
    "c": number(1e-7, 1e4, closed=True),
    "p": number(0, 10),
    "tau": number(1e-3),
    "d": number(1e-12, 1e9),
    "q": number(1, 20),
    "gamma": number(0, 3, closed=True),
    "background_rate": positive,
}


def _fixed(name: str, value: Any) -> dict[str, float] | None:
    """A check for values of some of ETAS's parameters, or None."""
    if value is None:
        return None
    if not isinstance(value, Mapping):
        raise InputError(f"{name} must be a dict such as {{'p': 1.1}}, not {value!r}.")
    known = choice(*_PARAMETERS)
    return {
        key: _PARAMETERS[known("A fixed parameter", key)](f"The fixed {key}", each)
        for key, each in value.items()
    }


_DRIFT = {"drift": (True, flag)}
_ETAS = {
    "space_kernel": ("power-law", choice("power-law", "gaussian")),
    "magnitude_scaling": (True, flag),
    "taper": (True, flag),
    "whole_plane": (False, flag),
    "fixed": (None, _fixed),
}
_HISTOGRAM = {
    "background": ("varying", choice("varying", "constant")),
    "bins": (14, number(1, 100, whole=True)),
}
_PAPER = {
    "bandwidth": (None, number(0, 180)),
    "triggering_bandwidth": (0.2, number(0, 10)),
    "min_distance": (None, number(1e-7, 1)),
}
FITTERS = {
    "auto": Fitter(
        fit_auto, "km", 1e-3, {"ingredients": (None, _ingredients), **_DRIFT}, True, False
    ),
    "etas": Fitter(
        fit_etas,
        "km",
        1e-4,
        {"neighbours": (15, number(0, whole=True)), **_ETAS, **_DRIFT},
        True,
        False,
    ),
    "etas-uniform": Fitter(partial(fit_etas, neighbours=None), "km", 1e-4, _ETAS, True),
    "histogram": Fitter(fit_histogram, "km", 1e-4, _HISTOGRAM),
    "paper": Fitter(fit_misd, "degrees", 1e-3, _PAPER),
}
