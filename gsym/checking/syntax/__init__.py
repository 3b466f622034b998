"""The text of a claim as tokens and clauses, before its letters have a meaning."""
