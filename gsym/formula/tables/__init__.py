"""Tables of the values of Formulas."""
