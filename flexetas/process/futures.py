"""The first generation of many simulated futures: the background, and the past's offspring."""

import numpy as np
import shapely

from flexetas.engine.lookup import TIME
from flexetas.engine.threads import Array
from flexetas.process.branching import Branching
from flexetas.process.outlook import Outlook
from flexetas.process.patches import subcritical

Drawn = tuple[Array, Array, Array, Array]


class Futures:
    """`runs` futures of a frozen model. Each method that draws gives (run, x, y, t)."""

    def __init__(self, branching: Branching, runs: int, most_events: int) -> None:
        self.branching, self.runs, self.most_events = branching, runs, most_events
        self.generator = branching.generator

    def background(self) -> Drawn:
        return self.branching.background(self.runs)

    def offspring(self, sources: Array, weights: Array) -> Drawn:
        """The direct offspring of the past."""
        x, y, time = self.branching.offspring(sources[self._parents(sources, weights)])
        return self.generator.integers(self.runs, size=len(x)), x, y, time

    def _parents(self, sources: Array, weights: Array) -> Array:
        """Each parent's row, once for each of its offspring in any run."""
        expected = weights * np.diff(self.branching.window(sources), axis=0)[0]
        # A ceiling for memory only: runs that reach it are counted as stopped later.
        expected *= min(1, 2 * self.most_events / (expected.sum() + 1e-300))
        return np.repeat(np.arange(len(sources)), self.generator.poisson(expected * self.runs))

    def seen(self, time: Array, magnitude: Array) -> Array | slice:
        """Which new events the catalog would hold."""
        return slice(None)

    def factors(self, run: Array, x: Array, y: Array, time: Array) -> Array | float:
        """The factor on new events' α."""
        return 1.0


class LearntFutures(Futures):
    """Futures of a learning model, each with its own draw of every factor.

    Events are drawn for all runs at once, at the runs' mean factors. Each then goes to a run with
    a chance in proportion to that run's factor, which makes every run's counts right.
    """

    def __init__(self, branching: Branching, runs: int, most_events: int, outlook: Outlook) -> None:
        super().__init__(branching, runs, most_events)
        self.outlook, self.patches = outlook, outlook.learnt.patches
        self.on_background, self.on_parents = outlook.draw_patch_factors(runs, self.generator)

    def _runs(self, factors: Array, x: Array, y: Array) -> Array:
        nodes, loads = self.patches.of(x, y)
        totals = factors.sum(axis=0) + 1e-300
        ladder = np.cumsum(loads * totals[nodes], axis=1)
        first, second = self.generator.random((2, len(x)))
        patch = nodes[np.arange(len(x)), (ladder < ladder[:, -1:] * first[:, None]).sum(axis=1)]
        ladder = (np.cumsum(factors, axis=0) / totals + np.arange(len(totals))).T.ravel()
        return np.clip(
            np.searchsorted(ladder, patch + second) - patch * self.runs, 0, self.runs - 1
        )

    def background(self) -> Drawn:
        means, branching = self.on_background.mean(axis=0), self.branching
        highest = (means[0] + means[1:].max()) / 2
        field = branching.model.background.rate
        x, y, time = branching.scatter(field, branching.duration * self.runs * highest)
        kept = self.generator.random(len(x)) * highest < self.patches.at(means, x, y)
        return self._runs(self.on_background, x[kept], y[kept]), x[kept], y[kept], time[kept]

    def offspring(self, sources: Array, weights: Array) -> Drawn:
        young = sources[:, TIME] >= self.outlook.young_from - self.outlook.time
        old, sources, weights = (
            super().offspring(sources[~young], weights[~young]),
            sources[young],
            weights[young],
        )
        weights = weights * self.patches.at(self.on_parents.mean(axis=0), *sources[:, :2].T)
        parents = sources[self._parents(sources, weights)]
        run = self._runs(self.on_parents, *parents[:, :2].T)
        drawn = old, (run, *self.branching.offspring(parents)), self._aftershocks()
        run, x, y, time = map(np.concatenate, zip(*drawn, strict=True))
        return run, x, y, time

    def _aftershocks(self) -> Drawn:
        learnt, generator, kernels = (
            self.outlook.learnt,
            self.generator,
            self.outlook.learnt.kernels,
        )
        run, rupture, time = self.outlook.draw_aftershocks(
            self.runs, generator, 2 * self.most_events
        )
        places = np.empty((2, len(run)))
        on_priors, on_events = self.outlook.footprints
        for shock in np.unique(rupture):
            weights = np.r_[on_priors[shock], on_events[:, shock]]
            left = np.flatnonzero(rupture == shock)
            source = generator.choice(len(weights), len(left), p=weights / weights.sum()) - 1
            width = generator.choice(kernels.widths, len(left))
            # A footprint is a density within the region, so a place outside is drawn again.
            while len(left):
                prior, event = source < 0, source[source >= 0]
                noise = width[~prior] * generator.standard_normal((2, len(event)))
                places[:, left[~prior]] = noise + np.array([kernels.x[event], kernels.y[event]])
                places[:, left[prior]] = np.nan
                field = learnt.ruptures.footprints[shock]
                pool = np.array(self.branching.scatter(field, 1.2 * prior.sum() + 10)[:2])
                pool = generator.permutation(pool, axis=1)[:, : prior.sum()]
                places[:, left[prior][: pool.shape[1]]] = pool
                again = ~shapely.contains_xy(kernels.plane.shape, *places[:, left])
                left, source, width = left[again], source[again], width[again]
        return run, places[0], places[1], time

    def seen(self, time: Array, magnitude: Array) -> Array | slice:
        """The largest share D of the magnitude law: it is the small events that are missed."""
        law = self.branching.model.magnitudes
        rows, chances = np.searchsorted(law.values, magnitude, "right") - 1, law.probabilities
        above = 1 - np.cumsum(chances)[rows] + chances[rows] * self.generator.random(len(rows))
        return above <= self.outlook.share(time) + 1e-12

    def factors(self, run: Array, x: Array, y: Array, time: Array) -> Array | float:
        model, (nodes, loads) = self.branching.model, self.patches.of(x, y)
        law, g = model.magnitudes, model.triggering
        # The cap tightens with time alone, so a longer run begins as a shorter one does.
        mean = law.probabilities @ model.productivity.by_magnitude(law.values)
        offspring = mean * model.productivity.by_place(x, y) * g.share_within(2 * time + 0.1)
        return subcritical(np.sum(self.on_parents[run[:, None], nodes] * loads, axis=1), offspring)
