"""The error estimate, and the refinement that brings it within the tolerance."""
