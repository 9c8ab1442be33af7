"""The paper's three questions, answered for any catalog with intervals and tests."""

from dataclasses import dataclass, field
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from scipy.linalg import block_diag

from flexetas import arguments
from flexetas.catalogs.catalog import Catalog, check_is_catalog, declared
from flexetas.catalogs.rounding import coordinate_steps
from flexetas.catalogs.times import days_between
from flexetas.checks.offspring import etas_law, expected_pairs, seen_pairs
from flexetas.checks.pair_likelihood import Maximum, Terms, maximise
from flexetas.checks.tables import TextTable
from flexetas.checks.zones import cut
from flexetas.engine.threads import Array, one_blas_thread
from flexetas.errors import InputError
from flexetas.forecasts.blocks import LEVEL, Estimate, block_count, block_of, check_blocks
from flexetas.models.fitting import fit
from flexetas.models.model import Model
from flexetas.summary import Summarised

# A larger catalog has a random sample of its events explained, though all are parents.
MOST_CHILDREN = 5000
# A fitted model's residuals, unlike a rival's gains, hardly carry over from block to block. So
# blocks can be shorter than those of `compare`, which gives the tests more power.
MOST_BLOCKS = 26
# The fit has two dozen coefficients, and each zone needs some sequences of its own.
FEWEST_OFFSPRING, FEWEST_IN_A_ZONE = 50, 5


@dataclass(frozen=True, eq=False, repr=False)
class Effects(Summarised):
    """Whether productivity varies, triggering is anisotropic, and distance grows with the lag.

    Attributes:
        table: The columns estimate, low, high (a 95% interval) and p_value, in four rows.
            `contrast` is α in one zone over α in another, for the two that differ most clearly;
            its interval and test allow for that choice. `axis_ratio` is η on the ground, and
            `theta` the long axis in degrees counterclockwise from east. `spreading` is the
            distance of late offspring over that of early ones. With no effect, a ratio is 1.
        zones: Each zone's west, east, south, north, events, and alpha (α) with its low and high.
        pairs: The likely pairs of parent and child, with their lag, direction, probability and
            distance (elliptical, in km, and scaled to a parent at the threshold).
        split, horizon: Offspring are late from `split` days, and count up to `horizon` days.
        model: The plain ETAS fit, which has none of the effects.
    """

    table: pd.DataFrame
    zones: pd.DataFrame
    pairs: pd.DataFrame = field(repr=False)
    split: float
    horizon: float
    model: Model

    def answers(self) -> pd.DataFrame:
        """The three questions, each with its answer at the 5% level, as a table of text."""
        rows = self.table.to_dict("index")
        contrast, ratio, _, spreading = map(ratio_text, rows.values())
        along = ", θ = {estimate:.0f}° ({low:.0f}° to {high:.0f}°)".format(**rows["theta"])
        found = self.table["p_value"] < LEVEL
        estimates = {
            "contrast": f"α differs by a factor of {contrast} between zones",
            "axis_ratio": f"η = {ratio}{along * bool(found['axis_ratio'])}",
            "spreading": f"after {self.split:.2g} days, offspring fall {spreading} times as far",
        }
        table = [
            ("yes" if found[name] else "not shown", text, _p_text(rows[name]["p_value"]))
            for name, text in estimates.items()
        ]
        questions = "Does productivity vary?", "Is triggering anisotropic?"
        return TextTable(
            table,
            [*questions, "Do space and time interact?"],
            ["Answer", "Estimate (95% interval)", "p-value"],
        )

    def _summary(self) -> tuple[str, dict[str, str]]:
        rows = self.answers().T.to_dict("list")
        title = f"Effects on offspring within {self.horizon:.0f} days"
        return title, {name[:-1]: "{}; {}; p-value {}".format(*row) for name, row in rows.items()}


def ratio_text(row: dict[Any, float]) -> str:
    """A row of `Effects.table` as 1.52 (1.10 to 2.09). A limit past 100 says nothing more."""
    high = "over 100" if row["high"] > 100 else f"{row['high']:.2f}"
    return f"{row['estimate']:.2f} ({row['low']:.2f} to {high})"


def _p_text(p: float) -> str:
    return "under 0.001" if p < 0.001 else f"{p:.3f}"


