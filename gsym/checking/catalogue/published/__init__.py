"""The entries of the catalogue. Each claim is typed from its source, and none is written by gsym."""

from gsym.checking.catalogue.published import barrier, deficit, interest, levy, stationary, textbook

SOURCES = [module.source for module in (textbook, barrier, stationary, deficit, levy, interest)]
