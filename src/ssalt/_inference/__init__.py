"""Inference from estimates, a row per data set: intervals, tests and diagnostics."""
