"""Ruin within a horizon, and the law of its time."""
