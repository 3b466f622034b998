"""The steps of a derivation, and how they are laid out."""
