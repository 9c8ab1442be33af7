"""Parametric ETAS, fitted by EM with its integrals taken over the real region and period."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from flexetas.engine.threads import Array
from flexetas.models.ascent import LARGEST_SCALING, improve_scaling, improve_shape, log_slopes
from flexetas.models.declustered import DeclusteredBackground
from flexetas.models.exposure import Exposure
from flexetas.models.iteration import Control, Estimate, Solution, iterate
from flexetas.models.pairs import Expectation, Pairs, Terms
from flexetas.models.sample import Sample
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.lattice import Lattice
from flexetas.parts.parametric import EtasParameters

# The parameters in working form: logarithms of k, c, τ, d and q - 1; a, p and γ as they are.
NAMES = ("k", "a", "c", "p", "tau", "d", "q", "gamma")
K, A, C, P, TAU, D, Q, GAMMA = range(8)
LOGGED = np.array([True, False, True, False, True, True, True, False])


class EtasEm:
    """The M step. Its state is the working parameters times √N, then √p_ii."""

    def __init__(
        self,
        sample: Sample,
        anisotropy: Anisotropy,
        mode: str,
        neighbours: int | None,
        gaussian: bool,
        scaled: bool,
        taper: bool,
        whole_plane: bool = False,
    ) -> None:
        self.sample, self.gaussian, self.scaled, self.taper = sample, gaussian, scaled, taper
        self.lattice = Lattice.wide(sample.plane.km)
        sources = sample.sources(anisotropy)
        self.pairs = Pairs(sample.points, sources, self.lattice, mode, scaled)
        seen_in = None if whole_plane else sample.plane
        self.exposure = Exposure(sources, seen_in, self.lattice, sample.duration)
        self.background = DeclusteredBackground(sample, neighbours)
        self.scale = 0.2 * np.sqrt(len(sample.targets))
        distances = 2 * np.log([0.01 * sample.plane.km, sample.plane.diameter + sample.plane.km])
        self.bounds = np.array(
            [(-60, 20), (0, 5), np.log([1e-6, 10]), (0.05, 3), np.log([0.1, 1e6]), distances,
             np.log([0.05, 10]), (0, 2 * LARGEST_SCALING)]
        )  # fmt: skip
        self.in_time = [C, P, TAU] if taper else [C, P]
        self.in_space = [D] if gaussian else [D, Q]

    def start(self) -> Array:
        """Typical values, with half of the events triggered."""
        sample = self.sample
        k = 0.04 / np.mean(np.exp(1.5 * sample.excess))
        d = (sample.plane.diameter / 150) ** 2
        working = np.log([k, 1, 0.01, 1, 3000, d, 0.6, 1])
        working[[A, P, GAMMA]] = 1.5, 1.1, 0.5 * self.scaled
        return np.r_[working * self.scale, np.full(len(sample.targets), np.sqrt(0.5))]

    def split(self, state: Array) -> tuple[Array, Array]:
        """(working parameters, p_ii)."""
        return np.clip(state[:8] / self.scale, *self.bounds.T), state[8:] ** 2

    def parameters(self, working: Array) -> EtasParameters:
        k, a, c, p, tau, d, q, gamma = np.where(LOGGED, np.exp(working), working).tolist()
        return EtasParameters(
            k, a, c, p, d, None if self.gaussian else q + 1, gamma, tau if self.taper else np.inf
        )

    def space(self, working: Array) -> Array:
        return self.parameters(working).in_space(self.lattice.distance)

    def time(self, working: Array) -> Array:
        return self.parameters(working).in_time(self.lattice.lag)

    def weights(self, working: Array) -> Array:
        return np.exp(working[K] + working[A] * self.sample.excess)

    def _terms(self, working: Array, background: Array) -> Terms:
        table = np.outer(self.space(working), self.time(working))
        return Terms(background, self.weights(working), table, working[GAMMA] / 2)

    def terms(self, state: Array) -> Terms:
        working, probabilities = self.split(state)
        return self._terms(working, self.background.at_targets(probabilities))

    def update(self, state: Array, expectation: Expectation) -> Array:
        working, _ = self.split(state)
        excess, offspring, scaling = (
            self.sample.excess,
            expectation.offspring,
            expectation.terms.scaling,
        )
        triggered = offspring.sum() + 1e-9

        def improve(
            shape: Callable[[Array], Array], free: list[int], counts: Array, exposure: Array
        ) -> None:
            working[free] = improve_shape(
                _varying(shape, working, free), working[free], self.bounds[free], counts, exposure
            )

        space = self.space(working)
        visible, slopes = self.exposure.by_parent(
            self.exposure.separable(space, self.time(working)), scaling
        )
        improve(self.weights, [A], offspring, visible)
        by_node = self.exposure.by_node(self.weights(working), scaling)
        improve(
            self.time,
            self.in_time,
            expectation.counts.sum(axis=0),
            self.exposure.by_lag(by_node, space),
        )
        by_distance = self.exposure.by_distance(by_node, self.time(working))
        improve(self.space, self.in_space, expectation.counts.sum(axis=1), by_distance)
        working[K] += np.log(triggered / (by_distance @ self.space(working) + 1e-300))
        if self.scaled:
            # Turning about the typical parent's magnitude keeps this step apart from d's.
            pivot = offspring @ excess / triggered
            gamma = 2 * improve_scaling(expectation, excess, slopes, self.lattice.distance, pivot)
            working[D] -= (gamma - working[GAMMA]) * pivot
            working[GAMMA] = gamma
        return np.r_[np.clip(working, *self.bounds.T) * self.scale, np.sqrt(expectation.background)]

    def gradient(self, working: Array, background: Array, background_count: float) -> Array:
        """∂ log-likelihood / ∂ (working parameters, ln of the background's level)."""
        terms, excess = self._terms(working, background), self.sample.excess
        found = self.pairs.expect(terms)
        space, time = self.space(working), self.time(working)
        visible, slopes = self.exposure.by_parent(
            self.exposure.separable(space, time), terms.scaling
        )
        by_node = self.exposure.by_node(terms.weights, terms.scaling)
        gradient = np.zeros(9)
        surplus = found.offspring - terms.weights * visible
        gradient[[K, A]] = surplus.sum(), surplus @ excess
        for shape, free, surplus in (
            (
                self.time,
                self.in_time,
                found.counts.sum(axis=0) - time * self.exposure.by_lag(by_node, space),
            ),
            (
                self.space,
                self.in_space,
                found.counts.sum(axis=1) - space * self.exposure.by_distance(by_node, time),
            ),
        ):
            gradient[free] = log_slopes(_varying(shape, working, free), working[free]) @ surplus
        gradient[GAMMA] = (found.stretch[1] - (terms.weights * slopes) @ excess) / 2
        gradient[8] = found.background.sum() - background_count
        return gradient

    def estimates(self, solution: Solution) -> pd.DataFrame:
        """The parameters with standard errors and 95% intervals, from the observed information.

        The background's shape is taken as known. A parameter at a bound, or one that the data
        say nothing about, gets an infinite error and its bounds as its interval.
        """
        working, probabilities = self.split(solution.state)
        count, background = probabilities.sum(), solution.expectation.terms.background
        fitted = [K, A, *self.in_time, *self.in_space, *([GAMMA] if self.scaled else []), 8]
        centre = np.r_[working, np.log(count / self.sample.duration)]
        bounds = np.r_[self.bounds, [(-60, 20)]]
        free = [i for i in fitted if bounds[i, 0] + 0.02 < centre[i] < bounds[i, 1] - 0.02]

        def gradient(step: Array) -> Array:
            level = np.exp(step[8])
            return self.gradient(working + step[:8], level * background, level * count)[free]

        information = (
            np.array([gradient(-step) - gradient(step) for step in 0.01 * np.eye(9)[free]]) / 0.02
        )
        curvatures, directions = np.linalg.eigh((information + information.T) / 2)
        errors = np.full(9, np.inf)
        errors[free] = np.sqrt(directions**2 @ (1 / np.maximum(curvatures, 1e-9)))
        errors[errors > 100] = np.inf
        logged, offset = np.r_[LOGGED, True], np.eye(9)[Q]
        estimate, low, high = (
            np.where(logged, np.exp(np.clip(values, *bounds.T)), np.clip(values, *bounds.T))
            + offset
            for values in (centre, centre - 1.96 * errors, centre + 1.96 * errors)
        )
        errors = errors * np.where(logged, np.exp(centre), 1)
        table = pd.DataFrame(
            {"estimate": estimate, "standard_error": errors, "low": low, "high": high},
            pd.Index([*NAMES, "background_rate"], name="parameter"),
        )
        return table.iloc[fitted]


def _varying(
    shape: Callable[[Array], Array], working: Array, free: list[int]
) -> Callable[[Array], Array]:
    """`shape` as a function of the free parameters alone."""

    def restricted(values: Array) -> Array:
        moved = working.copy()
        moved[free] = values
        return shape(moved)

    return restricted


def fit_etas(
    sample: Sample,
    control: Control,
    *,
    neighbours: int | None = 15,
    space_kernel: str = "power-law",
    magnitude_scaling: bool = True,
    taper: bool = True,
    whole_plane: bool = False,
) -> Estimate:
    """Fit ETAS. `neighbours` sets the bandwidths of the background; None makes it constant."""
    anisotropy = Anisotropy.uniform()
    estimator = EtasEm(
        sample,
        anisotropy,
        control.pairs,
        neighbours,
        space_kernel == "gaussian",
        magnitude_scaling,
        taper,
        whole_plane,
    )
    solution = iterate(estimator, estimator.start(), control)
    working, probabilities = estimator.split(solution.state)
    productivity, triggering = estimator.parameters(working).parts(
        estimator.lattice, sample.threshold
    )
    background, table = estimator.background.part(probabilities), estimator.estimates(solution)
    return Estimate(
        background, productivity, triggering, anisotropy, estimator.pairs, solution, table
    )
