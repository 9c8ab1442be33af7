"""The triggering of the generic model: ETAS for the whole world, before the benchmark's years."""

import warnings
from collections.abc import Iterator
from typing import Any

from flexetas.book.reproduce.sequences import BENCHMARK_START, world_catalog
from flexetas.book.tables import Results, data_hash
from flexetas.catalogs.region import Region
from flexetas.errors import FlexetasWarning
from flexetas.models.fitting import fit
from flexetas.models.generic import WORLD_ETAS
from flexetas.numerics.plane import KM_PER_DEGREE

# Cut in the Atlantic and short of the poles, where few sequences are lost.
REGION = (-20, 340, -70, 80)


def run(**_: Any) -> Iterator[Results]:
    """generic.csv: the parameters, with d in km² as at the equator."""
    catalog = world_catalog().select(region=Region.box(*REGION), end=BENCHMARK_START)
    settings: dict[str, Any] = {
        "units": "degrees",
        "tolerance": 1e-3,
        # The generic model has a steady background and a complete catalog, so its fit has too.
        "drift": False,
        "completeness": False,
        "fixed": {"tau": WORLD_ETAS["tau"]},
    }
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FlexetasWarning)
        table = fit(catalog, "etas", **settings).estimates.drop("background_rate")
    table.loc["d"] *= KM_PER_DEGREE**2
    yield Results("generic", table.reset_index(), settings, {"world": data_hash(catalog)})
