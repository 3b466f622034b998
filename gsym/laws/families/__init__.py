"""The named families of laws and subordinators."""
