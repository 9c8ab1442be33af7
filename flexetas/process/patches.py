"""The patches of a region, each with a factor on its background and one on its young parents."""

from functools import cached_property, reduce

import numpy as np

from flexetas.engine.threads import Array
from flexetas.grids.mesh import mesh_of, mesh_with_spacing
from flexetas.process.process import Process

# Half of a place's rate follows the whole region, and half the four nodes around it, of about
# NODES_A_SIDE² in all. Each has a prior relative variance and a memory in days.
NODES_A_SIDE = 20
REGIONAL, LOCAL = (0.5, 400.0), (3.0, 1000.0)
# A parent follows its patches for this many days.
YOUTH = 60.0
MOST_OFFSPRING = 0.8


class Patches:
    """Patch 0 is the whole region, and the others are the nodes of a coarse mesh."""

    def __init__(self, model: Process) -> None:
        self.model = model
        sides = np.ptp(model.plane.outline, axis=0)
        columns, rows = np.clip(np.round(NODES_A_SIDE * sides / np.sqrt(sides.prod())), 2, 200)
        self.mesh = mesh_of(model.plane, int(rows), int(columns))
        self.count = 1 + int(np.prod(self.mesh.shape))
        self.prior, self.memory = np.array([REGIONAL] + [LOCAL] * (self.count - 1)).T

    def of(self, x: Array, y: Array) -> tuple[Array, Array]:
        """Each place's five patches, and its shares in them, which sum to 1."""
        height, width = self.mesh.shape
        places = np.clip(self.mesh.places(x, y), 0, np.array([[width], [height]]) - 1.000001)
        (column, row), (across, up) = places.astype(np.int64), places % 1
        nodes = np.add.outer(1 + row * width + column, [0, 0, 1, width, width + 1])
        nodes[:, 0] = 0
        corners = (1 - across) * (1 - up), across * (1 - up), (1 - across) * up, across * up
        return nodes, np.column_stack([np.ones(len(x)), *corners]) / 2

    def at(self, factors: Array, x: Array, y: Array) -> Array:
        """factors[..., patch] at places."""
        nodes, loads = self.of(x, y)
        return reduce(
            np.add, (factors[..., n] * load for n, load in zip(nodes.T, loads.T, strict=True))
        )

    @cached_property
    def per_day(self) -> Array:
        """The background that belongs to each patch, in events a day."""
        plane, background = self.model.plane, self.model.background
        fine = mesh_with_spacing(plane, np.sqrt(plane.shape.envelope.area) / 128)
        x, y = (grid.ravel() for grid in np.meshgrid(fine.x, fine.y))
        nodes, loads = self.of(x, y)
        masses = background.rate(x, y) * fine.areas.ravel()
        shares = np.bincount(nodes.ravel(), (loads * masses[:, None]).ravel(), self.count)
        return shares * background.per_day / shares.sum()


def subcritical(factors: Array, offspring: Array) -> Array:
    """Factors on the α of events to come, held to where an event's mean `offspring` stay under 1.

    A swarm can be above critical for a while, but a forecast that let it stay so would explode.
    """
    return np.minimum(factors, np.maximum(MOST_OFFSPRING / (offspring + 1e-300), 1))
