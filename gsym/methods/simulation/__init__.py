"""Simulated paths. They share no code with a solver, so they are a witness of every one."""
