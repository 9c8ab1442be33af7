"""From the study notebook's parameters to a study, its models and its kind of forecast."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from flexetas.arguments import number, positive
from flexetas.catalogs.reading.read import read_catalog
from flexetas.catalogs.region import Region, region_from_text
from flexetas.errors import InputError
from flexetas.fitters.names import check_model_name
from flexetas.studies.named import get_study
from flexetas.studies.published import published_studies
from flexetas.studies.study import Study, in_papers_family

_NEEDED = ("region", "train_start", "train_end", "forecast_end", "min_magnitude")
_KINDS = ("expected", "start-of-day")


def study_from(
    name: str | None,
    *,
    catalog_file: str | None = None,
    read_options: dict[str, Any] | None = None,
    seed: int = 0,
    **selection: Any,
) -> Study:
    """A named study with any changes, or a study of the user's file. None means "not given".

    `selection` sets attributes of the `Study`; your own needs region, train_start, train_end,
    forecast_end and min_magnitude. A region may be a `Region`, "WEST,EAST,SOUTH,NORTH", a list of
    vertices or as for `--region`. `read_options` go to `read_catalog`, and `seed` to `get_study`.
    """
    given = {key: parsed(key, value) for key, value in selection.items() if value is not None}
    for one, other in (("train_end", "forecast_start"), ("forecast_start", "train_end")):
        if one in given and (other == "forecast_start" or name in (None, "synthetic")):
            given.setdefault(other, given[one])
    if catalog_file is not None:
        path = Path(str(catalog_file)).expanduser()
        if not path.is_file():
            raise InputError(f"There is no file {catalog_file}. Check the path of catalog_file.")
        given |= {"origin": path.name, "source": lambda _: read_catalog(path, **read_options or {})}
    if name is not None and not (name == "synthetic" and catalog_file is not None):
        study = get_study(name, seed=seed)
        if catalog_file is None:
            _check_within(study, replace(study, **given))
        return replace(study, name=f"{name}, changed", **given) if given else study
    missing = ["catalog_file"] * (catalog_file is None) + [k for k in _NEEDED if k not in given]
    if missing:
        raise InputError(f"A study of your own needs {', '.join(missing)}. Or name a study.")
    return Study(name=given["origin"], **given)


def model_names(study: Study, models: Sequence[str] | str | None) -> list[str]:
    """The checked names, from a list or from text with commas, or else the study's usual pair."""
    if isinstance(models, str):
        models = models.replace(",", " ").split()
    if models is None or (isinstance(models, Sequence) and not models):
        best = {"synthetic": "VS-1:1", **published_studies()["published_best_model"]}
        paper = best.get(study.name.removesuffix(", changed"))
        return ["auto", "etas"] if paper is None else [paper, "CS-1:1"]
    if not isinstance(models, Sequence):
        raise InputError(f'models is {models!r}. Give names, as in "VN-2:1,CS-1:1".')
    return list(dict.fromkeys(map(check_model_name, models)))


def forecast_kind(models: Sequence[str], kind: str | None) -> str:
    """The kind asked for; by default the paper's if all the models are, and else "expected"."""
    if kind is None:
        return "start-of-day" if all(map(in_papers_family, models)) else "expected"
    if kind not in _KINDS:
        raise InputError(f"There is no kind of forecast {kind!r}. Choose {' or '.join(_KINDS)}.")
    return kind


def baseline_name(models: Sequence[str], baseline: str | None) -> str:
    """The model that the others are tested against: by default CS-1:1, or else the last."""
    if baseline is None:
        return "CS-1:1" if "CS-1:1" in models else models[-1]
    baseline = check_model_name(baseline)
    if baseline not in models:
        raise InputError(
            f"The baseline {baseline!r} must be one of the models: {', '.join(models)}."
        )
    return baseline


def checked_numbers(cell_size: Any, seed: Any) -> tuple[float, int]:
    """The cell size in degrees and the seed, refused before any fit if they are unusable."""
    return positive("cell_size", cell_size), number(0, whole=True, closed=True)("seed", seed)


def parsed(key: str, value: Any) -> Any:
    """A notebook's parameter as the package takes it, whether it came as text or not."""
    if key == "region":
        return _region(value)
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


def _region(value: Any) -> Region:
    if isinstance(value, Region):
        return value
    if isinstance(value, dict):
        return Region.from_geojson(value)
    if isinstance(value, str):
        return region_from_text(value)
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
