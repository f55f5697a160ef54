"""The stated values as coefficients of the equations: where each acts, and its breakpoints."""
