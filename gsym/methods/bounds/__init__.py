"""Bounds on the probability of ruin, and approximations to it."""
