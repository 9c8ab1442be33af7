"""Forecast files, scores, comparisons and CSEP exports."""
