"""The global error that the rough defects of a run of Radau steps add up to.

The defects d drive the linearised equations (the error transport equation),

    d(M e)/dt + K e = d,

so each grows or dies away as an error would. Each d is given the sign that adds to e.
"""

from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.anderson import Mixing
from femheat.model.fields import OutOfRange
from femheat.solver.functionals.outputs import Outputs
from femheat.solver.newton import largest
from femheat.solver.steps.collocation import BUTCHER, DIFFERENTIATION, NODES
from femheat.solver.steps.defect import rough_defect
from femheat.solver.steps.radau import Radau
from femheat.solver.steps.stages import evaluated
from femheat.solver.steps.step import Accuracy, Step

_PERTURBATION = 0.1  # of what the tolerance allows: the finite difference that stands for K and M
_MOST_ITERATIONS, _CLOSE_ENOUGH = 8, 0.03  # for one step of e, and the part of it that they leave


class PropagatedError(NamedTuple):
    """What a run's monitor has found, by one time."""

    u: Floats  # (entries,): e
    heat: Floats  # (heat rates,): what e does to `HeatRates.of`
    of_peaks: float  # kelvin, from stepping across peaks of properties
    round_off: float  # kelvin


class ErrorPropagation:
    """A `Monitor` for Radau steps."""

    def __init__(self, radau: Radau, outputs: Outputs) -> None:
        self._radau, self._outputs, system = radau, outputs, radau.system
        self._u: Floats = np.zeros(system.space.size)
        self._heat: Floats = np.zeros(len(outputs.heat.keys))
        self._content = system.dofs.zeros()  # M e, which is what lasts when the capacity changes
        self._of_peaks, self._round_off = np.zeros(1), 0.0
        self.checked: list[PropagatedError] = []
        self._by_step: list[Floats] = []

    def observe(self, step: Step, accuracy: Accuracy) -> None:
        self._of_peaks = self._of_peaks + self._radau.peak_errors(step, accuracy)
        self._round_off += step.solve_error
        system, kept = self._radau.system, self._radau.linearisation
        if system.problem.has_varying_capacity:
            # Newton's method makes do with a peak's capacity, which would hide most of a defect.
            kept.renew(step.stages[1], step.interval.time_at(NODES[1]))
        if defect := rough_defect(kept, step):
            adds = system.assembled(self._content) @ defect.response >= 0
            load = defect.load if adds else -defect.load
            allowed = system.problem.model.solve.tolerance * accuracy.range
            perturbation = _PERTURBATION * allowed + 1e6 * accuracy.round_off
            try:
                self._advance(step, load, perturbation)
            except OutOfRange:  # a formula's range ends within the perturbation
                self._advance(step, load, -perturbation)
        sizes = np.full(len(self._outputs.keys), largest(self._u))
        sizes[: len(self._heat)] = abs(self._heat)
        self._by_step.append(sizes)

    def record(self) -> None:
        of_peaks = float(self._of_peaks.max())
        self.checked.append(PropagatedError(self._u, self._heat, of_peaks, self._round_off))

    @property
    def by_step(self) -> Floats:
        """As (steps, values): the greater of the errors at a step's two ends."""
        sizes = np.array(self._by_step)
        return np.asarray(np.maximum(sizes, np.vstack([sizes[:1], sizes[:-1]])))

    def _advance(self, step: Step, load: Floats, perturbation: float) -> None:
        """One Radau step of e, under a load that lasts for it.

        Newton's method makes do with a stale Jacobian, but on a boiling curve that can have the
        wrong sign. So here it only preconditions finite differences of the stage equations.
        """
        kept, system, dt = self._radau.linearisation, self._radau.system, step.interval.dt
        from_start = DIFFERENTIATION.sum(axis=1) / dt
        loads = load + np.outer(from_start, system.assembled(self._content))
        following, mixing = kept.solve_stages(loads, dt), Mixing()
        for _ in range(_MOST_ITERATIONS):
            errors, size = following, largest(following) + 1e-300  # (3, entries)
            moved = step.stages + perturbation * (errors / size)
            perturbed, scale = (
                evaluated(system, moved, step.start, step.interval),
                size / perturbation,
            )
            correction = kept.solve_stages(loads - scale * perturbed.imbalance, dt)
            if largest(correction) <= _CLOSE_ENOUGH * size:
                break
            following = mixing.next(errors, correction)

        # The last correction is added through the kept Jacobian.
        contents = scale * (perturbed.gains - dt * BUTCHER @ step.stage_storage)
        contents += kept.capacity.local_products(correction.T).T
        residual = scale * (perturbed.residuals[2] - step.end.residual)
        residual += kept.jacobian.local_products(correction[2])
        storage = DIFFERENTIATION[2] / dt @ contents - from_start[2] * self._content
        self._u, self._content = errors[2] + correction[2], contents[2]
        self._heat = self._outputs.heat.of(residual, storage)
