"""From the study notebook's parameters to a study."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flexetas.catalogs.limit_tables import read_limits
from flexetas.catalogs.paths import catalog_files, files_name
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region, region_from_text
from flexetas.errors import InputError
from flexetas.studies.named import named_study
from flexetas.studies.study import Study

NEEDED = ("region", "train_start", "train_end", "forecast_end", "min_magnitude")


def study_from(
    name: str | None,
    *,
    catalog_file: str | list[str] | None = None,
    read_options: dict[str, Any] | None = None,
    seed: int = 0,
    **selection: Any,
) -> Study:
    """A named study with any changes, or a study of the user's file. None means "not given".

    Parameters
    ----------
    name
        One of `STUDY_NAMES`, or None for a study of your own.
    catalog_file, read_options
        The events' file, folder or pattern, and the keywords with which `read_catalog` reads it.
    seed
        Picks the catalog of the synthetic study.
    **selection
        Attributes of the `Study`. Your own needs region, train_start, train_end, forecast_end and
        min_magnitude. A region may be a `Region`, a list of vertices, or text as for `--region`.

    Examples
    --------
    >>> study_from("chile-a", min_magnitude=4.5).name
    'chile-a, changed'
    """
    if str(name).lower().endswith(".toml"):
        raise InputError(
            f"Give a study's name here. For a study file, run `flexetas study {name}`."
        )
    given = {
        key: parsed(key, value, read_options)
        for key, value in selection.items()
        if value is not None
    }
    for one, other in (("train_end", "forecast_start"), ("forecast_start", "train_end")):
        if one in given and (other == "forecast_start" or name in (None, "synthetic")):
            given.setdefault(other, given[one])
    if catalog_file is not None:
        files = catalog_files(parsed("catalog_file", catalog_file))
        given["origin"] = files_name(files)
        given["source"] = lambda _: read_catalog(files, **read_options or {})
    if name is not None and not (name == "synthetic" and catalog_file is not None):
        study = named_study(name, seed=seed)
        if catalog_file is None:
            _check_within(study, replace(study, **given))
        return replace(study, name=f"{name}, changed", **given) if given else study
    missing = ["catalog_file"] * (catalog_file is None) + [k for k in NEEDED if k not in given]
    if missing:
        raise InputError(f"A study of your own needs {', '.join(missing)}. Or name a study.")
    return Study(name=given["origin"], **given)


def completeness_from(completeness: Any, read_options: dict[str, Any] | None) -> Any:
    """The option as `fit` takes it. A table's file is read in the catalog's encoding."""
    if isinstance(completeness, str) and completeness == "none":
        return False
    encoding = (read_options or {}).get("encoding")
    if encoding and isinstance(completeness, str) and Path(completeness).is_file():
        return list(read_limits(completeness, encoding).items())
    return completeness


def parsed(key: str, value: Any, read_options: dict[str, Any] | None = None) -> Any:
    """A notebook's parameter as the package takes it, whether it came as text or not."""
    if key == "region":
        return _region(value, (read_options or {}).get("encoding"))
    if key in ("min_magnitude", "max_depth", "theta"):
        if key == "theta" and value in ("principal-axis", "regression"):
            return value
        try:
            if np.isfinite(read := float(value)):
                return read
        except (TypeError, ValueError):
            pass
        words = ", principal-axis or regression" if key == "theta" else ""
        raise InputError(f"{key} is {value!r}. Give a number{words}.")
    # papermill reads a bare year as a number.
    return str(value) if isinstance(value, int) else value


def _region(value: Any, encoding: str | None) -> Region:
    if isinstance(value, Region):
        return value
    if isinstance(value, dict):
        return Region.from_geojson(value)
    if isinstance(value, str):
        return region_from_text(value, encoding)
    try:
        numbers = np.array(value, float)
    except (TypeError, ValueError):
        numbers = np.empty(0)
    if numbers.shape == (4,):
        return Region.box(*numbers)
    if numbers.ndim == 2:
        return Region.polygon(numbers)
    raise InputError(
        f'The region {value!r} is neither "WEST,EAST,SOUTH,NORTH", a list of [longitude, '
        "latitude] vertices, nor the path of a file."
    )


def _check_within(named: Study, changed: Study) -> None:
    """A named study's data may end at its own region and threshold, unseen by the user."""
    inside = named.region.contains(*changed.region.outline(0.5).T).all()
    if not inside or changed.min_magnitude < named.min_magnitude:
        raise InputError(
            f"The catalog of {named.name} does not cover a wider region or a lower magnitude. "
            "Get one that does with `flexetas download`, and give it as catalog_file."
        )
