"""Results as text, LaTeX, tables and plots."""
