"""Numerics with no seismology: the plane, fields, meshes and the lattice of a table."""
