"""Dealing events out to simulated runs, each of which has its own random factor on the rate."""

import numpy as np
from scipy.special import ndtri

from flexetas.engine.threads import Array

# Spreads are rounded to this many values, from 0 to the largest.
LEVELS = 25


class Runs:
    """Run r has the factor exp(z_r σ − σ² / 2) for a spread σ, with z_r standard normal.

    Events are drawn for all runs at once, at `total` times the rate of one. `deal` then gives each
    to a run, or to none, with the chances that make every run's counts right.
    """

    def __init__(self, count: int, largest_spread: float, generator: np.random.Generator) -> None:
        self.generator, self.count, self.total = generator, count, float(count)
        self.alike = largest_spread == 0
        if self.alike:
            return
        self.spreads = np.linspace(0, largest_spread, LEVELS)
        # One z from each of as many equally likely ranges, so that few runs span the law.
        z = ndtri((generator.permutation(count) + generator.uniform(1e-9, 1, count)) / count)
        spreads = self.spreads[:, None]
        self.ladders = np.cumsum(np.exp(z * spreads - spreads**2 / 2), axis=1)
        self.total = float(self.ladders[:, -1].max())

    def deal(self, spreads: Array) -> Array:
        """A run for each event with these spreads, or `count` for an event that is dropped."""
        if self.alike:
            return self.generator.integers(self.count, size=len(spreads))
        levels = np.rint(np.interp(spreads, self.spreads, np.arange(LEVELS))).astype(int)
        tickets = self.total * self.generator.random(len(spreads))
        runs = np.empty(len(spreads), int)
        for level in np.unique(levels):
            runs[levels == level] = np.searchsorted(self.ladders[level], tickets[levels == level])
        return runs
