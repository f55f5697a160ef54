"""From measurements to the values of a model."""
