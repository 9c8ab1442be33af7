"""The model that `auto` fits, for one set of ingredients and one stretch of the training period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexetas.engine.threads import Array
from flexetas.models.ascent import LARGEST_SCALING, improve_scaling
from flexetas.models.exposure import Exposure
from flexetas.models.iteration import Control, Estimate, Solution, iterate
from flexetas.models.names import ALPHA_BANDWIDTHS
from flexetas.models.pairs import Expectation, Pairs, Terms
from flexetas.models.workspace import Workspace
from flexetas.parts import blended
from flexetas.parts.background import Background
from flexetas.parts.productivity import Productivity
from flexetas.parts.shrunk import shrunk_alpha
from flexetas.parts.triggering import Triggering


class State(NamedTuple):
    """The coefficients of g and κ, the distance exponent, ln of μ's rates and ln α on its mesh."""

    mixture: Array
    productivity: Array
    scaling: Array
    rates: Array
    alpha: Array


@dataclass(frozen=True, eq=False)
class FlexibleEm:
    """The M step for the targets before day `end`.

    `densities` holds the background's layers at every target: cross-fitted before `end`, and
    from the events before `end` after it. They were smoothed with weights `probabilities`.
    """

    space: Workspace
    ingredients: frozenset[str]
    end: float
    probabilities: Array
    densities: Array

    @classmethod
    def smoothing(
        cls, space: Workspace, ingredients: frozenset[str], end: float, probabilities: Array
    ) -> "FlexibleEm":
        """The estimator whose background is smoothed from these p_ii of the targets."""
        (x, y), count = space.sample.places, int(np.searchsorted(space.sample.points[:, 2], end))
        known = x[:count], y[:count], probabilities[:count]
        densities = [blended.cross_fitted(space.mesh, *known)]
        if count < len(x):
            densities.append(blended.densities_at(space.mesh, *known, (x[count:], y[count:])))
        return cls(space, ingredients, end, probabilities[:count], np.vstack(densities))

    @property
    def pairs(self) -> Pairs:
        return self.space.pairs

    @cached_property
    def periods(self) -> list[tuple[float, float]]:
        return (
            self.space.complete_periods(self.end)
            if "missed-events" in self.ingredients
            else [(0.0, self.end)]
        )

    @cached_property
    def counted(self) -> Array:
        return (
            np.searchsorted(np.ravel(self.periods), self.space.sample.points[:, 2], "right") % 2
            == 1
        )

    @cached_property
    def exposure(self) -> Exposure:
        return self.space.exposure.during(self.periods)

    @cached_property
    def _scales(self) -> Array:
        """Weights that put the state's entries on the scale of square roots of counts."""
        root = np.sqrt(self.counted.sum())
        weights = 0.1, 0.15, 0.5, 0.15, 0.3 / np.sqrt(np.prod(self.space.alpha_mesh.shape))
        return root * np.repeat(weights, np.diff(self._ends, prepend=0))

    @cached_property
    def _ends(self) -> Array:
        return np.cumsum([len(part) for part in self.start()])

    def start(self) -> State:
        """A plain model in which half of the events are background."""
        space, layers = self.space, self.densities.shape[1]
        rates = np.full(layers, np.log(len(self.probabilities) / self.end / 2 / layers))
        alpha = np.zeros(space.alpha_mesh.shape).ravel()
        return State(space.mixture.start(), space.productivity.prior, np.zeros(1), rates, alpha)

    def pack(self, state: State) -> Array:
        return np.concatenate(state) * self._scales

    def unpack(self, vector: Array) -> State:
        state = State(*np.split(np.clip(vector / self._scales, -60, 30), self._ends[:-1]))
        return state._replace(scaling=np.clip(state.scaling, 0, LARGEST_SCALING))

    def _shrink(self, state: State) -> float:
        return float(np.exp(-state.scaling[0] * self.space.pivot))

    def _alpha(self, state: State) -> Array:
        mesh, sample = self.space.alpha_mesh, self.space.sample
        return mesh.field(np.exp(state.alpha).reshape(mesh.shape))(sample.x, sample.y)

    def terms(self, vector: Array) -> Terms:
        state = self.unpack(vector)
        weights = self.space.productivity.at_events(state.productivity) * self._alpha(state)
        table = self.space.mixture.table(state.mixture, self._shrink(state))
        return Terms(
            self.densities @ np.exp(state.rates), weights, table, state.scaling[0], self.counted
        )

    def update(self, vector: Array, expectation: Expectation) -> Array:
        state, space, chosen = self.unpack(vector), self.space, self.ingredients
        sample, shrink, scaling = space.sample, self._shrink(state), state.scaling[0]
        visible, slopes = self.exposure.by_parent(
            space.mixture.cumulative(state.mixture, shrink), scaling
        )
        for name in chosen.intersection(ALPHA_BANDWIDTHS):
            expected = visible * space.productivity.at_events(state.productivity)
            bandwidth = ALPHA_BANDWIDTHS[name] * sample.plane.diameter
            alpha = shrunk_alpha(
                space.alpha_mesh, sample.x, sample.y, expectation.offspring, expected, bandwidth
            )
            state = state._replace(alpha=np.log(alpha).ravel())
        alpha = self._alpha(state)
        kappa = space.productivity.improve(
            state.productivity, expectation.offspring, visible * alpha, "depth" in chosen
        )
        by_node = self.exposure.by_node(space.productivity.at_events(kappa) * alpha, scaling)
        mixture, level = space.mixture.improve(
            state.mixture, shrink, expectation.counts, by_node, "interaction" in chosen
        )
        if "magnitude-scaling" in chosen:
            scaling = improve_scaling(
                expectation, sample.excess, slopes, space.lattice.distance, space.pivot
            )
        # Half an imagined event for each layer keeps the uniform one, above all, from dying out.
        rates, days = np.exp(state.rates), np.diff(self.periods).sum()
        for _ in range(5):
            shares = rates * ((expectation.background / (self.densities @ rates)) @ self.densities)
            rates = (shares + 0.5) / days
        kappa = space.productivity.scaled(kappa, level)
        return self.pack(State(mixture, kappa, np.array([scaling]), np.log(rates), state.alpha))

    def solve(self, state: State, control: Control) -> tuple[State, Solution]:
        solution = iterate(self, self.pack(state), control, regroup=False)
        return self.unpack(solution.state), solution

    def everywhere(self, state: State) -> Expectation:
        """The E step for all targets, whether they are fitted or not."""
        return self.pairs.expect(replace(self.terms(self.pack(state)), counted=True))

    def held_out(self, state: State, until: float) -> tuple[Array, float]:
        """ln λ of the targets in days [end, until), and the number expected then."""
        time = self.space.sample.points[:, 2]
        terms = replace(self.terms(self.pack(state)), counted=(time >= self.end) & (time < until))
        cumulative = self.space.mixture.cumulative(state.mixture, self._shrink(state))
        visible, _ = self.space.exposure.during([(self.end, until)]).by_parent(
            cumulative, terms.scaling
        )
        expected = terms.weights @ visible + np.exp(state.rates).sum() * (until - self.end)
        return np.log(self.pairs.expect(terms).intensity[terms.counted]), float(expected)

    def estimate(self, state: State, solution: Solution) -> Estimate:
        """The parts of the model, with μ smoothed from all fitted events."""
        space, count = self.space, len(self.probabilities)
        x, y = (values[:count] for values in space.sample.places)
        values = blended.blend(space.mesh, x, y, self.probabilities, np.exp(state.rates))
        kappa, by_depth = space.productivity.curves(state.productivity, space.sample.threshold)
        alpha = space.alpha_mesh.field(np.exp(state.alpha).reshape(space.alpha_mesh.shape))
        table = space.mixture.table(state.mixture, self._shrink(state))
        return Estimate(
            Background.on_mesh(space.mesh, values),
            Productivity(kappa, alpha, by_depth),
            Triggering.on(space.lattice, table, state.scaling[0]),
            space.anisotropy,
            self.pairs,
            solution._replace(expectation=self.everywhere(state)),
        )
