"""What several test files share."""

import numpy as np

import femheat as fh
from femheat.solution import solve_quietly


def assert_holds(estimate, exact, doubt=0.0, within=None):
    """The exact value is inside the bar, and the bar is no wider than `within`."""
    miss = np.abs(np.asarray(estimate.value) - exact)
    assert np.all(miss <= estimate.error + doubt + 1e-14 * np.abs(exact)), (estimate, exact)
    if within is not None:
        assert np.all(estimate.error <= within), (estimate, within)


def solved(tolerance=1e-6, **keys):
    """A model's solution, which must have converged."""
    solution = solve_quietly(fh.Model(**keys), tolerance)
    assert solution.converged, solution.warnings
    return solution


def slab(thickness=0.1, **keys):
    """A wall of one layer, named slab."""
    return fh.Wall(layers=[fh.Layer(name="slab", thickness=thickness)], **keys)


def held(**temperatures):
    """Fixed temperatures by boundary."""
    return [fh.Temperature(on=name, value=value) for name, value in temperatures.items()]
