"""From what the solver hands over to `Results`: units, derived figures and warnings."""
