"""The public face: Model, fit and saving."""
