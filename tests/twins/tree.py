"""Groups of parents as a plain membership matrix."""

import numpy as np


def space_keys(x, y):
    """Twenty bits of row and of column, interleaved, followed by the event's number."""
    side = max(np.ptp(x), np.ptp(y))
    column, row = (((axis - axis.min()) * ((2**20 - 1) / side)).astype(int) for axis in (x, y))
    codes = [
        "".join(map("".join, zip(f"{r:020b}", f"{c:020b}", strict=True)))
        for r, c in zip(row, column, strict=True)
    ]
    return np.array([int(code, 2) for code in codes]) * 2**23 + np.arange(len(x))


def membership(halves, parents, by=(0, 1)):
    """[group, parent]: how often a parent is met below a group, going through these two columns."""

    def members(group):
        if group < parents:
            return [group]
        return members(halves[group, by[0]]) + members(halves[group, by[1]])

    return np.array(
        [np.bincount(members(group), minlength=parents) for group in range(len(halves))]
    )


def describe_groups(sources, weights, member):
    """Weighted means, weight, covariances and extents."""
    rows = []
    for inside in member.astype(bool):
        own, mass = sources[inside], weights[inside]
        mean = np.average(own, axis=0, weights=mass)
        covariances = np.cov(own[:, :3].T, aweights=mass, ddof=0)[[0, 0, 1, 2], [0, 1, 1, 2]]
        extents = [end(own[:, column]) for column in (2, 0, 1) for end in (np.min, np.max)]
        rows.append([*mean, mass.sum(), *covariances, *extents])
    return np.array(rows)
