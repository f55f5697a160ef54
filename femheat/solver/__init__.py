"""Steady and transient solution, refinement and error estimates."""
