"""Whether μ changes across a great earthquake by more than simulating and refitting allows."""

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexetas.book.reproduce.paper import BASELINE
from flexetas.book.tables import Results, data_hash
from flexetas.checks.bands import Bands
from flexetas.errors import FlexetasWarning
from flexetas.studies.published import published_studies
from flexetas.studies.study_file import get_study
from flexetas.studies.uncertainty import uncertainty

# The periods before and after Maule, Illapel and Tōhoku.
CHANGES = (("chile-a", "chile-b"), ("chile-b", "chile-c"), ("japan-a", "japan-b"))
# The fewest refits that give a band of this level.
SETTINGS: dict[str, Any] = {"replicates": 19, "level": 0.9, "seed": 0}


def run(**running: Any) -> Iterator[Results]:
    """bands.csv: each fit's total μ with its band. band_changes.csv: later μ ÷ earlier μ.

    Each study is fitted by the baseline and by its published best model.
    """
    bands, totals, data = {}, [], {}
    for study, best in published_studies()["published_best_model"].items():
        setup = get_study(study)
        catalog = setup.catalog()
        data[study] = data_hash(catalog)
        for family, name in (("baseline", BASELINE), ("best", best)):
            with warnings.catch_warnings():
                # What they warn of, simulated catalogs of the wrong size, is in the table.
                warnings.simplefilter("ignore", FlexetasWarning)
                found = uncertainty(setup.fit(name, catalog), **SETTINGS, **running)
            bands[study, family] = found
            totals.append({"study": study, "family": family, "model": name, **_totals(found)})
    yield Results("bands", pd.DataFrame(totals), SETTINGS, data)
    changes = [
        {"earlier": earlier, "later": later, "family": family}
        | _change(bands[earlier, family], bands[later, family])
        for earlier, later in CHANGES
        for family in ("baseline", "best")
    ]
    yield Results("band_changes", pd.DataFrame(changes), SETTINGS, data)


def _totals(bands: Bands) -> dict[str, float]:
    totals = bands.totals
    return {
        **totals.loc["background events per day"],
        "simulated_size": totals.loc["events", "bias"],
    }


def _change(earlier: Bands, later: Bands) -> dict[str, float]:
    """The change in the total, and the shares of the active cells where μ rises and falls."""
    change = later.background_change(earlier)
    differs = change["differs"].to_series().dropna()
    names = ("ratio", "low", "high", "bias", "differs")
    return {name: float(change[f"total_{name}"]) for name in names} | {
        "share_rising": (differs > 0).mean(),
        "share_falling": (differs < 0).mean(),
    }
