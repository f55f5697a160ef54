"""Factorisations and iterative solvers. Nothing here knows of heat."""
