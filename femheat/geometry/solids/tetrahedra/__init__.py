"""Curved tetrahedra, for bodies that no sweep of a section fits."""
