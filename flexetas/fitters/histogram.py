"""Histogram MISD (Marsan and Lengliné 2008; Fox, Schoenberg and Gordon 2016)."""

import numpy as np
import pandas as pd
from scipy.stats import gamma

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.e_step import Expectation, Pairs, Terms
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control, iterate
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.fitters.declustered_background import DeclusteredBackground
from flexetas.fitters.estimate import Estimate
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.fields import Curve
from flexetas.numerics.lattice import Axis, Lattice

MAGNITUDE_BIN = 0.5
NEIGHBOURS = 25


class Bins:
    """Runs of an axis's nodes: one from 0 to `first`, then `count` of equal ratio up to `last`."""

    def __init__(self, axis: Axis, first: float, last: float, count: int) -> None:
        stops = np.searchsorted(axis.nodes, np.geomspace(first, last, count))
        stops = np.unique(np.clip(stops, 1, len(axis.nodes) - 2))
        self.members = (
            np.searchsorted(stops, np.arange(len(axis.nodes)), "right")
            == np.arange(len(stops))[:, None]
        ).astype(float)
        self.sizes = self.members @ axis.weights
        self.edges = np.r_[0, np.sqrt(axis.nodes[stops - 1] * axis.nodes[stops])]

    def density(self, shares: Array) -> Array:
        """The step function at the nodes that gives each bin its share."""
        return (shares / shares.sum() / self.sizes) @ self.members

    def shares(self, counts: Array, exposure: Array) -> Array:
        """Each bin's count over its exposure, for a density of one event per bin."""
        return (
            (self.members @ counts + 1e-9)
            * self.sizes
            / (self.members @ exposure + 1e-9 * self.sizes)
        )


class HistogramMisd:
    """The M step. Its state is the square roots of the three histograms and of p_ii.

    A bin's height is its summed probability over its exposure: what a height of 1 would have
    put inside the region and the period. So offspring that cannot be seen cause no bias.
    """

    def __init__(self, events: PlaneEvents, grouping: str, varying: bool, bins: int) -> None:
        plane = events.plane
        self.events, self.lattice = events, Lattice.wide(plane.km)
        sources = events.sources(Anisotropy.uniform())
        self.pairs = Pairs(events.points, sources, self.lattice, grouping)
        self.exposure = Exposure(sources, plane, self.lattice, events.duration)
        self.background = DeclusteredBackground(events, NEIGHBOURS if varying else None)
        # Triggering as wide as the region, or as slow as the period, would pass for background.
        first = max(plane.diameter / 1000, 2 * events.blur)
        self.distances = Bins(self.lattice.distance, first, max(plane.diameter / 3, first), bins)
        self.lags = Bins(
            self.lattice.lag, min(1e-3, events.duration / 100), events.duration / 2, bins
        )
        steps = (events.excess / MAGNITUDE_BIN + 1e-6).astype(int)
        # An empty bin of magnitudes joins the one below it.
        steps, self.magnitude_bins = np.unique(steps, return_inverse=True)
        self.magnitude_edges = events.threshold + MAGNITUDE_BIN * np.r_[steps, steps[-1] + 1]
        self.sizes = np.bincount(self.magnitude_bins)
        self.ends = np.cumsum([len(self.sizes), len(self.distances.sizes), len(self.lags.sizes)])

    def _pack(self, kappa: Array, space: Array, time: Array, probabilities: Array) -> Array:
        count = len(probabilities)
        shares = [count * part / part.sum() for part in (space, time)]
        return np.sqrt(np.concatenate([kappa * self.sizes, *shares, probabilities]))

    def split(self, state: Array) -> tuple[Array, Array, Array, Array]:
        """(κ by bin, g1 and g2 at the nodes, p_ii)."""
        kappa, space, time, probabilities = np.split(state**2 + 1e-30, self.ends)
        return (
            kappa / self.sizes,
            self.distances.density(space),
            self.lags.density(time),
            probabilities,
        )

    def start(self) -> Array:
        """Half of the events triggered, evenly over the bins."""
        lengths = np.diff(np.r_[0, self.ends, self.ends[-1] + len(self.events.targets)])
        return self._pack(*(np.full(length, 0.5) for length in lengths))

    def terms(self, state: Array) -> Terms:
        kappa, space, time, probabilities = self.split(state)
        background = self.background.at_targets(probabilities)
        return Terms(background, kappa[self.magnitude_bins], np.outer(space, time))

    def update(self, state: Array, expectation: Expectation) -> Array:
        _, space, time, _ = self.split(state)
        exposure, counts = self.exposure, expectation.counts
        by_node = exposure.by_node(expectation.terms.weights, 0.0)
        by_lag = self.lags.shares(counts.sum(axis=0), exposure.by_lag(by_node, space))
        time = self.lags.density(by_lag)
        by_distance = self.distances.shares(counts.sum(axis=1), exposure.by_distance(by_node, time))
        visible, _ = exposure.by_parent(
            exposure.separable(self.distances.density(by_distance), time), 0.0
        )
        offspring, seen = (
            np.bincount(self.magnitude_bins, values) for values in (expectation.offspring, visible)
        )
        return self._pack(
            offspring / (seen + 1e-6), by_distance, by_lag, expectation.background_probability
        )

    def estimates(self, state: Array, expectation: Expectation) -> pd.DataFrame:
        """Every bin's height, with the Poisson error of its summed probability.

        The errors take the family trees as known, so they are lower limits.
        """
        kappa, space, time, _ = self.split(state)
        tables = []
        by_bin = np.bincount(self.magnitude_bins, expectation.offspring)
        histograms = [("magnitude", self.magnitude_edges, kappa, by_bin)]
        for part, bins, density, axis in (
            ("distance", self.distances, space, 1),
            ("lag", self.lags, time, 0),
        ):
            heights = density[bins.members.argmax(axis=1)]
            histograms.append(
                (part, bins.edges, heights, bins.members @ expectation.counts.sum(axis=axis))
            )
        for part, edges, heights, counts in histograms:
            counts = np.maximum(counts, 1e-30)
            each = heights / counts
            columns = {
                "part": part,
                "from": edges[:-1],
                "to": edges[1:],
                "events": counts,
                "estimate": heights,
            }
            columns |= {
                "standard_error": each * np.sqrt(counts),
                "low": each * gamma.ppf(0.025, counts),
            }
            tables.append(pd.DataFrame(columns | {"high": each * gamma.ppf(0.975, counts + 1)}))
        return pd.concat(tables, ignore_index=True)


def fit_histogram(events: PlaneEvents, control: Control, *, background: str, bins: int) -> Estimate:
    """Fit histograms of κ, g1 and g2, the last two with `bins` logarithmic bins each."""
    estimator = HistogramMisd(events, control.grouping, background == "varying", bins)
    solution = iterate(estimator, estimator.start(), control)
    kappa, space, time, probabilities = estimator.split(solution.vector)
    # A step just below each edge puts a magnitude on the edge in the upper bin.
    steps = np.add.outer(estimator.magnitude_edges, [-2e-6, -1e-6]).ravel()[1:-1]
    return Estimate(
        estimator.background.part(probabilities),
        Productivity(Curve(steps, np.repeat(kappa, 2))),
        Triggering.on(estimator.lattice, np.outer(space, time)),
        Anisotropy.uniform(),
        estimator.pairs,
        solution,
        estimator.estimates(solution.vector, solution.expectation),
    )
