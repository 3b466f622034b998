"""Evidence by numbers, which can refute a claim but not prove it."""
