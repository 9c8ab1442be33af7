"""Ways to estimate the parts of a model, on one shared E step and loop."""
