"""The boundary conditions."""
