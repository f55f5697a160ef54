"""Geometry from CAD drawings."""
