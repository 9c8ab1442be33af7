"""Who takes part in a contest: labels, and the models that they stand for."""

import os
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from flexetas.catalogs.catalog import Catalog
from flexetas.catalogs.times import show_time
from flexetas.errors import InputError
from flexetas.files import unused_name
from flexetas.fitters.names import check_model_name, paper_variant
from flexetas.models.direction import ellipse_direction
from flexetas.models.model import Model, load_model
from flexetas.studies.batch import run_many
from flexetas.studies.published import published_studies
from flexetas.studies.study import Study

# A name that `fit` takes, a saved model's file, a model, or a function of the training catalog.
Entrant = str | Path | Model | Callable[[Catalog], Model]
Entrants = Mapping[Any, Entrant] | Sequence[Entrant] | Entrant | None

# A file's name may take 255 bytes, and a letter up to four.
_LETTERS_OF_A_FILE = 50
_WINDOWS_DEVICES = r"(?i)^(con|prn|aux|nul|com\d|lpt\d)(?=\.|$)"


def entrants_of(study: Study, models: Entrants, completeness: Any = None) -> dict[str, Entrant]:
    """The entrants by label. Without any they are the study's usual pair."""
    if isinstance(models, Mapping):
        entrants = {_label(label): _entrant(value) for label, value in models.items()}
        if len(entrants) < len(models):
            raise InputError(f"Two of the labels {list(models)} read alike. Rename one.")
    else:
        entrants = _labelled([_entrant(value) for value in listed(models)])
    if entrants:
        return entrants
    best = {"synthetic": "VS-1:1", **published_studies()["published_best_model"]}
    paper = best.get(study.name.removesuffix(", changed"))
    # The paper's models cannot allow for a completeness that varies.
    stated = completeness is not None and completeness is not False
    pair = (paper, "CS-1:1") if paper and not stated else ("auto", "etas")
    return {name: name for name in pair}


def listed(models: Any) -> list[Any]:
    """A list of entrants, from a list, from one, or from text such as "etas, mine.nc"."""
    if isinstance(models, str) and not os.path.isfile(models):  # noqa: PTH113
        parts = (part.strip() for part in models.split(","))
        return [word for part in parts for word in ([part] if _is_file(part) else part.split())]
    if models is None:
        return []
    return list(models) if isinstance(models, Iterable) and not _is_file(models) else [models]


def _is_file(value: Any) -> bool:
    if isinstance(value, str):
        # Unlike Path.is_file, this takes any text.
        return value.lower().endswith(".nc") or os.path.isfile(value)  # noqa: PTH113
    return isinstance(value, os.PathLike)


def _entrant(value: Any) -> Entrant:
    if _is_file(value):
        return Path(value).expanduser()
    if isinstance(value, str):
        return check_model_name(value)
    if isinstance(value, Model) or callable(value):
        return value
    raise InputError(
        f"A contest cannot take this {type(value).__name__} as a model. Give a name such as "
        "'etas', a Model, a saved model's file, or a function that fits the training catalog."
    )


def _label(given: Any) -> str:
    if not (label := str(given)).strip() or len(label.splitlines()) > 1:
        raise InputError(f"The label {given!r} must be one line of text.")
    return label


def _labelled(entrants: list[Entrant]) -> dict[str, Entrant]:
    """Each under its own name, once. Names keep theirs, and others are numbered if they clash."""
    names = [entrant for entrant in entrants if isinstance(entrant, str)]
    labelled: dict[str, Entrant] = {}
    for entrant in dict.fromkeys(entrants):
        if isinstance(entrant, str):
            labelled[entrant] = entrant
            continue
        if isinstance(entrant, Path):
            own = entrant.stem
        else:
            own = getattr(entrant, "name", None) or getattr(entrant, "__name__", "function")
        labelled[unused_name(own, "", {*names, *labelled}.__contains__)] = entrant
    return labelled


