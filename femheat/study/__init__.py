"""Studies of a model: verification, convergence, sweeps, sizing and optimisation."""
