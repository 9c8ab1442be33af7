"""The ellipse of triggering, estimated from the events themselves."""

from dataclasses import replace

import numpy as np

from flexetas.core.anisotropy import Anisotropy, whitening
from flexetas.core.e_step import Expectation, Pairs
from flexetas.core.events import PlaneEvents
from flexetas.engine import rates
from flexetas.engine.lookup import W11
from flexetas.engine.threads import Array, in_parallel, slices
from flexetas.numerics import TINY
from flexetas.numerics.fields import Field
from flexetas.numerics.mesh import mesh_with_spacing

MOST_CHILDREN = 3000
# A quick search turns only the likeliest quarter of the parents, and at most this many.
MOST_TURNED = 10_000
LARGEST_AXIS_RATIO = 8.0
# Local directions are smoothed at these shares of the region's diameter, each level being pulled
# toward the one before it with the weight of PRIOR_PAIRS pairs.
LOCAL_BANDWIDTHS = (1 / 25, 1 / 100)
PRIOR_PAIRS = 20.0


def best_ellipse(pairs: Pairs, found: Expectation, count: int, quick: bool = False) -> Anisotropy:
    """The one ellipse that makes the first `count` targets likeliest, all else being fixed.

    It takes scoring steps on at most MOST_CHILDREN of them, evenly spread in time. If it is
    `quick`, the parents with the least part in those children keep their circles.
    """
    terms = found.terms
    children = np.arange(count)[:: 1 + count // MOST_CHILDREN]
    turned = np.arange(len(pairs.sources))
    if quick or len(turned) > 4 * MOST_TURNED:
        counted = np.isin(np.arange(len(pairs.points)), children)
        offspring = pairs.expect(replace(terms, counted=counted)).offspring
        turned = np.sort(
            np.argsort(offspring, kind="stable")[-min(len(turned) // 4, MOST_TURNED) :]
        )
    points, sources = pairs.points[children], pairs.sources[turned]

    def triggered(ellipse: Array) -> Array:
        sources[:, W11:] = whitening(ellipse[:1], ellipse[1:])
        model = sources, terms.weights[turned], terms.table, terms.scaling, pairs.lattice.axes
        pieces = in_parallel(
            lambda part: rates.rate_at_points(points[part], *model), slices(len(points), 250)
        )
        return np.concatenate(list(pieces))

    ellipse, rest = np.zeros(2), terms.background[children]
    for turn in range(4):
        here, *moved = (triggered(ellipse + step) for step in [np.zeros(2), *0.01 * np.eye(2)])
        if turn == 0 and len(turned) < len(pairs.sources):
            rest = np.maximum(found.intensity[children] - here, rest)
        scores = (np.log(rest + moved) - np.log(rest + here)) / 0.01
        step = np.linalg.solve(scores @ scores.T + 4 * np.eye(2), scores.sum(axis=1))
        ellipse += step
        ellipse /= max(np.hypot(*ellipse) / np.log(LARGEST_AXIS_RATIO), 1)
        if np.hypot(*step) < 0.1:
            break
    return Anisotropy(Field.constant(ellipse[0]), Field.constant(ellipse[1]))


def local_ellipses(events: PlaneEvents, pairs: Pairs, found: Expectation, count: int) -> Anisotropy:
    """Ellipses that follow the directions from likely parents to the first `count` targets.

    Offspring spread over an ellipse have a mean e^(2iφ) of e^(2iθ) (η − 1) / (η + 1).
    """
    parents, weights = (values[:count] for values in pairs.likeliest_parents(found))
    x, y = events.x[parents], events.y[parents]
    offsets = events.points[:count, 0] - x + 1j * (events.points[:count, 1] - y)
    directions = (offsets / (np.abs(offsets) + TINY)) ** 2
    mesh = mesh_with_spacing(events.plane, events.plane.diameter * LOCAL_BANDWIDTHS[-1] / 3)
    mean = weights @ directions / (weights.sum() + PRIOR_PAIRS)
    for share in LOCAL_BANDWIDTHS:
        total, cosine, sine = (
            mesh.blur(x, y, weights * values, share * events.plane.diameter).values
            for values in (1, directions.real, directions.imag)
        )
        mean = (cosine + 1j * sine + PRIOR_PAIRS * mean) / (total + PRIOR_PAIRS)
    length = np.maximum(np.abs(mean), 1e-12)
    logs = (
        mean
        / length
        * np.minimum(2 * np.arctanh(np.minimum(length, 0.99)), np.log(LARGEST_AXIS_RATIO))
    )
    return Anisotropy(mesh.field(logs.real.copy()), mesh.field(logs.imag.copy()))
