"""Exponential polynomials: the functions that have closed forms here."""
