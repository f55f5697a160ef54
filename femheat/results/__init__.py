"""Solutions and their estimates, and the ways to show and store them."""
