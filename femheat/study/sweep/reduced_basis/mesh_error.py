"""The part of each projected row's bar that is due to the mesh.

The snapshots are solved in orders p and p + 2, and every row is projected in both. It is read in
order p + 2, and its own difference between the two gives its bar. No other row's difference could:
a probe's error may differ a million times between rows whose fields are equally smooth.
"""

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.study.sweep.reduced_basis.snapshots import Snapshots


def mesh_errors(
    snapshots: Snapshots, differences: Floats, scales: Floats, tolerance: float
) -> Floats:
    """From the differences between the two orders. All arrays are (rows, values), in SI."""
    last, assessments = snapshots.answers[-1], snapshots.assessments
    bars = np.vstack([one.answer.errors for one in assessments if one.answer.errors is not None])
    # What a higher order need not lessen: round-off, and data that the cells do not resolve.
    floors = bars - np.vstack([one.reducible for one in assessments])
    floors += [one.indicators[0].quadrature_shares.sum(axis=(0, 1)) for one in assessments]
    worst_bar = (bars / scales[snapshots.rows]).max(axis=0)
    worst_floor = (floors / scales[snapshots.rows]).max(axis=0)

    # Where T goes as distance**exponent, the error falls as (order + 1/2)**(-2 exponent). No faster
    # rate than that of exponent 1 is trusted, as a row may have a layer that no snapshot has.
    exponent = min(1.0, *(one.exponents.min() for one in assessments))
    gain = ((last.system.space.order + 0.5) / (last.order + 0.5)) ** (2 * exponent)
    estimates = abs(differences) / scales / (gain - 1)

    # A row past the tolerance is solved in full, and may have no scale to be relative to.
    worst_estimate = estimates.max(axis=0, where=estimates <= tolerance, initial=0.0)
    by_chance = safety_factors.CHANCE_AGREEMENT * np.maximum(worst_bar, worst_estimate)
    own = safety_factors.UNCHECKED_DIFFERENCE * estimates
    # The snapshots' bars are checked by adjoints, and cover a row that differs no more than they.
    covered = worst_bar + (own - own[snapshots.rows].max(axis=0)).clip(0)
    return np.asarray(scales * np.maximum(np.minimum(worst_floor + own, covered), by_chance))
