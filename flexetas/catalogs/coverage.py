"""The time that a catalog covers, by what it declares and what it holds. The rest is unknown.

Later events may show whether it covers an earlier time. That is all they tell a forecast.
"""

from dataclasses import dataclass, replace

import numpy as np

from flexetas.catalogs import gaps, spans
from flexetas.catalogs.catalog import Catalog, check_is_catalog, declared, goes_on
from flexetas.catalogs.extent import SMALLEST_SHARE, Need, check_extent, refuse_if_unrelated
from flexetas.catalogs.spans import EARLIEST, LATEST, NO_SPANS, show_spans
from flexetas.catalogs.times import DAY, TICK, days_between, show_time
from flexetas.errors import InputError, warn

# Files often start late or end early, so there a silence of this many expected events is a gap.
MANY_EVENTS = 7
# No sequence stops dead for this many of its own waits.
MANY_PACES = 300
_DECLARE = "or, if nothing happened then, declare it with --covered START/END (covered= in Python)"


@dataclass(frozen=True, eq=False)
class Coverage:
    """What a catalog knows of a period. Spans are rows [start, end).

    Attributes:
        last_event: The time of its last event before the period ends, if any.
        unknown: The spans that it does not cover.
        assumed: Those of them that nobody declared: they were read from its events.
        covered: The spans that the user declared covered.
    """

    last_event: np.datetime64 | None
    unknown: np.ndarray
    assumed: np.ndarray
    covered: np.ndarray

    def holds(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Whether each of these windows is wholly known."""
        begun = np.searchsorted(self.unknown[:, 0], ends)
        return begun == np.searchsorted(self.unknown[:, 1], starts, "right")

    def attributes(self) -> dict[str, str]:
        """As text, for a forecast's attributes and for JSON."""
        return {
            "last_event": "" if self.last_event is None else show_time(self.last_event),
            "unknown_time": " ".join(show_spans(self.unknown)),
            "covered_time": " ".join(show_spans(self.covered)),
        }

    def __str__(self) -> str:
        text = "The catalog has no event."
        if self.last_event is not None:
            text = f"The catalog's last event is on {show_time(self.last_event.astype('M8[s]'))}."
        for label, some in (
            ("It does not cover", spans.difference(self.unknown, self.assumed)),
            ("It does not seem to cover", self.assumed),
            ("It is declared to cover", self.covered),
        ):
            text += f" {label} {_listed(some)}." * bool(len(some))
        return text


def check_coverage(catalog: Catalog, need: Need) -> Coverage:
    """The coverage, after the checks of extent, and a warning if much is unknown unasked."""
    check_extent(catalog, need)
    coverage = coverage_of(catalog, need)
    notable = coverage.assumed if need.as_history else coverage.unknown
    if _days(notable) * need.per_day > MANY_EVENTS:
        then = "what may have happened is allowed for" if need.as_history else "is not scored"
        warn(
            f"{coverage} That time is unknown, and {then}. "
            f"Pass a catalog that covers it; {_DECLARE}."
        )
    return coverage


def check_training(catalog: Catalog, history: Catalog | None) -> None:
    """Check that a catalog fills its own selection, and that its history leads up to it."""
    assert catalog.region and catalog.start is not None and catalog.end is not None
    need = Need(
        owner="fit",
        region=catalog.region,
        start=catalog.start,
        end=catalog.end,
        max_depth=catalog.max_depth,
        per_day=gaps.quiet_rate(np.diff(catalog.time) / DAY),
    )
    check_extent(catalog, need)
    coverage = coverage_of(catalog, need)
    # A fit follows a rate that drifts, so a silence may be real where the time round it is quiet.
    days, found = days_between(need.start, catalog.time), days_between(need.start, coverage.assumed)
    rates = np.minimum(gaps.rates_around(days, found), need.per_day)
    doubtful = coverage.assumed[~gaps.improbable(rates * np.diff(found)[:, 0], len(days))]
    if len(unknown := coverage.unknown):
        period = (need.end - need.start) / DAY
        share = _days(unknown) / period
        message = (
            f"The catalog does not seem to cover {_listed(unknown)}. That is {share:.1%} of the "
            "period, which a fit takes for calm. Choose a period without it (--start, --end), or "
            f"pass a catalog that covers it; {_DECLARE}."
        )
        if _days(spans.difference(unknown, doubtful)) > SMALLEST_SHARE * period:
            raise InputError(message)
        warn(message)
    if history is None:
        return
    refuse_if_unrelated(history, need)
    if len(history) and history.time[0] < need.start:
        before = coverage_of(history, replace(need, start=history.time[0], end=need.start))
        if _days(before.unknown[before.unknown[:, 1] == need.start]) * need.per_day > MANY_EVENTS:
            warn(
                f"The history ends before the fit's period, and {_listed(before.unknown[-1:])} "
                "passes for calm. Pass a history that leads up to the period."
            )


def coverage_of(catalog: Catalog, need: Need) -> Coverage:
    """A catalog covers up to its declared end, or else its last event, but for its gaps."""
    check_is_catalog(catalog)
    covered, declared_gaps = declared(catalog)
    start = EARLIEST if catalog.start is None else catalog.start
    end = LATEST if catalog.end is None else catalog.end
    stated = np.vstack([declared_gaps, [(EARLIEST, start), (end, LATEST)]])
    found = _found(catalog, need, max(start, need.start))
    assumed = spans.difference(found, np.vstack([covered, stated]))
    earlier = catalog.time[catalog.time < need.end]
    return Coverage(
        last_event=earlier[-1] if len(earlier) else None,
        unknown=spans.between(np.vstack([assumed, stated]), need.start, need.end),
        assumed=spans.between(assumed, need.start, need.end),
        covered=covered,
    )


def _found(catalog: Catalog, need: Need, start: np.datetime64) -> np.ndarray:
    """The spans that the events themselves show to be unknown."""
    if not len(catalog):
        return NO_SPANS if catalog.end is not None else np.array([(start, LATEST)])
    rate, fitted = need.per_day, need.fitted
    # A time that is only a date may stand for any hour of it.
    dates_only = len(catalog) > 1 and not np.any(catalog.time - catalog.time.astype("M8[D]"))
    lasts = DAY if dates_only else TICK
    first, last, trained = catalog.time[0], catalog.time[-1] + lasts, NO_SPANS
    if fitted is not None:
        trained = np.array([(fitted.start, fitted.end)])
        first = min(first, trained[0, 0]) if first <= fitted.time[0] else first
        last = max(last, trained[0, 1]) if last > fitted.time[-1] else last
    edges = [NO_SPANS]
    if catalog.start is None and rate * ((first - start) / DAY) > MANY_EVENTS:
        edges.append(np.array([(start, first)]))
    # An end that was selected may lie beyond the file's.
    end = last if catalog.end is None else catalog.end
    if catalog.end is None or (not goes_on(catalog) and rate * ((end - last) / DAY) > MANY_EVENTS):
        edges.append(np.array([(last, LATEST)]))

    def silences(times: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        rows = np.column_stack([np.r_[min(first, start), times + lasts], np.r_[times, end]])
        return rows, (rows[:, 1] - rows[:, 0]) / DAY

    counted = need.counted(catalog)
    rows, days = silences(counted.time)
    paces = np.r_[0, gaps.in_paces((counted.time - first) / DAY, days[1:])]
    inner = [rows[gaps.improbable(rate * days, len(days)) | (paces > MANY_PACES)]]
    if fitted is not None:
        # Years may hold only the large events. So may the days after a shock, but those hold many.
        rows, days = silences(counted.time[counted.magnitude <= np.median(fitted.magnitude)])
        few = np.diff(np.searchsorted(counted.time, rows))[:, 0] < rate / 2 * days
        inner.append(rows[gaps.improbable(rate / 2 * days, len(days)) & few])
    return np.vstack([*edges, spans.difference(np.vstack(inner), trained)])


def _days(some: np.ndarray) -> float:
    return float(np.sum(some[:, 1] - some[:, 0]) / DAY)


def _listed(some: np.ndarray) -> str:
    """The three longest spans, in order."""
    longest = np.sort(np.argsort(some[:, 0] - some[:, 1])[:3])
    others = len(some) - len(longest)
    return ", ".join(show_spans(some[longest])) + f" and {others:,} shorter spans" * bool(others)
