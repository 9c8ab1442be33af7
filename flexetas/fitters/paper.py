"""The paper's models as a fitter: `KernelMisd` with a start that suits the catalog's size."""

import numpy as np

from flexetas.core.anisotropy import Anisotropy
from flexetas.core.e_step import Expectation, Terms
from flexetas.core.events import PlaneEvents
from flexetas.core.iteration import Control, iterate
from flexetas.core.misd import KernelMisd
from flexetas.core.triggering import Triggering
from flexetas.engine.threads import Array
from flexetas.errors import InputError
from flexetas.fitters.estimate import Estimate
from flexetas.fitters.names import Variant
from flexetas.numerics.lattice import Lattice
from flexetas.numerics.pairs import LARGE_FROM

# Several values of κ's k can be self-consistent. Plain steps let it settle as it does in the paper.
# Large catalogs go without, since those steps need groups of their own.
PLAIN_STEPS = 8
# The paper's h0 and floor on Δs, in degrees. They suit events that span a few times h0 at least.
BANDWIDTH, MIN_DISTANCE, SMALLEST_SPAN = 0.5, 0.01, 2.0
# Smaller fields are smoothed as finely, for their size, as the paper smooths Chile's 15°.
BANDWIDTHS_IN_A_SPAN = 30
# Even the years round Tōhoku leave over a tenth of their events to the background.
LEAST_BACKGROUND = 0.05
# In one aftershock sequence the calmest tenth of the period has under this share of the mean rate.
STEADY_SHARE = 0.2


def fit_misd(
    events: PlaneEvents,
    control: Control,
    variant: Variant,
    theta: float | None,
    *,
    bandwidth: float | None,
    triggering_bandwidth: float,
    min_distance: float | None,
) -> Estimate:
    """Fit a model of the paper's family.

    `bandwidth` is h0 of μ and α, and `min_distance` the floor on Δs, both in degrees; None
    stands for what suits the events. `triggering_bandwidth` is in standard deviations of
    ln(1 + Δs) and ln(1 + Δt).
    """
    suited = suited_scales(*np.divide(events.places, events.plane.degree))
    bandwidth = bandwidth or suited["bandwidth"]
    min_distance = min_distance or suited["min_distance"]
    anisotropy = Anisotropy.uniform(variant.axis_ratio, theta)
    estimator = KernelMisd(
        events,
        anisotropy,
        varying=variant.varying,
        separable=variant.separable,
        bandwidth=bandwidth,
        triggering_bandwidth=triggering_bandwidth,
        min_distance=min_distance,
        grouping=control.grouping,
    )
    if len(events.targets) <= LARGE_FROM:
        solution = iterate(estimator, estimator.start(), control, PLAIN_STEPS)
    else:
        solution = iterate(estimator, estimator.start(_typical(events, estimator.lattice)), control)
    background, productivity, table = estimator.parts(solution.vector, whole_curve=True)
    parts = background, productivity, Triggering.on(estimator.lattice, table), anisotropy
    if solution.converged:
        _check_background(events, solution.expectation)
    chosen = {"bandwidth": bandwidth, "min_distance": min_distance}
    ellipse = variant.axis_ratio, theta
    return Estimate(*parts, estimator.pairs, solution, chosen=chosen, ellipse=ellipse)


def _typical(events: PlaneEvents, lattice: Lattice) -> Terms:
    """Power laws that trigger half of the events. From 1 / i, g takes dozens of steps to narrow."""
    count, plane = len(events.targets), events.plane
    in_space = (1 + (lattice.distance.nodes / (plane.diameter / 150)) ** 2) ** -1.5
    in_time = (1 + lattice.lag.nodes / 0.01) ** -1.1
    table = np.outer(lattice.distance.normalised(in_space), lattice.lag.normalised(in_time))
    weights = np.exp(1.5 * events.excess)
    background = np.full(count, 0.5 * count / (events.duration * plane.shape.area))
    return Terms(background, 0.5 * weights / weights.mean(), table)


def suited_scales(x: Array, y: Array) -> dict[str, float]:
    """The paper's distances, or less if the epicentres (in degrees) make a small field."""
    span = float(np.linalg.norm(np.diff(np.quantile([x, y], [0.02, 0.98], axis=1), axis=0)))
    # Events on one spot say nothing of scale, and no field is as small as 100 m.
    if not 0.001 < span < SMALLEST_SPAN:
        return {"bandwidth": BANDWIDTH, "min_distance": MIN_DISTANCE}
    bandwidth = float(f"{span / BANDWIDTHS_IN_A_SPAN:.1g}")
    return {"bandwidth": bandwidth, "min_distance": round(bandwidth * MIN_DISTANCE / BANDWIDTH, 9)}


def _check_background(events: PlaneEvents, found: Expectation) -> None:
    """g may take any shape at long lags, so with enough parents it can mimic a steady rate."""
    share = found.background_probability.mean()
    tenths, _ = np.histogram(events.points[:, 2], 10, (0, events.duration))
    if share < LEAST_BACKGROUND and tenths.min() > STEADY_SHARE * tenths.mean():
        raise InputError(
            f"The paper's models do not suit this catalog. Its events never die down, yet only "
            f"{share:.1%} of them would count as background: on a long or crowded catalog their g "
            "absorbs it. Use auto or etas, or raise the magnitude threshold."
        )
