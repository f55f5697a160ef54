"""The steady state on one mesh."""
