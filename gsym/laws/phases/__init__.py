"""The machinery of phase-type laws: their forms, their generators, and those with very many phases."""
