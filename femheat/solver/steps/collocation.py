"""The coefficients of the three-stage Radau IIA method, and the cubic that each step has in time.

It is a collocation method. Over a step, the cubic through the start and the three stages satisfies
the equations at the stages. A fraction of a step runs from 0 at its start to 1 at its end.
"""

import numpy as np

from femheat.arrays import Floats

NODES = np.array([(4 - 6**0.5) / 10, (4 + 6**0.5) / 10, 1.0])  # the stages' fractions, c
_POWERS = NODES[:, None] ** np.arange(1, 4)
_FIT = np.linalg.inv(_POWERS)  # from the stages' increments to the cubic's three powers

# From the stages' increments to the cubic's derivatives there: the inverse of Butcher's matrix.
DIFFERENTIATION = (np.arange(1, 4) * _POWERS / NODES[:, None]) @ _FIT
BUTCHER = np.linalg.inv(DIFFERENTIATION)  # A
WEIGHTS = BUTCHER[2]  # b
# From values at the three stages to the start of the parabola through them.
EXTRAPOLATION_TO_START = np.linalg.inv(np.vander(NODES, increasing=True))[0]

_AT_ENDS = np.array([[1, 0, 0], [1, 2, 3]]) @ _FIT
# From a step's start and its stages to the cubic's derivatives at its two ends.
END_DERIVATIVES = np.column_stack([-_AT_ENDS.sum(axis=1), _AT_ENDS])


def cubic_weights(fractions: Floats) -> Floats:
    """As (fractions, 4): from a step's start and its three stages to its cubic."""
    of_stages = np.asarray(fractions)[:, None] ** np.arange(1, 4) @ _FIT
    return np.column_stack([1 - of_stages.sum(axis=1), of_stages])
