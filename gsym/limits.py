"""The sizes beyond which gsym refuses at once. Each is well above real use."""

TEXT_LENGTH = 20_000
"""Characters in one piece of text."""

NESTING = 40
"""Depth of brackets, signs and powers in text."""

EXPONENT = 1_000
"""Size of an exponent in text, and of the order of a moment."""

NUMBER_BITS = 8_000
"""Binary digits in a numerator or a denominator: about 2,400 decimal ones."""

PHASES = 1_000
"""Degree of a rational transform."""

DIGITS = 1_000
"""Digits asked of `evalf`, `latex` or `table`."""

POINTS = 1_000_000
"""Points in a range on the command line."""

WORKING_BITS = 1 << 15
"""The precision at which ball arithmetic gives up."""

TIME_MOMENTS = 20
"""Order of a moment of the time of ruin."""

PATHS = 100_000_000
"""Paths in one simulation."""
