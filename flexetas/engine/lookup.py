"""Reading a table of g over (log distance, log lag), as every pair loop does.

`axes` is (ln of the first distance, nodes per unit of ln distance, the same two for lag). A
table is bilinear between nodes, flat below its first ones, and 0 on its last two.

`sources` has one row per parent, with the columns named here. (W11, W12, W22) is the symmetric
matrix S^(-1/2), so Δs = |W d|. A parent's distances are divided by exp(scaling · EXCESS).
"""

import math

from flexetas.engine.threads import Array, inline

Axes = tuple[float, float, float, float]
X, Y, TIME, EXCESS, W11, W12, W22 = range(7)


@inline
def squared_distance(sources: Array, j: int, dx: float, dy: float) -> float:
    """Δs² = |W d|² for the offset d = (dx, dy) from parent j."""
    along = sources[j, W11] * dx + sources[j, W12] * dy
    across = sources[j, W12] * dx + sources[j, W22] * dy
    return along * along + across * across


@inline
def distance_position(squared: float, axes: Axes) -> float:
    """The place of Δs on the distance axis, in nodes."""
    return (0.5 * math.log(squared + 1e-300) - axes[0]) * axes[1]


@inline
def lag_position(lag: float, axes: Axes) -> float:
    """The place of Δt > 0 on the lag axis, in nodes."""
    return (math.log(lag) - axes[2]) * axes[3]


@inline
def split(position: float, size: int) -> tuple[int, float]:
    """The node below a position on an axis of `size` nodes, and the fraction past it."""
    position = min(max(position, 0.0), size - 2.0)
    node = int(position)
    return node, position - node


@inline
def interpolate(table: Array, u: float, v: float) -> float:
    """The table at distance position u and lag position v."""
    k, a = split(u, table.shape[0])
    n, b = split(v, table.shape[1])
    near = table[k, n] + b * (table[k, n + 1] - table[k, n])
    far = table[k + 1, n] + b * (table[k + 1, n + 1] - table[k + 1, n])
    return near + a * (far - near)


@inline
def lag_integral(lag: float, lags: Array, axes: Axes) -> tuple[int, float, float]:
    """(n, a, b) such that ∫ h from 0 to lag = H[n] + a h[n] + b h[n+1], H being ∫ h at nodes."""
    if lag <= lags[0]:
        return 0, max(lag, 0.0) - lags[0], 0.0
    n, fraction = split(lag_position(lag, axes), len(lags))
    lag = min(lag, lags[-2])
    upper = lag * fraction - (lag - lags[n]) * axes[3]
    return n, lag - lags[n] - upper, upper
