"""Geometry from mesh files."""
