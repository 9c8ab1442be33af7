"""The plane, meshes, lattices, groups of parents and acceleration: speed, never meaning."""

# Added to a divisor, or put under a logarithm, that is 0 where there are no events. It is too
# small to change any other value.
TINY = 1e-300
