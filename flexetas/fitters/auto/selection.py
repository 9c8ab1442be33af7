"""`auto`: the model with the ingredients that earn their place on held-out events.

The rule is the same for every catalog. The model is fitted to the first half of the training
period and scored on the third quarter, then fitted to three quarters and scored on the last.
Each ingredient is added in turn, and kept if it gains more than EVIDENCE nats in all. Large
catalogs make these trials on a sketch (see `Workspace`), and only the final fit in full.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control, Solution
from flexetas.engine.threads import Array
from flexetas.fitters.auto.anisotropy import best_ellipse, local_ellipses
from flexetas.fitters.auto.m_step import AutoEm, State, Workspace
from flexetas.fitters.conditions import FIRST_STEPS, MOST_ROUNDS, Conditions
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.names import ALPHA_BANDWIDTHS, ELLIPSES, INGREDIENTS, RIVALS
from flexetas.numerics.pairs import LARGE_FROM

# Each fold is fitted up to one share of the period and scored up to the next.
FOLDS = (0.5, 0.75, 1.0)
# A needless ingredient gains this much by chance with a probability of at most e^-EVIDENCE.
EVIDENCE = 2.5
FEWEST_TO_VALIDATE = 25
SKETCH_FROM = 3000
ROUGH_TOLERANCE, ROUND_TOLERANCE, TRIAL_TOLERANCE, TRIAL_ITERATIONS = 0.03, 0.01, 3e-3, 60


@dataclass(frozen=True, eq=False)
class Fit:
    """An estimator and where its iteration ended."""

    estimator: AutoEm
    state: State
    solution: Solution

    @classmethod
    def of(cls, estimator: AutoEm, state: State, control: Control) -> "Fit":
        return cls(estimator, *estimator.solve(state, control))

    @classmethod
    def rough(
        cls, workspace: Workspace, end: float, control: Control, conditions: Conditions
    ) -> "Fit":
        """A first plain fit from nothing."""
        estimator = AutoEm.unweighted(workspace, frozenset(), end, conditions)
        return cls.of(estimator, estimator.start(), _loosened(control, ROUGH_TOLERANCE))

    def resmoothed(self, end: float, control: Control) -> "Fit":
        """The fit up to day `end`, its background smoothed anew from this fit's p_ii."""
        return self._continued(self._smoothing(end), control)

    def _smoothing(self, end: float) -> AutoEm:
        """The estimator of `resmoothed`. That of the whole period has its conditions refitted."""
        old = self.estimator
        probabilities = old.everywhere(self.state).background_probability
        conditions = old.conditions
        if old.end == end == old.workspace.events.duration:
            conditions = old.refitted(self.state, probabilities)
        return AutoEm.smoothing(old.workspace, old.ingredients, end, probabilities, conditions)

    def _continued(self, estimator: AutoEm, control: Control) -> "Fit":
        fit = Fit.of(estimator, self.state, control)
        steps = self.solution.iterations + fit.solution.iterations
        return replace(fit, solution=fit.solution._replace(iterations=steps))

    @classmethod
    def settled(cls, workspace: Workspace, control: Control, conditions: Conditions) -> "Fit":
        """A rough plain fit to the whole period, with the conditions that suit it."""
        end, roughly = workspace.events.duration, _loosened(control, ROUND_TOLERANCE)
        first = replace(control, max_iterations=min(control.max_iterations, FIRST_STEPS))
        fit = cls.rough(workspace, end, first, conditions).resmoothed(end, roughly)
        workspace.regroup(fit.estimator.everywhere(fit.state))
        return fit.in_rounds(roughly, roughly)

    def in_rounds(self, roughly: Control, last: Control) -> "Fit":
        """Rough fits to the whole period until its conditions hardly change, and then the last."""
        fit, end = self, self.estimator.end
        estimator = fit._smoothing(end)
        for _ in range(MOST_ROUNDS - 1):
            if estimator.conditions.is_near(fit.estimator.conditions):
                break
            fit = fit._continued(estimator, roughly)
            estimator = fit._smoothing(end)
        return fit._continued(estimator, last)

    def moved(self, workspace: Workspace, ingredients: frozenset[str], control: Control) -> "Fit":
        """A rough fit with these ingredients to all targets, starting where a sketch's ended."""
        old = self.estimator
        more = np.log(len(workspace.events.targets) / len(old.probabilities))
        state = self.state._replace(
            rates=self.state.rates + more,
            productivity=workspace.productivity.scaled(self.state.productivity, more),
        )
        first = AutoEm.unweighted(workspace, ingredients, old.end, old.conditions)
        workspace.pairs.regroup(first.terms(first.pack(state)).triggers)
        probabilities = first.everywhere(state).background_probability
        estimator = AutoEm.smoothing(workspace, ingredients, old.end, probabilities, old.conditions)
        return Fit.of(estimator, state, _loosened(control, ROUND_TOLERANCE))

    def oriented(self, ingredient: str, grouping: str, last_use: bool = False) -> Workspace:
        """A workspace with the ellipses that this isotropic fit's own events suggest.

        At its `last_use`, this fit's workspace frees its pairs to make room for the new ones.
        """
        workspace, count = self.estimator.workspace, len(self.estimator.probabilities)
        found = self.estimator.everywhere(self.state)
        if ingredient == "ellipse":
            anisotropy = best_ellipse(workspace.pairs, found, count, quick=workspace.sketch)
        else:
            anisotropy = local_ellipses(workspace.events, workspace.pairs, found, count)
        if last_use:
            workspace.pairs.listings = None
        turned = Workspace(
            workspace.whole, anisotropy, grouping, workspace.sketch, workspace.pairs.scaled
        )
        turned.regroup(found)
        return turned


