"""How far apart the quadrature points are at a front, which both orders' runs may share.

Latent heat is held at the quadrature points. A front stands at one until that has melted, so its
place is known no better than their spacing. That acts like a melting point which is off by a part
of the temperature difference between the points to either side. Its effect on the flow of heat is
that difference over the one that drives the flow, and this ratio is the "spacing" here.
"""

from typing import NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.linalg.operator import Operator
from femheat.physics.system import System
from femheat.physics.term import SURFACES
from femheat.solver.answer import gross_heat
from femheat.solver.steps.step import Accuracy, Step, Stepper

_LEAST_DRIVE = 1e-3  # kelvin; far above the width that a sharp melting point is given


def driving_difference(
    system: System, jacobian: Operator, u: Floats, residual: Floats, whole_range: float
) -> float:
    """The kelvin that drive heat at one time: those within the body, and those across its films.

    It can be far less than the `whole_range` of a run, as when a hot melt has cooled to its
    melting point in a bath that is just below that.
    """
    drive = float(np.ptp(u[system.space.is_nodal]))
    if not system.problem.dirichlet:  # a fixed temperature is a film with nothing across it
        vertices, is_film = slice(system.space.trace_element.corners), system.surfaces.far_cells < 0
        heat = abs(system.dofs.block(SURFACES, residual)[is_film, vertices].sum(axis=1)).sum()
        generated = system.in_body(residual)
        heat = max(heat, abs(generated))  # which the films would have to carry
        conductance = abs(jacobian.block(SURFACES)[is_film, vertices, vertices].sum())
        drive = min(drive + heat / (conductance + 1e-100), max(drive, whole_range))
    return max(drive, _LEAST_DRIVE)


class NewtonResidue:
    """A `Monitor` of what Newton's method leaves, which acts like an error in the melting point.

    For each checked time it has the watts that are in error then, and the part of all the heat that
    has flowed so far. `drives` are the least driving differences then.
    """

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, self._watts, self._joules, self._flowed = stepper, 0.0, 0.0, 1e-300
        self.checked: list[tuple[float, float]] = []
        self.drives = [np.inf]

    def observe(self, step: Step, accuracy: Accuracy) -> None:
        system, end = self._stepper.system, step.end
        gross, jacobian = gross_heat(system, end.residual), self._stepper.jacobian
        drive = driving_difference(system, jacobian, end.u, end.residual, accuracy.range)
        watts = gross * min(step.solve_error / drive, 1.0)
        self._joules += watts * step.interval.dt
        self._flowed += gross * step.interval.dt
        if step.interval.holds_report:
            self._watts = max(self._watts, watts)
            self.drives[-1] = min(self.drives[-1], drive)

    def record(self) -> None:
        self.checked.append((self._watts, self._joules / self._flowed))
        self._watts = 0.0
        self.drives.append(np.inf)


class Spacings(NamedTuple):
    """As (cells, axes). A checked time has the most at any report time since the last one."""

    now: Floats
    widest: Floats  # if the front lay elsewhere in its cell
    mean: Floats  # each cell's share of the largest spacing, averaged over the run so far
    on_the_way: Floats  # the widest so far, with early ones counting for less
    # (cells,): the kelvin between the field's polynomial and the potential's own temperature.
    interpolation_errors: Floats


class FrontSpacing:
    """A `Monitor` for steps with latent heat."""

    def __init__(self, stepper: Stepper) -> None:
        self._stepper, space = stepper, stepper.system.space
        zeros = np.zeros((len(space.mesh), space.dim))
        self._none = self._largest = Spacings(zeros, zeros, zeros, zeros, zeros[:, 0])
        self._integral = zeros  # of each cell's share, over time
        self.checked: list[Spacings] = []

    def observe(self, step: Step, accuracy: Accuracy) -> None:
        system, interval, end = self._stepper.system, step.interval, step.end
        assert end.density is not None
        theta, jacobian = system.theta(end.u), self._stepper.jacobian
        drive = driving_difference(system, jacobian, end.u, end.residual, accuracy.range)
        now, widest = _differences_at_fronts(system, theta, end.density) / drive
        self._integral = self._integral + interval.dt * shared_out(now)
        # At the start a front moves too fast for any mesh, but what it does then counts for little.
        on_the_way = (interval.end / interval.next_report) ** 0.5 * widest
        found = self._none._replace(on_the_way=on_the_way)
        if interval.holds_report:
            polynomial = system.basis.values(system.space.cells.gather(end.u))
            errors = abs(polynomial - theta).max(axis=1)
            found = Spacings(now, widest, self._integral / interval.end, on_the_way, errors)
        self._largest = Spacings(*map(np.maximum, found, self._largest))

    def record(self) -> None:
        self.checked.append(self._largest)
        self._largest = self._none._replace(on_the_way=self._largest.on_the_way)


def shared_out(spacings: Floats) -> Floats:
    """The largest of any cell, shared among the cells and axes in proportion to their own."""
    return np.asarray(spacings * (spacings.sum(axis=1).max() / (spacings.sum() + 1e-300)))


def _differences_at_fronts(system: System, theta: Floats, density: Floats) -> Floats:
    """As (2, cells, axes): the kelvin between the points beside a front, and at the widest pair.

    A melting range that many points share counts for the less, as the cube of each one's part.
    """
    space, tables = system.space, system.basis.tables
    latent = density / system.sensible_capacities - theta  # in kelvin
    found = np.zeros((2, len(theta), space.dim))
    for cells in space.mesh.subdomains.values():
        whole = max(np.ptp(latent[cells]), np.ptp(theta), 1e-300)
        grids = [part[cells].reshape(len(cells), *tables.shape) for part in (theta, latent)]
        for axis in np.flatnonzero(np.array(tables.shape) > 1):
            kelvin, melted = (abs(np.diff(grid, axis=axis + 1)) for grid in grids)
            distances = np.diff(tables.rules[axis].points)
            widening = [np.ones(len(distances)), distances.max() / distances]
            # A point that is melting parts the latent heat between the pairs to either side.
            counted = kelvin * (melted / whole) * np.minimum(2 * melted / whole, 1) ** 2
            along = np.inner(widening, np.moveaxis(counted, axis + 1, -1))
            found[:, cells, axis] = along.reshape(2, len(cells), -1).max(axis=2)
    return found
