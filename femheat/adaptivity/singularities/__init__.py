"""Where the temperature is singular, and how strongly."""
