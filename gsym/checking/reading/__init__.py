"""From the LaTeX or text of a claim to expressions."""
