"""Many rows of values on one mesh, projected onto a small basis."""
