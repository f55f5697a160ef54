"""Linear transients, summed from modes that follow the stated values exactly."""
