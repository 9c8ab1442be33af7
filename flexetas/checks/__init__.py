"""Examining a fitted model: declustering, residuals and uncertainty bands."""
