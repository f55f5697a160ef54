"""Finite elements: refined meshes, spaces, weak forms, assembly and linear solvers."""
