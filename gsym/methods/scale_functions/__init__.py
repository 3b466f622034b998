"""The scale function of a Lévy surplus, and the identities in it."""
