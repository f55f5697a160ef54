"""The part of each projected row's bar that is due to the mesh.

Rows are read in order p + 2, so the snapshots' own bars, which are those of order p, are far too
wide for them. What part of such a bar is left in order p + 2 is measured, by solving two snapshots
two orders higher still. Each value's error is then taken to grow with a row's hierarchical surplus,
at the highest rate that any snapshot shows.
"""

import numpy as np

from femheat.adaptivity.steady import solve_fixed
from femheat.arrays import Floats
from femheat.solver.answer import Answer
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.surplus import EXTRA_ORDERS
from femheat.study.sweep.reduced_basis.snapshots import MESH_SHARE, Snapshots

# These factors are empirical. The error-bar study holds them against exact answers.
_BETWEEN_SNAPSHOTS = 3.0  # a row between the snapshots can be worse than any of them
_CHANCE_GUARD = 0.003  # of the bar of order p, since two orders may agree by chance
_MOST_CHECKING_UNKNOWNS = 100_000  # past this, narrower bars are not worth the solves


def values_like(outputs: Outputs, answer: Answer) -> Floats:
    """An answer's values, with temperatures counted from the reference of other outputs."""
    shift = answer.system.problem.reference - outputs.system.problem.reference
    return np.asarray(answer.values[0] + shift * ~outputs.is_heat)


def mesh_errors(
    snapshots: Snapshots,
    outputs: Outputs,
    values: Floats,
    scales: Floats,
    roughness: Floats,
    tolerance: float,
) -> Floats:
    """Relative to the `scales`. The arrays are (rows, values)."""
    rows, assessments = snapshots.rows, snapshots.assessments
    bars = np.vstack([one.answer.errors for one in assessments if one.answer.errors is not None])
    # What a higher order need not lessen: round-off, and data that the cells do not resolve.
    floors = bars - np.vstack([one.reducible for one in assessments])
    floors += [one.indicators[0].quadrature_shares.sum(axis=(0, 1)) for one in assessments]
    errors = bars * _part_left(snapshots, outputs, values[rows], bars, roughness[rows, 0])

    rates = (errors / scales[rows] / roughness[rows]).max(axis=0)
    own = _BETWEEN_SNAPSHOTS * (rates * roughness + (floors / scales[rows]).max(axis=0))
    # No row needs more than order p was held to, unless it is rougher than all the snapshots.
    growth = np.maximum(1, roughness / roughness[rows].max(axis=0))
    most = np.maximum(MESH_SHARE * tolerance, growth * (bars / scales[rows]).max(axis=0))
    return np.asarray(np.minimum(own, most))


def _part_left(
    snapshots: Snapshots, outputs: Outputs, values: Floats, bars: Floats, roughness: Floats
) -> Floats:
    """For each value, the error of the snapshots' projected `values` over their `bars`."""
    space, answers = outputs.system.space, snapshots.answers
    order = space.order + EXTRA_ORDERS
    if len(space.mesh) * order**space.dim > _MOST_CHECKING_UNKNOWNS:
        return np.ones(len(outputs.keys))
    on_this_mesh = [i for i in np.argsort(roughness) if answers[i].system.space.mesh is space.mesh]
    checked = list({on_this_mesh[0], on_this_mesh[-1]})  # the smoothest and the roughest
    checks = [solve_fixed(answers[i].system.problem, space.mesh, order) for i in checked]
    changes = abs(values[checked] - [values_like(outputs, check) for check in checks])
    # Where T goes as distance**exponent, the error falls only as (order + 1/2)**(-2 exponent).
    exponent = min(one.exponents.min() for one in snapshots.assessments)
    errors = changes / (1 - ((space.order + 0.5) / (order + 0.5)) ** (2 * exponent))
    parts = (errors / (bars[checked] + 1e-300)).max(axis=0)
    return np.asarray(np.minimum(parts + _CHANCE_GUARD, 1))
