"""Closed forms for rational laws, from one linear system in phases and layers."""
