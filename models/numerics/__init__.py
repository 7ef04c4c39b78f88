"""Filters, solvers, selectors and distributions, with no retail in them."""

TINY = 1e-9  # stands in for zero in a denominator or a logarithm
