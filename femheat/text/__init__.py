"""How people write things: encodings, numbers, units, formulas and tables."""
