"""Small inputs for the kernels, with repeated times and places among them."""

from dataclasses import replace

import numpy as np
from scipy.linalg import fractional_matrix_power

from flexetas.numerics.lattice import Lattice
from tests.twins.etas import Etas
from tests.twins.lookup import shape_matrix

LATTICE = Lattice.spanning(0.002, 2000.0, 1e-4)
LAW = Etas(k=1.0, a=0.0, c=0.05, p=1.2, d=0.04, q=1.5)
GAUSSIAN = replace(LAW, q=None)


def as_sources(x, y, time, excess=0.0, axis_ratio=1.0, theta=0.0):
    whitening = fractional_matrix_power(shape_matrix(axis_ratio, theta), -0.5).real
    columns = np.broadcast_arrays(x, y, time, excess, *whitening.ravel()[[0, 1, 3]])
    return np.column_stack(columns).astype(float)


def clustered(count, seed=0, axis_ratio=2.0, theta=30.0):
    """(sources, weights) in a few clusters on [0, 4]², over 100 days."""
    random = np.random.default_rng(seed)
    centres = random.uniform(0.5, 3.5, (6, 2))[random.integers(6, size=count)]
    x, y = (centres + random.normal(0, 0.2, (count, 2))).T
    time = np.sort(random.uniform(0, 100, count))
    time[4], x[7], y[7] = time[3], x[2], y[2]
    excess = random.exponential(0.5, count)
    return as_sources(x, y, time, excess, axis_ratio, theta), 0.2 * np.exp(excess)


def table_of(law=LAW, mixed=False):
    """The law at the nodes. `mixed` makes it non-separable."""
    distances, lags = LATTICE.distance.nodes, LATTICE.lag.nodes
    table = np.outer(
        LATTICE.distance.closed(law.in_space(distances, 0.0, 0.0)),
        LATTICE.lag.closed(law.in_time(lags)),
    )
    return table * (1 + mixed * np.tanh(np.outer(distances, lags)))
