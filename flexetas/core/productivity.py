"""The productivity α·κ: how many direct offspring an event has on average."""

from dataclasses import dataclass, field

import numpy as np

from flexetas.engine.threads import Array
from flexetas.numerics import TINY
from flexetas.numerics.fields import Curve, Field
from flexetas.numerics.mesh import Kernels

MAGNITUDE_STEP = 0.01
# Magnitudes are rounded, so the k-th nearest is often at distance 0.
NARROWEST_MAGNITUDE_BANDWIDTH = 0.05
# k can flip between values for ever; after this many changes it is held.
MOST_CHANGES_OF_K = 12


@dataclass(frozen=True, eq=False)
class Productivity:
    """κ(m) · α(x, y) · a factor for depth in km, which is 1 where the depth is unknown."""

    by_magnitude: Curve
    by_place: Field = field(default_factory=lambda: Field.constant(1))
    by_depth: Curve = field(default_factory=lambda: Curve.constant(1))

    def __call__(self, x: Array, y: Array, magnitude: Array, depth: Array | None = None) -> Array:
        expected = self.by_magnitude(magnitude) * self.by_place(x, y)
        if depth is None:
            return expected
        return expected * np.where(np.isnan(depth), 1.0, self.by_depth(depth))


def magnitude_nodes(threshold: float) -> Array:
    """Magnitudes from the threshold to 10, at which a formula for κ is tabulated."""
    steps = max(round((10 - threshold) / MAGNITUDE_STEP), 1)
    return threshold + MAGNITUDE_STEP * np.arange(steps + 1)


class MagnitudeRegression:
    """κ(m) = Σ n_j G_h(m - m_j) / Σ G_h(m - m_j), h being the distance to the k-th nearest m_j.

    Magnitudes are binned to MAGNITUDE_STEP. `neighbours` are the k to try, about 1.4 times apart.
    `seen` are the bins that hold events, `counts` how many, and `bins` each event's.
    """

    def __init__(self, magnitudes: Array) -> None:
        steps, self.bins, self.counts = np.unique(
            np.round(magnitudes / MAGNITUDE_STEP), return_inverse=True, return_counts=True
        )
        self.seen = steps * MAGNITUDE_STEP
        self.nodes = np.arange(steps[0], steps[-1] + 1) * MAGNITUDE_STEP
        most = max(len(magnitudes) - 1, 1)
        self.neighbours = np.unique(np.geomspace(1, most, 1 + int(2 * np.log2(most))).round())
        self.at_seen = self._kernels(self.seen, self.neighbours)
        self.totals = self.at_seen @ self.counts
        self.choice, self._changes = -1, 0

    def _kernels(self, at: Array, neighbours: Array) -> Array:
        """G_h as [k in `neighbours`, magnitude in `at`, magnitude `seen`]."""
        gaps = np.abs(at[:, None] - self.seen)
        order = np.argsort(gaps, axis=1)
        # The first of the nearest is the event itself, where there is one at this magnitude.
        closer = np.cumsum(self.counts[order], axis=1) <= neighbours[:, None, None]
        rank = np.minimum(closer.sum(axis=2), len(self.seen) - 1)
        widths = np.take_along_axis(gaps, order, axis=1)[np.arange(len(at)), rank]
        widths = np.maximum(widths, NARROWEST_MAGNITUDE_BANDWIDTH)
        return np.exp(-0.5 * np.minimum((gaps / widths[:, :, None]) ** 2, 400))

    def errors(self, offspring: Array) -> Array:
        """The leave-one-out squared error for each k in `neighbours`."""
        sums, squares = np.bincount(self.bins, offspring), np.bincount(self.bins, offspring**2)
        smoothed, others = self.at_seen @ sums, np.maximum(self.totals - 1, 1e-12)
        # An event's residual is (n_j · total - smoothed) / others; this sums its square by bin.
        spread = squares * self.totals**2 - 2 * sums * self.totals * smoothed
        return ((spread + self.counts * smoothed**2) / others**2).sum(axis=1)

    def choose(self, offspring: Array) -> None:
        """Take the k of least leave-one-out error, which is then neighbours[choice]."""
        if self._changes < MOST_CHANGES_OF_K:
            choice = int(np.argmin(self.errors(offspring)))
            self.choice, self._changes = choice, self._changes + (choice != self.choice)

    def at_events(self, offspring: Array) -> Curve:
        """κ at the magnitudes seen."""
        sums, choice = np.bincount(self.bins, offspring), self.choice
        return Curve(self.seen, self.at_seen[choice] @ sums / self.totals[choice])

    def curve(self, offspring: Array) -> Curve:
        """κ over the whole range seen."""
        kernels = self._kernels(self.nodes, self.neighbours[[self.choice]])[0]
        return Curve(
            self.nodes, kernels @ np.bincount(self.bins, offspring) / (kernels @ self.counts)
        )


def relative_productivity(kernels: Kernels, offspring: Array, expected: Array) -> Field:
    """α = [Σ n_j G_j / Σ κ_j G_j] / A*, with A* = Σ n_j / Σ κ_j; 1 where no kernel reaches."""
    expected = expected * (offspring.sum() / max(expected.sum(), TINY))
    heights = kernels.peaks
    seen, usual = kernels.sums(np.column_stack([offspring, expected]) * heights[:, None])
    # A trace of the mean in both sums takes α smoothly to 1 where the kernels are cut off.
    trace = 1e-5 * float(np.mean(expected) * np.min(heights)) + TINY
    return kernels.mesh.field((seen + trace) / (usual + trace))
