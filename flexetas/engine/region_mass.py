"""Integrals of g over a polygon and a period: the share of offspring that can be seen.

Seen from a parent, a polygon is a signed sum of thin triangles, each with an angle φ and a
radius r. So ∫∫ g over it is Σ (φ / 2π) C(r, τ), C being g's mass within r and lag τ. A parent's
`reach` holds those angles, binned by radius on every STRIDE-th node of the distance axis.
"""

import math

import numpy as np

from flexetas.engine.lookup import (
    EXCESS,
    TIME,
    W11,
    W12,
    W22,
    Axes,
    X,
    Y,
    distance_position,
    lag_position,
    split,
)
from flexetas.engine.threads import Array, inline, kernel

STRIDE = 4


def polygon_reach(sources: Array, outline: Array, axes: Axes, radii: int) -> Array:
    """Each parent's share of the full turn at which the outline is each of `radii` radii away."""
    reach = np.zeros((len(sources), radii), np.float32)
    _add_reach(sources, outline, axes, reach, *np.empty((2, len(outline))))
    return reach


@kernel
def _add_reach(
    sources: Array, outline: Array, axes: Axes, reach: Array, x: Array, y: Array
) -> None:
    radii = reach.shape[1]
    for j in range(len(sources)):
        for end in range(len(outline)):
            dx, dy = outline[end, 0] - sources[j, X], outline[end, 1] - sources[j, Y]
            x[end] = sources[j, W11] * dx + sources[j, W12] * dy
            y[end] = sources[j, W12] * dx + sources[j, W22] * dy
        for end in range(len(outline)):
            run, rise = x[end] - x[end - 1], y[end] - y[end - 1]
            length = math.sqrt(run * run + rise * rise)
            signed_gap = (x[end] * rise - y[end] * run) / length
            gap = abs(signed_gap)
            if not gap > 1e-9 * length:
                continue
            # Along an edge r = gap cosh z and tan φ = sinh z: equal steps in z resolve both.
            along = (x[end] * run + y[end] * rise) / length
            first, last = math.asinh((along - length) / gap), math.asinh(along / gap)
            pieces = 1 + int((last - first) / 0.2)
            growth, exp_z = math.exp(0.5 * (last - first) / pieces), math.exp(first)
            angle = math.atan(exp_z)
            for _ in range(pieces):
                exp_z *= growth
                radius = 0.5 * gap * (exp_z + 1 / exp_z)
                exp_z *= growth
                before, angle = angle, math.atan(exp_z)
                share = math.copysign(angle - before, signed_gap) / math.pi
                k, a = split(distance_position(radius * radius, axes) / STRIDE, radii)
                reach[j, k] += share * (1 - a)
                reach[j, k + 1] += share * a


@inline
def _span(reach: Array, j: int) -> tuple[int, int]:
    """The range of radii outside which a parent's reach is 0."""
    first, stop = 0, reach.shape[1]
    while first < stop and not reach[j, first]:
        first += 1
    while first < stop and not reach[j, stop - 1]:
        stop -= 1
    return first, stop


@kernel
def visible_mass(
    sources: Array, reach: Array, cumulative: Array, scaling: float, axes: Axes, period: Array
) -> tuple[Array, Array]:
    """Each parent's mass of g in the region and period (start, end), and its slope in ln scale."""
    mass, slope = np.zeros(len(sources)), np.zeros(len(sources))
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS] * axes[1]
        first, stop = _span(reach, j)
        for edge, sign in enumerate((-1.0, 1.0)):
            lag = period[edge] - sources[j, TIME]
            if lag <= 0:
                continue
            n, b = split(lag_position(lag, axes), cumulative.shape[1])
            within = rise = 0.0
            for radius in range(first, stop):
                k, a = split(radius * STRIDE - shift, cumulative.shape[0])
                near = (1 - b) * cumulative[k, n] + b * cumulative[k, n + 1]
                far = (1 - b) * cumulative[k + 1, n] + b * cumulative[k + 1, n + 1]
                within += reach[j, radius] * (near + a * (far - near))
                rise += reach[j, radius] * (far - near)
            mass[j] += sign * within
            slope[j] -= sign * rise * axes[1]
    return np.maximum(mass, 0.0), slope


@kernel
def visible_weight(
    sources: Array,
    reach: Array,
    weights: Array,
    shape: tuple[int, int],
    scaling: float,
    axes: Axes,
    period: Array,
) -> Array:
    """The table V for which Σ_j w_j visible_mass_j = Σ V · cumulative, whatever g is."""
    table = np.zeros(shape)
    for j in range(len(sources)):
        shift = scaling * sources[j, EXCESS] * axes[1]
        first, stop = _span(reach, j)
        for edge, sign in enumerate((-1.0, 1.0)):
            lag = period[edge] - sources[j, TIME]
            if lag <= 0:
                continue
            n, b = split(lag_position(lag, axes), table.shape[1])
            for radius in range(first, stop):
                k, a = split(radius * STRIDE - shift, table.shape[0])
                share = sign * weights[j] * reach[j, radius]
                table[k, n] += share * (1 - a) * (1 - b)
                table[k, n + 1] += share * (1 - a) * b
                table[k + 1, n] += share * a * (1 - b)
                table[k + 1, n + 1] += share * a * b
    return table
