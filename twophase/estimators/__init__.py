"""Estimators: from a two-phase table to a `Fit`."""
