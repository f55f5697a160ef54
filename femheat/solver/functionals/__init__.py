"""The reported values, as functionals of the solution."""
