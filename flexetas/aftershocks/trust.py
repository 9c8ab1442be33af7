"""How far to trust an aftershock forecast: its caveats, and the method's record."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from flexetas.aftershocks import selection, where, words
from flexetas.aftershocks.mainshock import size_of
from flexetas.aftershocks.numbers import Numbers
from flexetas.catalogs.completeness import FEWEST_FOR_FIT
from flexetas.catalogs.spans import between
from flexetas.catalogs.times import DAY
from flexetas.studies.shipped import ROOT
from flexetas.summary import Paragraph

SCORES = ROOT / "book" / "results" / "aftershock_scores.csv"
BENCHMARKS = {"regional": "shocks in California and Italy", "world": "large shocks worldwide"}
# The usual error of a b-value.
B_ERROR = 0.1


def record(forecast: Numbers) -> list[Paragraph]:
    """How often the default model's ranges held, in the book's tests on past earthquakes."""
    scores = pd.read_csv(SCORES, comment="#").set_index(["model", "shocks", "windows"]).loc["auto"]
    tests = " ".join(
        f"After {scores['count'][name, 'to_8_days']} {shocks} they held the true number "
        f"{scores['coverage'][name, 'all']:.0%} of the time for a day, a week or a month, and "
        f"{scores['coverage'][name, 'year']:.0%} for a year."
        for name, shocks in BENCHMARKS.items()
    )
    if forecast.model.name != "auto":
        tests += f" That is the record of the model auto, and this is {forecast.model.name}."
    aim = "The tests were of slightly narrower ranges, meant to hold 90% of the time."
    return [("How often have such ranges held?", f"{aim} {tests}")]


def caveats(forecast: Numbers) -> list[Paragraph]:
    """What could make the answer wrong, the greatest effect first."""
    return [(opening, rest) for _, opening, rest in sorted(_weighed(forecast), reverse=True)]


def _weighed(forecast: Numbers) -> Iterator[tuple[float, str, str]]:
    """Each caveat that applies, after the rough factor by which it may move next week's answer."""
    sequence, model, year = forecast.sequence, forecast.model, forecast.futures["year"]
    age = sequence.at - sequence.mainshock.time[0]
    week = forecast.table.loc["week"].iloc[0]
    spread = (1 + week["high"]) / (1 + week["median"])
    if not model.learning:
        # Frozen, a model was this far too low after great earthquakes.
        yield (
            10,
            f"The model {model.name} does not learn from this sequence.",
            "It takes the shock for an average one, so its ranges are too narrow, and after a "
            "great earthquake its numbers are often far too low.",
        )
    yield (
        spread,
        "Another large shock would raise all these numbers.",
        "Nobody can say when or where one will come. If it does, make a new forecast.",
    )
    if unknown := words.unknown_time(forecast):
        # Such a shock may have come already, and the less of the sequence is known, the likelier.
        unseen = np.diff(between(forecast.coverage.unknown, sequence.at - age, sequence.at)).sum()
        yield (
            (2 * spread) ** (unseen / age),
            f"The catalog says nothing of {unknown}.",
            "The forecast allows for what may have come then. If you know of a large shock in "
            "that time, it is too low: get a newer catalog.",
        )
    yield (
        10 ** (B_ERROR * (size_of(sequence.largest) - model.min_magnitude)),
        "The chances of the largest earthquakes are the least sure.",
        "They are worked out from the numbers of small ones, assuming that none can pass "
        f"magnitude {year.max_magnitude:.1f}.",
    )
    # On the first night a network may have listed only half of the events that it will.
    yield (
        1 + DAY / (DAY + age),
        "The list of recent earthquakes will change.",
        "In the first days many small ones are missed, and magnitudes are revised. A forecast "
        "made tomorrow will be better.",
    )
    if selection.is_only_part(model.region, sequence.largest):
        # About as many may fall just outside as do just inside.
        yield (
            1 + where.share_near_edge(forecast.week, sequence.largest),
            "The forecast covers only part of the area where aftershocks may come.",
            "Those outside its region, which is given at the end of the report, are not counted.",
        )
    if model.name == "generic":
        count = len(sequence.training)
        why = f"The catalog has {count} earlier earthquakes here, too few to learn from. "
        # Sequences differ about threefold, which matters less with each event of this one.
        yield (
            3 ** (1 / np.sqrt(1 + len(sequence.so_far))),
            "This forecast uses the world's generic model.",
            f"{why * (count < FEWEST_FOR_FIT)}It starts from how sequences go worldwide, and "
            "learns from this one as it unfolds.",
        )
        if sequence.training.start > sequence.training.end - selection.YEAR:  # type: ignore[operator]
            yield (
                1,
                "The catalog has less than a year before the shock,",
                "so the region's ordinary rate is a guess. That matters most after a small "
                "shock, and to the next year.",
            )
