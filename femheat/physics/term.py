"""What every term of the weak form provides, and the state at which it is evaluated."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

import numpy as np

from femheat.arrays import Floats
from femheat.fem.dofs import DofMap
from femheat.physics.body.state import Body

SURFACES, FLUIDS = "surfaces", "fluids"  # with `CELLS`, the blocks that every system has


@dataclass
class FieldState:
    """A solution vector at one time. `load` scales the stated sources, for continuation."""

    body: Body
    u: Floats  # (entries,)
    local: Floats  # (cells, functions): the coefficients of theta
    t: float
    load: float = 1.0

    @cached_property
    def kelvin(self) -> Floats:
        """As (cells, points): the temperature at which properties are evaluated."""
        body = self.body
        return np.asarray(body.bounds.clip(body.reference + body.basis.values(self.local)))

    @cached_property
    def gradient(self) -> Floats:
        """As (dim, cells, points): the temperature gradient."""
        return self.body.basis.gradients(self.local)


class Term(Protocol):
    """One term of the residual R(u, t). Terms that share their `dofs` name the same `block`."""

    block: str
    dofs: DofMap  # (rows, functions), where a row is a cell, a facet or a fluid

    def residual(self, state: FieldState) -> Floats | float:
        """As (rows, functions): the watts that the term takes from each test function."""

    def jacobian(self, state: FieldState, exact: bool) -> Floats | float:
        """As (rows, functions, functions): dR/du. Unless `exact`, indefinite parts are left out."""


class SourceTerm(Term, Protocol):
    """A term on the cells, whose data the error estimate checks for unresolved detail."""

    def source(self, state: FieldState) -> Floats:
        """As (cells, points): the heat that it supplies, in W/m³."""
