"""The default model: an estimator for each part, and the choice among its ingredients."""
