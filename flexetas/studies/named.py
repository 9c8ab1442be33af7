"""The named studies: the paper's five, its simulation, and six that the paper never saw."""

from functools import partial
from typing import Any

from flexetas.catalogs import sources
from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region
from flexetas.catalogs.times import to_time
from flexetas.errors import InputError, suggestion
from flexetas.studies.study import Study

_PLACES = {
    "chile": ((-76, -70, -39, -25), 4.0),
    "japan": ((139.5, 145.5, 35, 41), 4.0),
    "tonga": ((175, 189, -26, -14), 4.5),
}
# Training starts; training ends and the forecast starts; the forecast ends; θ.
_WINDOWS = {
    "chile-a": ("2001-01-01", "2006-01-01", "2007-01-01", "regression"),
    "chile-b": ("2010-02-27", "2014-09-16", "2015-09-16", "regression"),
    "chile-c": ("2015-09-16", "2020-09-16", "2021-09-16", "regression"),
    "japan-a": ("2003-01-01", "2008-01-01", "2009-01-01", "regression"),
    "japan-b": ("2011-03-11", "2016-03-11", "2017-03-11", "regression"),
    # These were fixed before anything was scored on them.
    "chile-d": ("2017-09-16", "2022-09-16", "2024-09-16", None),
    "japan-c": ("2016-03-11", "2021-03-11", "2023-03-11", None),
    "tonga": ("2015-01-01", "2020-01-01", "2022-01-01", None),
    "japan-d": ("2018-03-11", "2023-03-11", "2025-03-01", None),
    "tonga-b": ("2017-01-01", "2022-01-01", "2024-01-01", None),
}
STUDY_NAMES = (*sorted(_WINDOWS), "san-jacinto", "synthetic")

_SAN_JACINTO_URL = "https://raw.githubusercontent.com/ss15859/EarthquakeNPP/8d70bcb/Datasets/QTM/SanJac_catalog.csv"
_SAN_JACINTO_SHA256 = "611c18758e2e3b5f7dd703d86ccbbd8b49eff06fe1a2fede2943c807475c877f"


def named_study(name: str, *, seed: int = 0) -> Study:
    """One of `STUDY_NAMES`. `seed` picks the catalog of the synthetic study."""
    if name == "synthetic":
        return _synthetic(seed)
    if name == "san-jacinto":
        return Study(
            name=name,
            region=Region.box(-117, -116, 33, 34),
            history_start=to_time("2008-01-01"),
            **_periods("2009-01-01", "2016-01-01", "2018-01-01"),
            min_magnitude=1.0,
            origin="QTM catalog (Southern California Earthquake Data Center), by EarthquakeNPP",
            source=_san_jacinto_catalog,
        )
    if name not in STUDY_NAMES:
        hint = suggestion(str(name).lower(), STUDY_NAMES)
        raise InputError(
            f"There is no study {name!r}.{hint} Choose from {', '.join(STUDY_NAMES)}, "
            "or give a study file, whose name ends in .toml."
        )
    place = name.partition("-")[0]
    box, min_magnitude = _PLACES[place]
    start, split, end, theta = _WINDOWS[name]
    return Study(
        name=name,
        region=Region.box(*box),
        **_periods(start, split, end),
        min_magnitude=min_magnitude,
        max_depth=100.0,
        theta=theta,
        origin="ComCat (U.S. Geological Survey)",
        source=partial(_comcat_catalog, f"{place}.csv"),
    )


def _periods(start: str, split: str, end: str) -> dict[str, Any]:
    return {"train_start": start, "train_end": split, "forecast_start": split, "forecast_end": end}


def _comcat_catalog(file_name: str, study: Study) -> Catalog:
    period = study.start, study.forecast_end
    return read_catalog(sources.find_catalog(file_name, study.region, *period, study.min_magnitude))


def _san_jacinto_catalog(_: Study) -> Catalog:
    return read_catalog(
        sources.pinned_file("san_jacinto.csv", _SAN_JACINTO_URL, _SAN_JACINTO_SHA256)
    )


def _synthetic(seed: int) -> Study:
    from flexetas.models import presets

    model = presets.synthetic_model()
    return Study(
        name="synthetic",
        region=model.region,
        **_periods(presets.SYNTHETIC_START, presets.SYNTHETIC_SPLIT, presets.SYNTHETIC_END),
        min_magnitude=model.min_magnitude,
        theta=0.0,
        origin=f"simulated as in the paper, with seed {seed}",
        source=lambda _: presets.synthetic_catalog(seed),
        geography=False,
    )
