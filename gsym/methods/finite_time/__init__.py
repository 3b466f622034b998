"""Ruin before or after a time. Each route is an `Engine`, and the registry chooses among them."""
