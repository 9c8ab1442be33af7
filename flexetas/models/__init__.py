"""The Model, its fitters, and what is computed from one."""
