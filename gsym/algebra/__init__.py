"""Exact mathematics, with no insurance in it."""
