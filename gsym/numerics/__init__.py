"""Floating-point mathematics, with no insurance in it."""