def baseline_label(labels: Sequence[str], baseline: Any) -> str:
    """The entrant that the others are tested against: by default CS-1:1, or else the last."""
    if baseline is None:
        return "CS-1:1" if "CS-1:1" in labels else labels[-1]
    if str(baseline) in labels:
        return str(baseline)
    for label in labels:
        if label.casefold() == str(baseline).strip().casefold():
            return label
    raise InputError(f"The baseline {baseline!r} must be one of the models: {', '.join(labels)}.")


def model_files(labels: Iterable[str]) -> dict[str, str]:
    """For each label a file in models/, whose name is safe and distinct on every system."""
    files: dict[str, str] = {}

    def is_taken(name: str) -> bool:
        return name.casefold() in map(str.casefold, files.values())

    for label in labels:
        stem = re.sub(r"^\.|[^\w.-]", "_", label[:_LETTERS_OF_A_FILE])
        stem = re.sub(_WINDOWS_DEVICES, r"\1_", stem)
        files[label] = unused_name(f"models/{stem}", ".nc", is_taken)
    return files


def ready_models(study: Study, entrants: Mapping[str, Entrant]) -> dict[str, Model]:
    """The entrants that need no fit, loaded and checked."""
    return {
        label: _admitted(study, label, load_model(each) if isinstance(each, Path) else each)
        for label, each in entrants.items()
        if isinstance(each, Path | Model)
    }


def fit_entrants(
    study: Study, catalog: Catalog, entrants: Mapping[str, Entrant], scheduler: str, **options: Any
) -> dict[str, Model]:
    """Each entrant's model. `options` are for `fit`, and so for the entrants that are names."""
    models = ready_models(study, entrants)
    # A function sees nothing of the forecast period.
    training = catalog.between(study.train_start, study.train_end)
    jobs: dict[str, dict[str, Any]] = {}
    for label, entrant in entrants.items():
        if isinstance(entrant, str):
            settings = options | _settled_theta(study, training, entrant)
            jobs[label] = {"fitter": study.fit, "arguments": (entrant, catalog), **settings}
        elif label not in models:
            jobs[label] = {"fitter": entrant, "arguments": (training,)}
    for label, model in zip(jobs, run_many(_fit, jobs.values(), scheduler=scheduler), strict=True):
        is_named = isinstance(entrants[label], str)
        models[label] = model if is_named else _admitted(study, label, model)
    if len({model.min_magnitude for model in models.values()}) > 1:
        raise InputError(
            "The completeness raises the threshold of some models only, so they would be scored "
            f"on different events. Raise the study's to M "
            f"{max(model.min_magnitude for model in models.values()):g}."
        )
    return {label: models[label] for label in entrants}


def _fit(fitter: Callable[..., Model], arguments: tuple[Any, ...], **options: Any) -> Model:
    return fitter(*arguments, **options)


def _settled_theta(study: Study, training: Catalog, name: str) -> dict[str, float]:
    """θ in degrees, since a worker may have neither the plate boundaries nor a network."""
    variant = paper_variant(name)
    if not variant or variant.axis_ratio == 1:
        return {}
    return {"theta": ellipse_direction(training, study.theta).theta}


def _admitted(study: Study, label: str, model: Any) -> Model:
    """The model, if it describes the study's events and has seen none that it will forecast."""
    if not isinstance(model, Model):
        raise InputError(
            f"The function {label!r} returned {type(model).__name__}. It must return a Model."
        )
    if model.end is not None and model.end > study.forecast_start:
        raise InputError(
            f"The model {label!r} was trained up to {show_time(model.end)}, and the forecast "
            f"period starts on {show_time(study.forecast_start)}, so it would know what it "
            "forecasts. Fit it to the training period only, or start the forecast later."
        )
    if model.end is None and model.max_depth is None:
        # A model that was never fitted says nothing of depth, and counts what the study does.
        model = replace(model, catalog=model.catalog.select(max_depth=study.max_depth))
    for name in ("region", "min_magnitude", "max_depth"):
        if getattr(model, name) != getattr(study, name):
            raise InputError(
                f"The model {label!r} has the {name} {getattr(model, name)}, and the study has "
                f"{getattr(study, name)}, so it forecasts other events. Give both the same {name}."
            )
    return model
