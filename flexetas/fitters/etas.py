"""Parametric ETAS, fitted by EM with its integrals taken over the real region and period."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import pandas as pd

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.e_step import Expectation, Pairs, Terms
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control, Solution, iterate
from flexetas.core.productivity import Productivity
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.fitters.conditions import FIRST_STEPS, MOST_ROUNDS, Conditions
from flexetas.fitters.declustered_background import DeclusteredBackground
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.newton import LARGEST_SCALING, improve_scaling, improve_shape, log_slopes
from flexetas.fitters.parametric import EtasParameters
from flexetas.numerics import TINY
from flexetas.numerics.exposure import Exposure
from flexetas.numerics.fields import Curve
from flexetas.numerics.lattice import Lattice

# The parameters in working form: logarithms of k, c, τ, d and q - 1; a, p and γ as they are.
NAMES = ("k", "a", "c", "p", "tau", "d", "q", "gamma")
# The background's level follows them where errors are estimated.
K, A, C, P, TAU, D, Q, GAMMA, LEVEL = range(9)
LOGGED = np.array([True, False, True, False, True, True, True, False])
# On these bounds the model is only a simpler one: no taper, a Gaussian kernel, no scaling.
HARMLESS = {(TAU, 1), (Q, 1), (GAMMA, 0)}
# That of the rough fits which settle the conditions.
ROUGH_TOLERANCE = 5e-3


class EtasEm:
    """The M step. Its state is the working parameters times √N, then √p_ii."""

    def __init__(
        self,
        events: PlaneEvents,
        anisotropy: Anisotropy,
        conditions: Conditions,
        grouping: str,
        neighbours: int | None,
        gaussian: bool,
        scaled: bool,
        taper: bool,
        whole_plane: bool = False,
        fixed: dict[str, float] | None = None,
    ) -> None:
        self.events, self.gaussian, self.scaled, self.taper = events, gaussian, scaled, taper
        self.lattice = Lattice.wide(events.plane.km)
        sources = events.sources(anisotropy)
        self.pairs = Pairs(events.points, sources, self.lattice, grouping, scaled)
        seen_in = None if whole_plane else events.plane
        self.exposure = Exposure(sources, seen_in, self.lattice, events.duration)
        self.background = DeclusteredBackground(
            events, None if conditions.are_one_sequence else neighbours
        )
        self.allow_for(conditions)
        self.scale = 0.2 * np.sqrt(len(events.targets))
        narrowest = max(0.01 * events.plane.km, events.blur)
        distances = 2 * np.log([narrowest, events.plane.diameter + events.plane.km + events.blur])
        self.bounds = np.array(
            [(-60, 20), (0, 5), np.log([1e-6, 10]), (0.05, 3), np.log([0.1, 1e6]), distances,
             np.log([0.05, 10]), (0, 2 * LARGEST_SCALING)]
        )  # fmt: skip
        self.in_time = [C, P, TAU] if taper else [C, P]
        self.in_space = [D] if gaussian else [D, Q]
        self.used = [K, A, *self.in_time, *self.in_space, *([GAMMA] if scaled else [])]
        self.fixed = fixed or {}
        for index, name in enumerate(NAMES):
            if name in self.fixed:
                if index not in self.used:
                    option = {TAU: "taper", Q: "space_kernel", GAMMA: "magnitude_scaling"}[index]
                    raise InputError(f"With this {option} there is no {name} to fix. Omit one.")
                value = self.fixed[name] - (index == Q)
                self.bounds[index] = np.log(value) if LOGGED[index] else value

    def allow_for(self, conditions: Conditions) -> None:
        """Expect only the events that are seen, on a background at the level of their time."""
        self.conditions, duration = conditions, self.events.duration
        self.exposure = conditions.exposure(self.exposure, 0, duration)
        self.days, self.levels = (
            conditions.days(0, duration),
            conditions.level(self.events.points[:, 2]),
        )

    def refitted(self, solution: Solution) -> Conditions:
        """The conditions that suit this fit."""
        working, _ = self.split(solution.vector)
        magnitudes = self.conditions.law.values
        kappa = Curve(magnitudes, np.exp(working[A] * (magnitudes - self.events.threshold)))
        background = solution.expectation.background_probability
        return self.conditions.refitted(self.events.points[:, 2], background, kappa)

    def start(self) -> Array:
        """Typical values, with half of the events triggered."""
        events = self.events
        k = 0.04 / np.mean(np.exp(1.5 * events.excess))
        d = (events.plane.diameter / 150) ** 2
        working = np.log([k, 1, 0.01, 1, 3000, d, 0.6, 1])
        working[[A, P, GAMMA]] = 1.5, 1.1, 0.5 * self.scaled
        return np.r_[working * self.scale, np.full(len(events.targets), np.sqrt(0.5))]

    def split(self, state: Array) -> tuple[Array, Array]:
        """(working parameters, the background events that each target stands for in μ)."""
        weights = state[len(NAMES) :] ** 2 * (self.events.duration / self.days)
        if "background_rate" in self.fixed:
            weights *= self.fixed["background_rate"] * self.events.duration / weights.sum()
        return np.clip(state[: len(NAMES)] / self.scale, *self.bounds.T), weights

    def parameters(self, working: Array) -> EtasParameters:
        k, a, c, p, tau, d, q, gamma = np.where(LOGGED, np.exp(working), working).tolist()
        return EtasParameters(
            k, a, c, p, d, None if self.gaussian else q + 1, gamma, tau if self.taper else np.inf
        )

    def distance_density(self, working: Array) -> Array:
        return self.parameters(working).in_space(self.lattice.distance)

    def lag_density(self, working: Array) -> Array:
        return self.parameters(working).in_time(self.lattice.lag)

    def weights(self, working: Array) -> Array:
        return np.exp(working[K] + working[A] * self.events.excess)

    def _terms(self, working: Array, background: Array) -> Terms:
        table = np.outer(self.distance_density(working), self.lag_density(working))
        return Terms(background, self.weights(working), table, working[GAMMA] / 2)

    def terms(self, state: Array) -> Terms:
        working, probabilities = self.split(state)
        return self._terms(working, self.levels * self.background.at_targets(probabilities))

    def update(self, state: Array, expectation: Expectation) -> Array:
        working, _ = self.split(state)
        excess, offspring, scaling = (
            self.events.excess,
            expectation.offspring,
            expectation.terms.scaling,
        )
        triggered = offspring.sum() + 1e-9

        def improve(
            shape: Callable[[Array], Array], free: list[int], counts: Array, exposure: Array
        ) -> None:
            start = _varying(shape, working, free), working[free], self.bounds[free]
            working[free] = improve_shape(*start, counts, exposure, "k" not in self.fixed)

        space = self.distance_density(working)
        visible, slopes = self.exposure.by_parent(
            self.exposure.separable(space, self.lag_density(working)), scaling
        )
        improve(self.weights, [A], offspring, visible)
        by_node = self.exposure.by_node(self.weights(working), scaling)
        improve(
            self.lag_density,
            self.in_time,
            expectation.counts.sum(axis=0),
            self.exposure.by_lag(by_node, space),
        )
        by_distance = self.exposure.by_distance(by_node, self.lag_density(working))
        improve(self.distance_density, self.in_space, expectation.counts.sum(axis=1), by_distance)
        working[K] += np.log(triggered / (by_distance @ self.distance_density(working) + TINY))
        if self.scaled and "gamma" not in self.fixed:
            # Turning about the typical parent's magnitude keeps this step apart from d's.
            pivot = 0.0 if "d" in self.fixed else offspring @ excess / triggered
            gamma = 2 * improve_scaling(expectation, excess, slopes, self.lattice.distance, pivot)
            working[D] -= (gamma - working[GAMMA]) * pivot
            working[GAMMA] = gamma
        return np.r_[
            np.clip(working, *self.bounds.T) * self.scale,
            np.sqrt(expectation.background_probability),
        ]

    def gradient(self, working: Array, background: Array, background_count: float) -> Array:
        """∂ log-likelihood / ∂ (working parameters, ln of the background's level)."""
        terms, excess = self._terms(working, background), self.events.excess
        found = self.pairs.expect(terms)
        space, time = self.distance_density(working), self.lag_density(working)
        visible, slopes = self.exposure.by_parent(
            self.exposure.separable(space, time), terms.scaling
        )
        by_node = self.exposure.by_node(terms.weights, terms.scaling)
        gradient = np.zeros(LEVEL + 1)
        surplus = found.offspring - terms.weights * visible
        gradient[[K, A]] = surplus.sum(), surplus @ excess
        for shape, free, surplus in (
            (
                self.lag_density,
                self.in_time,
                found.counts.sum(axis=0) - time * self.exposure.by_lag(by_node, space),
            ),
            (
                self.distance_density,
                self.in_space,
                found.counts.sum(axis=1) - space * self.exposure.by_distance(by_node, time),
            ),
        ):
            gradient[free] = log_slopes(_varying(shape, working, free), working[free]) @ surplus
        gradient[GAMMA] = (found.stretch[1] - (terms.weights * slopes) @ excess) / 2
        gradient[LEVEL] = found.background_probability.sum() - background_count
        return gradient

    def estimates(self, solution: Solution) -> pd.DataFrame:
        """The parameters with standard errors and 95% intervals, from the observed information.

        The background's shape is taken as known. A parameter at a bound, or one that the data
        say nothing about, gets an infinite error and its bounds as its interval. A fixed one
        has no error.
        """
        working, probabilities = self.split(solution.vector)
        count, background = probabilities.sum(), solution.expectation.terms.background
        fitted, names = [*self.used, LEVEL], [*NAMES, "background_rate"]
        centre = np.r_[working, np.log(self.conditions.latest * count / self.events.duration)]
        bounds = np.r_[self.bounds, [(-60, 20)]]
        fixed = np.isin(names, list(self.fixed))
        bounds[fixed] = centre[fixed, None]
        free = [i for i in fitted if bounds[i, 0] + 0.02 < centre[i] < bounds[i, 1] - 0.02]

        def gradient(step: Array) -> Array:
            level, seen = np.exp(step[LEVEL]), count * (self.days / self.events.duration)
            return self.gradient(working + step[:LEVEL], level * background, level * seen)[free]

        changes = [gradient(-step) - gradient(step) for step in 0.01 * np.eye(LEVEL + 1)[free]]
        information = np.reshape(changes, (len(free), len(free))) / 0.02
        curvatures, directions = np.linalg.eigh((information + information.T) / 2)
        errors = np.full(LEVEL + 1, np.inf)
        errors[free] = np.sqrt(directions**2 @ (1 / np.maximum(curvatures, 1e-9)))
        errors[errors > 100] = np.inf
        errors[fixed] = 0
        logged, offset = np.r_[LOGGED, True], np.eye(LEVEL + 1)[Q]
        estimate, low, high = (
            np.where(logged, np.exp(np.clip(values, *bounds.T)), np.clip(values, *bounds.T))
            + offset
            for values in (centre, centre - 1.96 * errors, centre + 1.96 * errors)
        )
        errors = errors * np.where(logged, np.exp(centre), 1)
        table = pd.DataFrame(
            {"estimate": estimate, "standard_error": errors, "low": low, "high": high},
            pd.Index(names, name="parameter"),
        )
        for name, value in self.fixed.items():
            table.loc[name, ["estimate", "low", "high"]] = value
        return table.iloc[fitted]

    def caveats(self, working: Array) -> tuple[str, ...]:
        """What to say of estimates that ended on a bound, unless all of those are harmless."""
        ends = np.abs(working[:, None] - self.bounds) < 0.02
        found = [(i, side) for i in self.used for side in (0, 1) if ends[i, side]]
        found = [(i, side) for i, side in found if NAMES[i] not in self.fixed]
        if HARMLESS.issuperset(found):
            return ()
        values = self.parameters(working)
        listed = ", ".join(f"{NAMES[i]} = {getattr(values, NAMES[i]):.3g}" for i, _ in found)
        return (
            f"Some estimates lie on their bounds ({listed}), so the catalog does not determine "
            "them. Look for repeated or coarsely rounded events, fit more events, or hold these "
            "parameters at known values with fixed= (--fix).",
        )


def _varying(
    shape: Callable[[Array], Array], working: Array, free: list[int]
) -> Callable[[Array], Array]:
    """`shape` as a function of the free parameters alone."""

    def restricted(values: Array) -> Array:
        moved = working.copy()
        moved[free] = values
        return shape(moved)

    return restricted


def _bounded(productivity: Productivity, a: float, largest: float) -> Productivity:
    """κ that grows at most tenfold with each magnitude beyond the largest parent.

    Where one shock has all the offspring, `a` has no upper limit. But a rupture's area only grows
    tenfold, and with a steeper κ the rare larger shocks would make any forecast explode.
    """
    kappa = productivity.by_magnitude
    surplus = max(a - np.log(10), 0) * np.maximum(kappa.x - largest, 0)
    return replace(productivity, by_magnitude=Curve(kappa.x, kappa.y * np.exp(-surplus)))


def fit_etas(
    events: PlaneEvents,
    control: Control,
    *,
    neighbours: int | None,
    space_kernel: str,
    magnitude_scaling: bool,
    taper: bool,
    whole_plane: bool,
    fixed: dict[str, float] | None,
    conditions: Conditions,
) -> Estimate:
    """Fit ETAS. `neighbours` sets the bandwidths of the background; None makes it constant."""
    anisotropy = Anisotropy.uniform()
    if "background_rate" in (fixed or {}):
        conditions = replace(conditions, may_drift=False)
    estimator = EtasEm(
        events,
        anisotropy,
        conditions,
        control.grouping,
        neighbours,
        space_kernel == "gaussian",
        magnitude_scaling,
        taper,
        whole_plane,
        fixed,
    )
    state, iterations = estimator.start(), 0
    for number in range(0 if conditions.are_known else MOST_ROUNDS):
        # One step is kept for the final fit.
        if (left := control.max_iterations - iterations - 1) < 1:
            break
        steps = left if number else min(FIRST_STEPS, left)
        roughly = replace(control, tolerance=ROUGH_TOLERANCE, max_iterations=steps, thorough=False)
        rough = iterate(estimator, state, roughly, regroup=number == 1)
        state, iterations = rough.vector, iterations + rough.iterations
        before, conditions = conditions, estimator.refitted(rough)
        estimator.allow_for(conditions)
        if number and conditions.is_near(before):
            break
    control = replace(control, max_iterations=control.max_iterations - iterations)
    solution = iterate(estimator, state, control)
    solution = solution._replace(iterations=iterations + solution.iterations)
    working, probabilities = estimator.split(solution.vector)
    productivity, triggering = estimator.parameters(working).parts(
        estimator.lattice, events.threshold
    )
    if "a" not in (fixed or {}):
        productivity = _bounded(productivity, working[A], events.magnitude.max())
    return Estimate(
        estimator.background.part(conditions.latest * probabilities),
        productivity,
        triggering,
        anisotropy,
        estimator.pairs,
        solution,
        estimator.estimates(solution),
        caveats=estimator.caveats(working),
        conditions=conditions,
    )