def _loosened(control: Control, tolerance: float) -> Control:
    return replace(
        control, tolerance=tolerance, max_iterations=min(control.max_iterations, TRIAL_ITERATIONS)
    )


def _scores(fits: list[Fit], ends: Array) -> Array:
    """Each held-out event's ln λ less its share of the expected number."""
    logs, expected = zip(
        *(fit.estimator.held_out(fit.state, end) for fit, end in zip(fits, ends, strict=True)),
        strict=True,
    )
    return np.concatenate(logs) - sum(expected) / sum(map(len, logs))


def select(workspace: Workspace, control: Control, conditions: Conditions) -> pd.DataFrame:
    """Each ingredient's held-out gain over the best model before it, and whether it is kept."""
    columns = {"gain": np.nan, "gain_per_event": np.nan, "standard_error": np.nan, "kept": False}
    table = pd.DataFrame(columns, pd.Index(INGREDIENTS, name="ingredient"))
    events = workspace.events
    ends = events.duration * np.array(FOLDS)
    fitted = int(np.searchsorted(events.points[:, 2], ends[0]))
    if min(fitted, len(events.targets) - fitted) < FEWEST_TO_VALIDATE:
        return table
    control = _loosened(control, TRIAL_TOLERANCE)
    fit = Fit.rough(workspace, ends[0], control, conditions)
    # Each fold starts from the one before it, so no fit has seen the events that it is scored on.
    best = [fit := fit.resmoothed(end, control) for end in ends[:-1]]
    isotropic, scores = best[0], _scores(best, ends[1:])
    for number, ingredient in enumerate(INGREDIENTS, 1):
        control.on_stage(f"trying {ingredient} ({number} of {len(INGREDIENTS)})")
        workspace, kept = best[0].estimator.workspace, best[0].estimator.ingredients
        if ingredient == "depth" and len(workspace.productivity.depths) < 2:
            continue
        if ingredient == "ellipse" and workspace.events is not workspace.whole:
            # Ellipses get groups listed for the latest model. A sampled sketch's groups are so
            # coarse that circles must get the same, or their errors would pass for a gain.
            workspace.regroup(isotropic.estimator.everywhere(isotropic.state))
            best = [Fit.of(fit.estimator, fit.state, control) for fit in best]
            scores = _scores(best, ends[1:])
        if ingredient in ELLIPSES:
            workspace = isotropic.oriented(ingredient, control.grouping)
        tried = kept.difference(*(rivals for rivals in RIVALS if ingredient in rivals)) | {
            ingredient
        }
        trial = [
            Fit.of(
                replace(fit.estimator, workspace=workspace, ingredients=tried), fit.state, control
            )
            for fit in best
        ]
        gains = _scores(trial, ends[1:]) - scores
        table.loc[ingredient, list(columns)[:3]] = (
            gains.sum(),
            gains.mean(),
            gains.std() / np.sqrt(len(gains)),
        )
        if gains.sum() > EVIDENCE:
            best, scores = trial, scores + gains
            isotropic = isotropic if ingredient in ELLIPSES else best[0]
    table["kept"] = table.index.isin(best[0].estimator.ingredients)
    return table


