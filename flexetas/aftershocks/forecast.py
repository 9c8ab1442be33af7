"""The forecast after a large earthquake, and the forms in which it is shown and saved."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from flexetas import arguments
from flexetas.aftershocks import numbers, trust, where, words
from flexetas.aftershocks.maps import sequence_map
from flexetas.aftershocks.sequence import AftershockSequence
from flexetas.aftershocks.usgs import usgs_content
from flexetas.catalogs.spreadsheets import write_table
from flexetas.files import Location, results_folder
from flexetas.models.sufficiency import coverage_for
from flexetas.summary import Paragraph, paragraphs_html, paragraphs_text, printable

_PASSAGES = {"record": trust.record, "caveats": trust.caveats, "outcome": words.what_happened}


@dataclass(frozen=True, repr=False)
class Passage:
    """Paragraphs that show themselves, in a terminal and in a notebook."""

    paragraphs: list[Paragraph]

    def __repr__(self) -> str:
        return printable(paragraphs_text(self.paragraphs))

    def _repr_html_(self) -> str:
        return paragraphs_html(self.paragraphs, boxed=False)


class AftershockForecast(numbers.Numbers):
    """What `forecast_aftershocks` gives. It shows itself as the answer in plain words.

    Attributes:
        sequence, model: What is forecast, and by what.
        futures: The `Continuations` of the "day", the "week", the "month" and the "year".
        week: The next week's expected events on a grid, as `Model.forecast` gives them.
        table: By window and magnitude, the `probability` of an event at least that large, and
            their number's `median` and 95% range, `low` to `high`. If the catalog goes on,
            `observed` counts those that came, and `complete` says if it covers the whole window.
        towns: Those near which events are likeliest, each with the `probability` next week of an
            event within `km` that has at least the magnitude with which the answer opens.
        coverage: The catalog's last event, and the time before the forecast that is unknown.

    For a report it also has a `title`, and the methods `explain` and `map`.
    """

    @property
    def title(self) -> str:
        """The shock's magnitude, date and place."""
        return words.title(self.sequence)

    def readable(self, what: str) -> pd.DataFrame:
        """A table as text: by window, the "chance", "number" or "outcome"; or the "towns"."""
        what = arguments.choice(*words.CELLS, "towns")("what", what)
        return words.by_town(self) if what == "towns" else words.by_window(self, what)

    def explain(self, what: str) -> Passage:
        """In plain words, the method's "record", this forecast's "caveats", or its "outcome"."""
        return Passage(_PASSAGES[arguments.choice(*_PASSAGES)("what", what)](self))

    def map(self, what: str = "forecast") -> Axes:
        """A map with towns of next week's "forecast" or "outcome", or of the events "so far"."""
        return sequence_map(self, arguments.choice("forecast", "so far", "outcome")("what", what))

    def to_usgs(self) -> dict[str, Any]:
        """The content of the USGS's forecast.json. Its `creationTime` is the forecast's time."""
        return usgs_content(self)

    def save(self, folder: Location) -> None:
        """Write forecast.json, forecast.csv (the table) and model.nc into the folder.

        Events that were downloaded or simulated go to catalog.csv. A file in the folder that
        flexetas did not write, or that has been changed since, is kept.
        """
        with results_folder(folder) as (scratch, _):
            text = json.dumps(self.to_usgs()) + "\n"
            (scratch / "forecast.json").write_text(text, encoding="utf-8")
            write_table(self.table.reset_index(), scratch / "forecast.csv")
            self.model.save(scratch / "model.nc")
            if not self.sequence.is_given:
                self.sequence.catalog.save(scratch / "catalog.csv")

    def __repr__(self) -> str:
        return repr(Passage([*words.answer(self), *trust.caveats(self), ("", words.DISCLAIMER)]))

    def _repr_html_(self) -> str:
        greatest = " ".join(trust.caveats(self)[0])
        *answer, basis = words.answer(self)
        return paragraphs_html([*answer, ("", greatest), ("", words.DISCLAIMER), basis])


def forecast_aftershocks(
    sequence: AftershockSequence,
    *,
    runs: int | None = None,
    max_magnitude: float | None = None,
    seed: Any = 0,
) -> AftershockForecast:
    """Fit the sequence's model, and simulate the next day, week, month and year.

    Parameters
    ----------
    sequence
        As `aftershock_sequence` gives it.
    runs
        The simulated futures: 10,000, or as few as 400 where each has thousands of events. The
        limit is 100,000, and as many as hold 10 million events.
    max_magnitude
        The largest that can come: by default 1.5 above the largest event so far, up to 9.5.
    seed
        Of the simulations.

    Examples
    --------
    >>> import flexetas as fx
    >>> forecast = forecast_aftershocks(fx.studies.aftershock_sequence(model="generic"), runs=20)
    >>> forecast.table.loc["week"].index.to_list()
    [4.0, 5.0, 6.0, 7.0, 7.3]
    """
    if runs is not None:
        runs = arguments.number(0, numbers.RUNS_LIMIT, whole=True)("runs", runs)
    model = sequence.fit()
    futures = numbers.simulated(sequence, model, runs, max_magnitude, arguments.seeded(seed))
    _, _, south, north = model.region.bounds
    size = next((size for size in (0.02, 0.05, 0.1, 0.2) if (north - south) / size <= 120), 0.5)
    grid: dict[str, Any] = {"horizon": 7, "cell_size": size, "max_magnitude": max_magnitude}
    week = model.forecast(sequence.source, sequence.at, futures["week"].end, **grid)
    table, towns = numbers.table_of(sequence, futures), where.NO_TOWNS
    if sequence.geography:
        magnitude = numbers.headline_magnitude(sequence, table)
        towns = where.likeliest_towns(week, futures["year"], magnitude)
    coverage = coverage_for(model, sequence.source, sequence.at)
    return AftershockForecast(sequence, model, futures, week, table, towns, coverage)
