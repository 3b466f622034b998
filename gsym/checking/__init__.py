"""Verdicts on printed results, and the catalogue of published ones."""
