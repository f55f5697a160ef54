"""Meshing with gmsh."""
