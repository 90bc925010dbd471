"""Likelihoods and solvers. Arrays only: nothing here knows of tables or formulas."""
