"""The M step of `auto`, for one set of ingredients and one stretch of the training period."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.background import Background
from flexetas.core.e_step import Expectation, Pairs, Terms
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control, Solution, iterate
from flexetas.core.productivity import Productivity
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.fitters.auto import background
from flexetas.fitters.auto.productivity import SmoothProductivity, shrunk_alpha
from flexetas.fitters.auto.triggering import ScaleMixture
from flexetas.fitters.conditions import Conditions
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.names import ALPHA_BANDWIDTHS
from flexetas.fitters.newton import LARGEST_SCALING, improve_scaling
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.mesh import mesh_with_spacing
from flexetas.numerics.multiscale import KernelPyramid

# The mixture is smoother than the paper's g, so coarser groups of parents are as accurate.
GROUP_SLACK = 3
# A sketch has at most about this many targets, each of which sees at most this many groups.
SKETCH_TARGETS, SKETCH_GROUPS = 20_000, 250
# A sampled one has many more parents. With fewer groups, a trial would fit their errors.
SAMPLED_GROUPS = 700
# A great rupture's aftershocks can pass for a zone in which chains of events never die out, and a
# long forecast would explode there. So α leaves ordinary events, those within this many magnitudes
# of the threshold, under this many offspring.
ORDINARY, MOST_OFFSPRING = 3.0, 0.9


class Workspace:
    """What all fits of one catalog with one anisotropy share: above all, the listed pairs.

    A `sketch` serves to compare models. It has coarse groups and a random sample of the targets,
    but all parents, so its λ is the catalog's times the share that is sampled. Unless it is
    `scaled`, distance cannot grow with magnitude, and fewer groups do.
    """

    def __init__(
        self,
        events: PlaneEvents,
        anisotropy: Anisotropy,
        grouping: str,
        sketch: bool = False,
        scaled: bool = True,
    ) -> None:
        plane, self.whole, self.sketch = events.plane, events, sketch
        share = min(SKETCH_TARGETS / len(events.targets), 1) if sketch else 1
        if share < 1:
            sampled = np.random.default_rng(0).random(len(events.x)) < share
            events = replace(events, inside=events.inside & sampled)
        self.events, self.anisotropy = events, anisotropy
        self.lattice = Lattice.wide(plane.km)
        sources = events.sources(anisotropy)
        most_groups = (SKETCH_GROUPS if share == 1 else SAMPLED_GROUPS) if sketch else None
        self.pairs = Pairs(events.points, sources, self.lattice, grouping, scaled, most_groups)
        self.exposure = Exposure(sources, plane, self.lattice, events.duration)
        self.mixture = ScaleMixture(self.lattice, plane.diameter, events.duration, events.blur)
        self.productivity = SmoothProductivity(events.excess, events.depth, share)
        self.mesh = KernelPyramid.finest_mesh(plane)
        self.alpha_mesh = mesh_with_spacing(plane, plane.diameter / 160)
        # The typical parent's magnitude: distances are stretched about it, which keeps g in place.
        self.pivot = float(np.average(events.excess, weights=np.exp(1.3 * events.excess)))

    def regroup(self, found: Expectation) -> None:
        """List the groups of parents for a model whose E step over all targets is known."""
        self.pairs.regroup(found.terms.triggers, found.intensity, GROUP_SLACK)


class State(NamedTuple):
    """The coefficients of g and κ, the distance exponent, ln of μ's rates and ln α on its mesh."""

    mixture: Array
    productivity: Array
    scaling: Array
    rates: Array
    alpha: Array


