"""Designs: whom to measure. Each gives a `Sample` with its matrix of selection chances."""
