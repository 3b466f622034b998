"""Laws that a user brings: by a density, by a transform, or from SciPy."""
