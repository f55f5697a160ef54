"""The value at which a result meets a target."""
