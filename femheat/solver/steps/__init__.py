"""Transients by time steps: the Radau IIA method, and a backward formula for fronts."""