def effects(
    catalog: Catalog, *, zones: int = 6, split: float | None = None, seed: Any = 0
) -> Effects:
    """Estimate the paper's three effects together, so that none passes for another.

    One fit of ETAS, with distances that grow with magnitude, is extended by a level of α in each
    zone, an ellipse, and a factor on the distance of late offspring. The errors come from leaving
    out each of up to 26 blocks of time, so an effect has to recur from sequence to sequence.
    Offspring count up to a lag of one block; later ones are too like the background.

    The answers are of the catalog, errors and all. Errors of location that are longer one way
    make an ellipse. Where errors exceed the true distances, the spreading is a tenth too low.

    Parameters
    ----------
    catalog
        Selected by region, period and magnitude, as for `fit`.
    zones
        The region is cut into this many boxes, with equally many background events in each.
    split
        The lag in days from which offspring are late. By default half of them are.
    seed
        Of the draws of pairs, which move an estimate by a small part of its interval.

    Examples
    --------
    >>> import flexetas as fx
    >>> truth = fx.studies.planted_model(axis_ratio=3, theta=60)
    >>> found = fx.effects(truth.simulate("2000-01-01", "2004-01-01", seed=0))
    >>> print(found.answers().loc["Is triggering anisotropic?", "Answer"])
    yes
    """
    check_is_catalog(catalog)
    zones, random = arguments.number(1, 24, whole=True)("zones", zones), arguments.seeded(seed)
    # Missed events would be missing from the pairs that are seen, but not from those imagined, so
    # the coefficients of lag and magnitude stand in for the fit's own allowance.
    model = fit(_unrounded(catalog, random), "etas", completeness=False)
    events, days = model.catalog, float(days_between(model.start, model.end))
    count, share = block_count(days, MOST_BLOCKS), min(MOST_CHILDREN / len(events), 1)
    horizon, children = days / count, np.flatnonzero(random.random(len(events)) < share)
    blocks = block_of(days_between(model.start, events.time[children]), days, MOST_BLOCKS)
    check_blocks(np.bincount(blocks))

    seen = seen_pairs(model, children, horizon, random)
    background = model.events["background_probability"].to_numpy()
    split = _checked_split(split, seen, background.sum(), zones, horizon)
    places = np.column_stack([model.region.unwrap(events.longitude), events.latitude])
    boxes, zone = cut(np.array(model.region.bounds), places, background, zones)
    design = _Design(model, np.eye(zones)[zone], split)

    # The rest of λ, which no listed pair explains, is expected evenly over the blocks.
    rest = np.maximum(1 - np.bincount(seen["child"], seen["weight"], len(children)), 0)
    rest_by_zone = np.tile(np.bincount(zone[children], rest, zones) / count, count)
    expected = expected_pairs(model, horizon, random)
    expected = expected.assign(weight=share * expected["weight"])
    of_rate = design.terms(seen, seen["child"], rest, zone[children], np.arange(len(children)))
    block_and_zone = np.divmod(np.arange(count * zones), zones)
    in_block = block_of(expected["day"].to_numpy(), days, MOST_BLOCKS)
    of_integral = design.terms(expected, in_block, rest_by_zone, *block_and_zone[::-1])
    with one_blas_thread():
        best = maximise(of_rate, of_integral, blocks, count)

    values = of_rate.at(best.coefficients)[0]
    probability = (values / np.bincount(of_rate.group, values)[of_rate.group])[: len(seen)]
    offspring = np.bincount(zone[seen["parent"]], probability, zones)
    rows = [_contrast(best, zones), *_ellipse(best), _spreading(best)]
    names = ["contrast", "axis_ratio", "theta", "spreading"]
    table = TextTable(rows, names, ["estimate", "low", "high", "p_value"])
    by_zone = pd.DataFrame(boxes, range(1, zones + 1), ["west", "east", "south", "north"])
    by_zone["events"] = np.bincount(zone, minlength=zones)
    by_zone[["alpha", "low", "high"]] = _alphas(best, offspring / offspring.sum())
    pairs = design.described(seen, best.coefficients).assign(probability=probability)
    return Effects(table, by_zone, pairs, split, horizon, model)


def _unrounded(catalog: Catalog, random: np.random.Generator) -> Catalog:
    """Rounded epicentres rounded again to cells that are square on the ground, and spread in them.

    A cell of so many degrees is longer from north to south, which would pass for an ellipse.
    """
    steps = coordinate_steps(catalog.longitude, catalog.latitude)
    if catalog.region is None or not steps.any():
        return catalog
    widths = steps / np.cos(np.radians(catalog.latitude.mean()))
    in_cell = catalog.region.unwrap(catalog.longitude) % np.where(steps > 0, widths, 1)
    east = (steps > 0) * (widths * random.random(len(steps)) - in_cell)
    north = steps * random.uniform(-0.5, 0.5, len(steps))
    moved = catalog.region.contains(catalog.longitude + east, catalog.latitude + north)
    table = catalog.table
    table["longitude"] += moved * east
    table["latitude"] += moved * north
    names = "region", "start", "end", "min_magnitude", "max_depth"
    spread = Catalog(table, **{name: getattr(catalog, name) for name in names})
    covered, gaps = declared(catalog)
    return spread.with_coverage(covered=covered, gaps=gaps)


def _checked_split(
    split: float | None, seen: pd.DataFrame, background: float, zones: int, horizon: float
) -> float:
    """The lag that parts early from late offspring, if there are enough events for the fit."""
    offspring = seen["weight"].sum()
    if offspring < FEWEST_OFFSPRING or background < FEWEST_IN_A_ZONE * zones:
        raise InputError(
            f"The catalog has about {offspring:.0f} aftershocks and {background:.0f} background "
            f"events. Effects need {FEWEST_OFFSPRING} aftershocks at least, and "
            f"{FEWEST_IN_A_ZONE} background events for each of the {zones} zones. Widen the region "
            "or the period, or lower the magnitude threshold."
        )
    if split is not None:
        return arguments.number(0, horizon)("split", arguments.in_days(split))
    ranked = seen.sort_values("lag")
    return float(np.interp(offspring / 2, ranked["weight"].cumsum(), ranked["lag"]))


