"""What every term of the weak form provides."""

from typing import Protocol

from femheat.arrays import Floats
from femheat.fem.dofs import DofMap
from femheat.physics.body.state import FieldState

SURFACES, FLUIDS = "surfaces", "fluids"  # with `CELLS`, the blocks that every system has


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
