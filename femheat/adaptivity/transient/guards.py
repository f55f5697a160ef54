"""Guards against two runs that agree in one value by chance.

A value's difference is raised by a part of the largest difference in values like it.
"""

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.solver.functionals.outputs import Functionals, Outputs
from femheat.solver.transient.discretisation import Snapshot
from femheat.solver.transient.trajectory import Checks


def guarded_differences(
    checks: Checks, ones: list[Snapshot], others: list[Snapshot], per_kelvin: Floats | None = None
) -> Floats:
    """As (checks, values): the differences between two runs, each with its guard.

    A heat rate is guarded by the other heat rates, and a temperature by the field about it. Given
    what a kelvin does to each value, all are guarded by the whole field instead.
    """
    differences = abs(checks.values(ones) - checks.values(others))
    for row, (one, other, at) in enumerate(zip(ones, others, checks.functionals, strict=True)):
        is_heat, in_field = at.outputs.is_heat, abs(one.u - other.u)
        in_field *= at.outputs.system.space.is_nodal
        worst = _largest_nearby(at, in_field) if per_kelvin is None else per_kelvin * in_field.max()
        worst[is_heat] += differences[row, is_heat & ~at.unbounded].max(initial=0.0)
        worst[is_heat] *= at.outputs.heat.can_flow
        differences[row] += safety_factors.CHANCE_AGREEMENT * worst
    return differences


def _largest_nearby(at: Functionals, in_field: Floats) -> Floats:
    """For each temperature, the largest difference at the vertices that it reads."""
    numbers, entries, _ = at.entries
    largest = np.zeros(len(at.outputs.keys))
    np.maximum.at(largest, numbers, in_field[entries])
    return largest * ~at.outputs.is_heat


def of_any_heat_rate(differences: Floats, outputs: Outputs) -> Floats:
    """As (times, values): with each heat rate's raised to the largest of any."""
    raised, largest = differences.copy(), differences[:, outputs.is_heat].max(axis=1, keepdims=True)
    raised[:, outputs.is_heat] = largest * outputs.heat.can_flow
    return raised


def of_the_field(differences: Floats, outputs: Outputs) -> Floats:
    """As (times, 1): the largest of any probe, mean or fluid."""
    return np.asarray(differences[:, outputs.is_linear].max(axis=1, keepdims=True))


def guarded_by_kind(differences: Floats, outputs: Outputs) -> Floats:
    """As (times, values), where no field is at hand: guarded by all heat rates or temperatures."""
    worst = of_any_heat_rate(differences, outputs)
    worst[:, outputs.is_temperature] = of_the_field(differences, outputs)
    return np.asarray(differences + safety_factors.CHANCE_AGREEMENT * worst)