@dataclass(frozen=True, eq=False)
class _Design:
    """What the coefficients multiply. ln α comes first in β, and the spreading last in δ.

    The others only let κ, Omori's law and the kernel adjust to the effects.
    """

    model: Model
    in_zone: Array  # [event, zone]
    split: float

    def terms(
        self, pairs: pd.DataFrame, group: Any, rest: Array, rest_zone: Array, rest_group: Array
    ) -> Terms:
        """The pairs' terms, followed by those without a kernel."""
        law, zones = etas_law(self.model), self.in_zone.shape[1]
        lag, excess = pairs["lag"].to_numpy(), self._excess(pairs)
        late, age = lag >= self.split, np.log10((lag + law.c) / (self.split + law.c))
        level = [self.in_zone[pairs["parent"]], excess, excess**2, late, age, age**2, age * excess]
        size = np.column_stack([np.ones(len(lag)), excess, 2 * late])
        offset = self._offset(pairs) / np.sqrt(law.d * np.exp(law.gamma * excess))
        assert law.q is not None
        return Terms(
            np.r_[pairs["weight"], rest],
            block_diag(np.column_stack(level), np.eye(zones)[rest_zone]),
            np.pad(size, ((0, len(rest)), (0, 0))),
            np.r_[offset, np.full(len(rest), np.nan)],
            np.r_[group, rest_group],
            law.q,
        )

    def described(self, pairs: pd.DataFrame, coefficients: Array) -> pd.DataFrame:
        """The lag, direction and distance of `Effects.pairs`."""
        offset, v = self._offset(pairs), complex(*coefficients[-2:])
        squared = np.hypot(1, abs(v)) * np.abs(offset) ** 2 - (offset**2 * v.conjugate()).real
        gamma = etas_law(self.model).gamma + coefficients[-5]
        distance = np.sqrt(squared * np.exp(-gamma * self._excess(pairs)))
        direction = np.degrees(np.angle(offset)) % 360
        return pd.DataFrame({"lag": pairs["lag"], "direction": direction, "distance": distance})

    def _excess(self, pairs: pd.DataFrame) -> Array:
        return self.model.catalog.magnitude[pairs["parent"]] - self.model.min_magnitude

    def _offset(self, pairs: pd.DataFrame) -> Array:
        return (pairs["east"] + 1j * pairs["north"]).to_numpy()


def _linear(best: Maximum, slope: Array) -> Estimate:
    """The estimate of a weighted sum of the first coefficients."""
    slope = np.pad(slope, (0, len(best.coefficients) - len(slope)))
    return best.estimate(float(slope @ best.coefficients), slope)


def _alphas(best: Maximum, shares: Array) -> Array:
    """Rows (α, low, high), with α = 1 at the geometric mean over all offspring."""
    found = [_linear(best, row - shares) for row in np.eye(len(shares))]
    return np.exp([(each.value, *each.interval) for each in found])


def _contrast(best: Maximum, zones: int) -> list[float]:
    """Tukey's test of the two zones whose α differ most clearly, and its simultaneous interval."""
    pairs = [_linear(best, one - other) for one, other in combinations(np.eye(zones), 2)]
    clearest = min(pairs, key=lambda pair: stats.t.sf(abs(pair.z), pair.freedom))
    ranges = stats.studentized_range(zones, clearest.freedom)
    size, margin = abs(clearest.value), ranges.isf(LEVEL) / np.sqrt(2) * clearest.error
    return [*np.exp([size, size - margin, size + margin]), ranges.sf(abs(clearest.z) * np.sqrt(2))]


def _ellipse(best: Maximum) -> list[list[float]]:
    """The rows of η and θ. Unless the test rejects circles, η may be 1 and θ anything."""
    v, others = best.coefficients[-2:], np.zeros(len(best.coefficients) - 2)
    length = np.hypot(*v)
    size = best.estimate(np.arcsinh(length), np.r_[others, v / length / np.hypot(1, length)])
    across = np.degrees([-v[1], v[0]]) / (2 * length**2)
    theta = best.estimate(np.degrees(np.arctan2(v[1], v[0])) / 2 % 180, np.r_[others, across])
    # Chance may point either of two ways, so the test has two degrees of freedom.
    p = stats.f.sf(size.z**2 / 2, 2, size.freedom)
    low, high = size.interval
    margin = min(theta.interval[1] - theta.value, 90) if p < LEVEL else 90
    return [
        [*np.exp([size.value, low if p < LEVEL else 0, high]), p],
        [theta.value, theta.value - margin, theta.value + margin, p],
    ]


def _spreading(best: Maximum) -> list[float]:
    found = _linear(best, np.eye(len(best.coefficients))[-4])
    return [*np.exp([found.value, *found.interval]), 2 * min(found.p_value, 1 - found.p_value)]
