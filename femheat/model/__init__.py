"""What the user states: shapes, materials, conditions, units and the case file."""