@dataclass(frozen=True, eq=False)
class AutoEm:
    """The M step for the targets before day `end`.

    `densities` holds the background's layers at every target: cross-fitted before `end`, and
    from the events before `end` after it. They were smoothed with weights `probabilities`.
    """

    workspace: Workspace
    ingredients: frozenset[str]
    end: float
    probabilities: Array
    densities: Array
    conditions: Conditions

    @classmethod
    def smoothing(
        cls,
        workspace: Workspace,
        ingredients: frozenset[str],
        end: float,
        probabilities: Array,
        conditions: Conditions,
    ) -> "AutoEm":
        """The estimator whose background is smoothed from these p_ii of the targets."""
        (x, y), count = (
            workspace.events.places,
            int(np.searchsorted(workspace.events.points[:, 2], end)),
        )
        if conditions.are_one_sequence:
            even = np.full((len(x), 1), 1 / workspace.events.plane.shape.area)
            return cls(workspace, ingredients, end, probabilities[:count], even, conditions)
        known = x[:count], y[:count], probabilities[:count]
        densities = [background.cross_fitted(workspace.mesh, *known)]
        if count < len(x):
            densities.append(
                background.densities_at(workspace.mesh, *known, (x[count:], y[count:]))
            )
        return cls(
            workspace, ingredients, end, probabilities[:count], np.vstack(densities), conditions
        )

    @classmethod
    def unweighted(
        cls, workspace: Workspace, ingredients: frozenset[str], end: float, conditions: Conditions
    ) -> "AutoEm":
        """The estimator whose background is smoothed from all targets alike."""
        halves = np.full(len(workspace.events.targets), 0.5)
        return cls.smoothing(workspace, ingredients, end, halves, conditions)

    @property
    def pairs(self) -> Pairs:
        return self.workspace.pairs

    @cached_property
    def counted(self) -> Array:
        return self.workspace.events.points[:, 2] < self.end

    @cached_property
    def exposure(self) -> Exposure:
        return self.conditions.exposure(self.workspace.exposure, 0, self.end)

    @cached_property
    def _levels(self) -> Array:
        return self.conditions.level(self.workspace.events.points[:, 2])

    @cached_property
    def _days(self) -> float:
        return self.conditions.days(0, self.end)

    def refitted(self, state: State, probabilities: Array) -> Conditions:
        """The conditions that suit a fit to the whole period, given its targets' p_ii."""
        events = self.workspace.events
        kappa, _ = self.workspace.productivity.curves(state.productivity, events.threshold)
        return self.conditions.refitted(events.points[:, 2], probabilities, kappa)

    @cached_property
    def _scales(self) -> Array:
        """Weights that put the state's entries on the scale of square roots of counts."""
        root = np.sqrt(self.counted.sum())
        weights = 0.1, 0.15, 0.5, 0.15, 0.3 / np.sqrt(np.prod(self.workspace.alpha_mesh.shape))
        return root * np.repeat(weights, np.diff(self._ends, prepend=0))

    @cached_property
    def _ends(self) -> Array:
        return np.cumsum([len(part) for part in self.start()])

    def start(self) -> State:
        """A plain model in which half of the events are background."""
        workspace, layers = self.workspace, self.densities.shape[1]
        rates = np.full(layers, np.log(len(self.probabilities) / self.end / 2 / layers))
        alpha = np.zeros(workspace.alpha_mesh.shape).ravel()
        return State(
            workspace.mixture.start(), workspace.productivity.prior, np.zeros(1), rates, alpha
        )

    def pack(self, state: State) -> Array:
        return np.concatenate(state) * self._scales

    def unpack(self, vector: Array) -> State:
        state = State(*np.split(np.clip(vector / self._scales, -60, 30), self._ends[:-1]))
        return state._replace(scaling=np.clip(state.scaling, 0, LARGEST_SCALING))

    def _shrink(self, state: State) -> float:
        return float(np.exp(-state.scaling[0] * self.workspace.pivot))

    def _alpha(self, state: State) -> Array:
        mesh, events = self.workspace.alpha_mesh, self.workspace.events
        return mesh.field(np.exp(state.alpha).reshape(mesh.shape))(events.x, events.y)

    def _highest_alpha(self, state: State) -> float:
        """The α at which ordinary events would have MOST_OFFSPRING each, but at least 1."""
        law, threshold = self.conditions.law, self.workspace.events.threshold
        kappa, _ = self.workspace.productivity.curves(state.productivity, threshold)
        ordinary = law.probabilities * (law.values < threshold + ORDINARY)
        return max(MOST_OFFSPRING / (ordinary @ kappa(law.values)), 1)

    def terms(self, vector: Array) -> Terms:
        state = self.unpack(vector)
        weights = self.workspace.productivity.at_events(state.productivity) * self._alpha(state)
        table = self.workspace.mixture.table(state.mixture, self._shrink(state))
        rates, stretching = np.exp(state.rates), "magnitude-scaling" in self.ingredients
        return Terms(
            self._levels * (self.densities @ rates),
            weights,
            table,
            state.scaling[0],
            self.counted,
            stretching,
        )

    def update(self, vector: Array, expectation: Expectation) -> Array:
        state, workspace, chosen = self.unpack(vector), self.workspace, self.ingredients
        events, shrink, scaling = workspace.events, self._shrink(state), state.scaling[0]
        visible, slopes = self.exposure.by_parent(
            workspace.mixture.cumulative(state.mixture, shrink), scaling
        )
        for name in chosen.intersection(ALPHA_BANDWIDTHS):
            expected = visible * workspace.productivity.at_events(state.productivity)
            bandwidth = ALPHA_BANDWIDTHS[name] * events.plane.diameter
            alpha = shrunk_alpha(
                workspace.alpha_mesh, events.x, events.y, expectation.offspring, expected, bandwidth
            )
            alpha = np.minimum(alpha, self._highest_alpha(state))
            state = state._replace(alpha=np.log(alpha).ravel())
        alpha = self._alpha(state)
        kappa = workspace.productivity.improve(
            state.productivity, expectation.offspring, visible * alpha, "depth" in chosen
        )
        by_node = self.exposure.by_node(workspace.productivity.at_events(kappa) * alpha, scaling)
        mixture, level = workspace.mixture.improve(
            state.mixture, shrink, expectation.counts, by_node, "interaction" in chosen
        )
        if "magnitude-scaling" in chosen:
            scaling = improve_scaling(
                expectation, events.excess, slopes, workspace.lattice.distance, workspace.pivot
            )
        # Half an imagined event for each layer keeps the uniform one, above all, from dying out.
        rates, days = np.exp(state.rates), self._days
        for _ in range(5):
            shares = rates * (
                (expectation.background_probability / (self.densities @ rates)) @ self.densities
            )
            rates = (shares + 0.5) / days
        kappa = workspace.productivity.scaled(kappa, level)
        return self.pack(State(mixture, kappa, np.array([scaling]), np.log(rates), state.alpha))

    def solve(self, state: State, control: Control) -> tuple[State, Solution]:
        solution = iterate(self, self.pack(state), control, regroup=False)
        return self.unpack(solution.vector), solution

    def everywhere(self, state: State) -> Expectation:
        """The E step for all targets, whether they are fitted or not."""
        return self.pairs.expect(replace(self.terms(self.pack(state)), counted=True))

    def held_out(self, state: State, until: float) -> tuple[Array, float]:
        """ln λ of the targets in days [end, until), and the number expected then."""
        time = self.workspace.events.points[:, 2]
        terms = replace(self.terms(self.pack(state)), counted=(time >= self.end) & (time < until))
        cumulative = self.workspace.mixture.cumulative(state.mixture, self._shrink(state))
        exposure = self.conditions.exposure(self.workspace.exposure, self.end, until)
        visible, _ = exposure.by_parent(cumulative, terms.scaling)
        days = self.conditions.days(self.end, until)
        expected = terms.weights @ visible + np.exp(state.rates).sum() * days
        return np.log(self.pairs.expect(terms).intensity[terms.counted]), float(expected)

    def estimate(self, state: State, solution: Solution) -> Estimate:
        """The parts of the model, with μ smoothed from all fitted events."""
        workspace, count = self.workspace, len(self.probabilities)
        x, y = (values[:count] for values in workspace.events.places)
        rates = self.conditions.latest * np.exp(state.rates)
        values = background.blend(workspace.mesh, x, y, self.probabilities, rates)
        kappa, by_depth = workspace.productivity.curves(
            state.productivity, workspace.events.threshold
        )
        alpha = workspace.alpha_mesh.field(np.exp(state.alpha).reshape(workspace.alpha_mesh.shape))
        table = workspace.mixture.table(state.mixture, self._shrink(state))
        bound = (
            "The growth of distance with magnitude lies on its bound, so "
            "the catalog does not determine it. Look for repeated events, or fit more events."
        )
        return Estimate(
            Background.on_mesh(workspace.mesh, values),
            Productivity(kappa, alpha, by_depth),
            Triggering.on(workspace.lattice, table, state.scaling[0]),
            workspace.anisotropy,
            self.pairs,
            solution._replace(expectation=self.everywhere(state)),
            ellipse=workspace.anisotropy.typical(*workspace.events.places),
            caveats=(bound,) * int(state.scaling[0] > LARGEST_SCALING - 0.01),
            conditions=self.conditions,
        )
