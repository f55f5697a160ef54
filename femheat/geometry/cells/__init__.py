"""Work on cells from any source: their checks, regions, outline and subdivision."""
