"""What the many fits behind `auto` share."""

import numpy as np

from flexetas.models.exposure import Exposure
from flexetas.models.pairs import Expectation, Pairs
from flexetas.models.sample import Sample
from flexetas.parts.anisotropy import Anisotropy
from flexetas.parts.lattice import Lattice
from flexetas.parts.mesh import mesh_with_spacing
from flexetas.parts.mixture import ScaleMixture
from flexetas.parts.pyramid import KernelPyramid
from flexetas.parts.shrunk import SmoothProductivity

# Only this many of the largest shocks are followed by a gap, and only for this share of the period.
MOST_GAPS, LONGEST_GAP = 6, 0.01
# The mixture is smoother than the paper's g, so coarser groups of parents are as accurate.
GROUP_LEEWAY = 3


class Workspace:
    """What all fits of one catalog with one anisotropy share: above all, the listed pairs."""

    def __init__(self, sample: Sample, anisotropy: Anisotropy, mode: str) -> None:
        plane = sample.plane
        self.sample, self.anisotropy = sample, anisotropy
        self.lattice = Lattice.wide(plane.km)
        sources = sample.sources(anisotropy)
        self.pairs = Pairs(sample.points, sources, self.lattice, mode, scaled=True)
        self.exposure = Exposure(sources, plane, self.lattice, sample.duration)
        self.mixture = ScaleMixture(self.lattice, plane.diameter, sample.duration)
        self.productivity = SmoothProductivity(sample.excess, sample.depth)
        self.mesh = KernelPyramid.finest_mesh(plane)
        self.alpha_mesh = mesh_with_spacing(plane, plane.diameter / 160)
        # The typical parent's magnitude: distances are stretched about it, which keeps g in place.
        self.pivot = float(np.average(sample.excess, weights=np.exp(1.3 * sample.excess)))

    def regroup(self, found: Expectation) -> None:
        """List the groups of parents for a model whose E step over all targets is known."""
        self.pairs.regroup(found.terms, found.intensity, GROUP_LEEWAY)

    def complete_periods(self, end: float) -> list[tuple[float, float]]:
        """[0, end) without the time after large shocks in which events at the threshold are missed.

        That lasts 10^((M − 4.5 − threshold) / 0.75) days (Helmstetter, Kagan and Jackson 2006).
        """
        sample = self.sample
        shocks = sample.targets[sample.time[sample.targets] < end]
        shocks = np.sort(shocks[np.argsort(-sample.excess[shocks], kind="stable")[:MOST_GAPS]])
        lengths = np.minimum(10 ** ((sample.excess[shocks] - 4.5) / 0.75), LONGEST_GAP * end)
        periods, start = [], 0.0
        for time, length in zip(sample.time[shocks], lengths, strict=True):
            if time >= start:
                periods.append((start, float(np.nextafter(time, np.inf))))
            start = max(start, time + length)
        return periods + [(start, end)] * int(start < end)
