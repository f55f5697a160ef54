"""A whole solution in one file, which docs/saved-solutions.md describes."""
