"""The error estimate on one mesh, cell by cell."""
