"""What each of `auto`'s ingredients adds to its plain model, in the paper's forecast years."""

import warnings
from collections.abc import Iterator
from typing import Any

import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.errors import FlexetasWarning
from flexetas.fitters.names import INGREDIENTS
from flexetas.studies.batch import run_many
from flexetas.studies.named import get_study
from flexetas.studies.reproduce.beyond import PAPERS, differences, scores
from flexetas.studies.reproduce.tables import Results, data_hash


def run(**running: Any) -> Iterator[Results]:
    """ablation.csv: for each study the plain model ("none"), and each ingredient added alone."""
    catalogs = {study: get_study(study).catalog() for study in PAPERS}
    jobs = [{"study": study, "catalog": catalog} for study, catalog in catalogs.items()]
    yield Results(
        "ablation",
        pd.concat(run_many(add_each, jobs, **running)),
        {"kind": "expected", "cell_size": 0.1, "seed": 0},
        {study: data_hash(catalog) for study, catalog in catalogs.items()},
    )


def add_each(study: str, catalog: Catalog) -> pd.DataFrame:
    """One study's rows. Differences are from the plain model."""
    setup, rows, plain = get_study(study), [], None
    for name in ("none", *INGREDIENTS):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", FlexetasWarning)
            model = setup.fit("auto", catalog, ingredients=[] if name == "none" else [name])
        forecast = model.forecast(catalog, setup.forecast_start, setup.forecast_end)
        rows.append({"study": study, "ingredient": name, **scores(model, forecast, catalog)})
        if plain is None:
            plain = forecast
        else:
            rows[-1] |= differences(forecast, plain, catalog)
    return pd.DataFrame(rows)