def fit_auto(
    events: PlaneEvents,
    control: Control,
    *,
    ingredients: Sequence[str] | None,
    conditions: Conditions,
) -> Estimate:
    """Fit the whole period with the given ingredients, or with those that `select` keeps."""
    sketch = Workspace(
        events, Anisotropy.uniform(), control.grouping, len(events.targets) > SKETCH_FROM
    )
    trying = replace(control, thorough=not sketch.sketch)
    # The conditions come first: left to the folds, a drift would reward what mimics it.
    plain = Fit.settled(sketch, trying, conditions)
    if ingredients is None:
        # A copy, so that what the folds cache in it is freed afterwards.
        table = select(sketch, trying, replace(plain.estimator.conditions))
    else:
        table = pd.DataFrame(
            {"kept": np.isin(INGREDIENTS, ingredients)}, pd.Index(INGREDIENTS, name="ingredient")
        )
    control.on_stage("the final model")
    kept = frozenset(table.index[table["kept"]])
    scaled = "magnitude-scaling" in kept or len(events.targets) <= LARGE_FROM
    workspace = Workspace(events, Anisotropy.uniform(), control.grouping, scaled=scaled)
    sketch.pairs.listings = None
    roughly = replace(control, thorough=False)
    fit = plain.moved(workspace, kept, roughly)
    del sketch, plain  # A large catalog needs their memory.
    if not kept & ELLIPSES:
        workspace.regroup(fit.estimator.everywhere(fit.state))
    for ingredient in kept & ELLIPSES:
        turned = fit.oriented(ingredient, control.grouping, last_use=True)
        fit = replace(fit, estimator=replace(fit.estimator, workspace=turned))
    # What the plain model took for a drift may be a rupture that the ingredients explain.
    fit = fit.in_rounds(_loosened(roughly, ROUND_TOLERANCE), control)
    estimate = fit.estimator.estimate(fit.state, fit.solution)
    forced = "" if ingredients is None else "forced: "
    table["found"] = [
        forced + _describe(name, estimate, fit.estimator) if name in kept else ""
        for name in INGREDIENTS
    ]
    chosen = {"ingredients": [name for name in INGREDIENTS if name in kept]}
    return replace(estimate, table=table, chosen=chosen)


def _describe(ingredient: str, estimate: Estimate, estimator: AutoEm) -> str:
    """What the final fit made of an ingredient, in a few words."""
    events, productivity = estimator.workspace.events, estimate.productivity
    if ingredient in ALPHA_BANDWIDTHS:
        alpha = productivity.by_place(*events.places)
        km = ALPHA_BANDWIDTHS[ingredient] * events.plane.diameter / events.plane.km
        return f"α from {alpha.min():.2f} to {alpha.max():.2f}, bandwidth {km:.3g} km"
    if ingredient in ELLIPSES:
        axis_ratio, theta = estimate.ellipse
        return f"η = {axis_ratio:.2f}, θ = {theta or 0:.0f}°" + " on average" * (
            ingredient != "ellipse"
        )
    by_depth = productivity.by_depth.y
    return {
        "magnitude-scaling": f"distance × {np.exp(estimate.triggering.scaling):.2f} per magnitude",
        "depth": f"factor from {by_depth.min():.2f} to {by_depth.max():.2f}",
        "interaction": "g is not separable",
    }[ingredient]
