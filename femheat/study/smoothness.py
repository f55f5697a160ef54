"""Whether a steady solution can be differentiated on its own mesh.

The discrete equations see a coefficient only at quadrature points. A small change moves a step in
it past none of them, so their derivative lacks the term that comes of the step's motion.
"""

from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import sampling
from femheat.model.fields import OutOfRange
from femheat.physics.breakpoints import Breakpoints
from femheat.physics.coefficients.coefficient import Coefficient
from femheat.physics.coefficients.places import midpoint_grid
from femheat.solver.answer import Answer
from femheat.text import units

_LINES = 64  # along which a function of several variables is scanned
_STORAGE = units.DENSITY, units.SPECIFIC_HEAT


@dataclass(frozen=True)
class Smoothness:
    """The breakpoints of all the coefficients, within what a solution reaches."""

    over_temperature: Breakpoints
    over_position: Breakpoints

    def has_moving_step(self, moves_shape: bool) -> bool:
        """Whether derivatives need solutions on meshes of their own.

        A change of shape moves the quadrature points past whatever is stated over position. There
        a kink counts too, as the equations' derivative by the shape jumps at it.
        """
        is_rough = self.over_position.has_step or bool(len(self.over_position.kinks))
        return self.over_temperature.has_step or (moves_shape and is_rough)


def smoothness_of(answer: Answer) -> Smoothness:
    """Ask each coefficient that acts in a steady state."""
    problem, space = answer.system.problem, answer.system.space
    u = answer.states[0]
    in_cells = problem.reference + space.cells.gather(u) @ sampling(space.element)
    in_cells = problem.bounds.clip(in_cells)  # kelvin, as (cells, samples)
    over_temperature, over_position = Breakpoints(), Breakpoints()
    for one in problem.coefficients.varying_with("T"):
        if one.path.startswith("fluids."):
            kelvin = np.append(in_cells, problem.stated_range)
            over_temperature |= _breakpoints(one, "T", kelvin)
        elif one.field.rule.kind not in _STORAGE:
            x, kelvin, _ = _samples(answer, one, in_cells)
            over_temperature |= _breakpoints(one, "T", kelvin, x[:, :: len(kelvin) // _LINES + 1])
    for one in problem.coefficients.varying_with("x"):
        if one.field.rule.kind not in _STORAGE:
            x, kelvin, corners = _samples(answer, one, in_cells)
            few = slice(None, None, len(kelvin) // _LINES + 1)
            for axis, reached in zip(one.field.axes, np.hstack([x, corners]), strict=True):
                over_position |= _breakpoints(one, axis, reached, x[:, few], kelvin[few].mean(1))
    return Smoothness(over_temperature, over_position)


def _samples(answer: Answer, one: Coefficient, in_cells: Floats) -> tuple[Floats, Floats, Floats]:
    """Where it acts: the middles (dim, n), their cells' kelvin (n, samples), and the vertices."""
    mesh = answer.system.space.mesh
    place = one.place(mesh)
    middles = midpoint_grid(mesh, place, 0, 1)[1].reshape(mesh.cube.dim, -1)
    cells = place.cells if isinstance(place, Facets) else place
    return middles, in_cells[cells], mesh.p[:, mesh.vertices_of(place).ravel()]


def _breakpoints(
    one: Coefficient,
    variable: str,
    reached: Floats,
    x: Floats | None = None,
    kelvin: Floats | None = None,
) -> Breakpoints:
    low, high = float(reached.min()), float(reached.max())
    try:
        return one.breakpoints(variable, low, high, x, kelvin)
    except OutOfRange:  # the scan left the formula's domain, so a step cannot be ruled out
        return Breakpoints(jumps=np.array([low]))
