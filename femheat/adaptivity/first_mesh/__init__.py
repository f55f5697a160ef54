"""The first mesh: refined for what is known before any solution."""
