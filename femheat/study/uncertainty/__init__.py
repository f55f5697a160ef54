"""From the doubt in the inputs to the range of the results."""
