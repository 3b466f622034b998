"""The entries of the catalogue. Each claim is typed from its source, and none is written by gsym."""
