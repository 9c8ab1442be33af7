"""Results files: a CSV table under comment lines that record its settings and its data."""

import hashlib
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from flexetas.catalogs.catalog import Catalog
from flexetas.errors import InputError
from flexetas.files import atomic_path
from flexetas.studies.shipped import ROOT

FOLDER = Path("book", "results")


class StaleResultsError(AssertionError):
    """A stored number is not what the code now computes."""


def data_hash(*catalogs: Catalog) -> str:
    """A short digest of the events, rounded so that a simulation has one hash on every machine."""
    digest = hashlib.sha256()
    for catalog in catalogs:
        digest.update(catalog.time.astype("datetime64[s]").astype("<i8").tobytes())
        for values in (catalog.longitude, catalog.latitude, catalog.magnitude):
            digest.update(np.rint(values * 1e5).astype("<i8").tobytes())
    return digest.hexdigest()[:16]


@dataclass(frozen=True, eq=False)
class Results:
    """The table in NAME.csv, with the settings that made it and a `data_hash` for each data set."""

    name: str
    table: pd.DataFrame
    settings: dict[str, Any]
    data: dict[str, str]
    command: str = "flexetas reproduce"

    def save(self, folder: str | os.PathLike[str], part: str) -> Path:
        """Write the table, without its index, to six significant digits."""
        heading = {
            "command": f"flexetas reproduce --only {part}",
            "settings": self.settings,
            "data": self.data,
        }
        text = "".join(f"# {key}: {json.dumps(value)}\n" for key, value in heading.items())
        text += self.table.to_csv(index=False, float_format="%.6g", lineterminator="\n")
        path = Path(folder, f"{self.name}.csv")
        with atomic_path(path) as scratch:
            scratch.write_bytes(text.encode())
        return path

    def check(
        self,
        what: str,
        live: float,
        stored: float,
        *,
        data: dict[str, Catalog],
        tolerance: float,
        other_data_tolerance: float,
    ) -> None:
        """Raise unless a number just computed from `data` agrees with the table's.

        Agencies revise their catalogs, so other data get a notice and the wider tolerance.
        """
        changed = [name for name, events in data.items() if data_hash(events) != self.data[name]]
        if changed:
            tolerance = other_data_tolerance
            print(
                f"Notice: your events for {' and '.join(changed)} are not quite those behind "
                f"{self.name}.csv, so your numbers may differ a little from the stored ones."
            )
        if not abs(live - stored) <= tolerance:
            raise StaleResultsError(
                f"{what} is {live:.6g} here and {stored:.6g} in {self.name}.csv, more than "
                f"{tolerance:g} apart. Run `{self.command}` to bring the table up to date."
            )


def results_file(name: str, folder: str | os.PathLike[str] | None = None) -> Path:
    """The file of this name in `folder`, by default the book's own book/results."""
    path = Path(ROOT / FOLDER if folder is None else folder, name)
    if not path.is_file():
        raise InputError(
            f"There is no {name} in {folder or FOLDER}. Write the tables with `flexetas reproduce`."
        )
    return path


def read_results(name: str, folder: str | os.PathLike[str] | None = None) -> Results:
    """Read the `results_file` NAME.csv."""
    path = results_file(f"{name}.csv", folder)
    with path.open(encoding="utf-8") as text:
        try:
            lines = [text.readline().removeprefix("# ").partition(": ") for _ in range(3)]
            heading = {key: json.loads(value) for key, _, value in lines}
            return Results(name, pd.read_csv(text), **heading)
        except (ValueError, TypeError) as error:
            raise InputError(
                f"{path} is not a results file. Write it again with `flexetas reproduce`."
            ) from error
