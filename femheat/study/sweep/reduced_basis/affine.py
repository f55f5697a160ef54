"""A linear steady problem on one mesh, as a function of some of its constants.

Conductivities, films and contacts scale terms of the operator; sources and temperatures scale
terms of the load. So each term is assembled once, and any combination is a weighted sum.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from femheat.arrays import Floats
from femheat.fem.space import Space
from femheat.linalg.condensation import Solver
from femheat.linalg.operator import Operator
from femheat.model.model import Model, bare_units, model_fields
from femheat.physics.problem import Problem
from femheat.physics.system import System
from femheat.text import units

_SCALES_OPERATOR = re.compile(
    r"materials\..+\.conductivity(\.[01])?|(boundaries|contacts)\.\d+\.(h|resistance|conductance)"
)
_SCALES_LOAD = re.compile(
    r"materials\..+\.(generation|power)|boundaries\.\d+\.(value|power|ambient)"
    r"|fluids\..+\.(inlet|power)"
)
_SET_A_SCALE = {
    *(units.CONDUCTIVITY, units.FILM, units.RESISTANCE),
    *(units.WHOLE_RESISTANCE, units.WHOLE_CONDUCTANCE),
    *(units.FLUX, units.GENERATION, units.POWER),
}


def is_affine_in(model: Model, path: str) -> bool:
    """Whether a path, written with indices, is a constant that scales terms of the equations."""
    field = model_fields(model).get(path)
    known = _SCALES_OPERATOR.fullmatch(path) or _SCALES_LOAD.fullmatch(path)
    return bool(known) and field is not None and field.constant is not None


@dataclass(frozen=True)
class Parameters:
    """Rows of values in SI for some paths of a model."""

    model: Model
    paths: Sequence[str]
    values: Floats  # (rows, paths)

    @cached_property
    def in_operator(self) -> list[int]:
        """The columns that scale the operator. They must be positive."""
        return [i for i, path in enumerate(self.paths) if _SCALES_OPERATOR.fullmatch(path)]

    @cached_property
    def in_load(self) -> list[int]:
        """The other columns."""
        return [i for i in range(len(self.paths)) if i not in self.in_operator]

    @cached_property
    def is_scale_free(self) -> bool:
        """Whether all conductances are varied and there is no source.

        Then a common factor on them changes no temperature, as only Biot numbers count.
        """
        others = {f.rule.kind for p, f in model_fields(self.model).items() if p not in self.paths}
        loads = {model_fields(self.model)[self.paths[i]].rule.kind for i in self.in_load}
        is_all = len(self.in_operator) > 1 and not (others | loads) & _SET_A_SCALE
        return is_all and not self.model.fluids

    @cached_property
    def places(self) -> Floats:
        """Each row's values from -0.5 to 0.5, conductances on a log scale."""
        linear = self.linearised(self.values)
        logs = np.log(linear[:, self.in_operator])
        if self.is_scale_free:  # then rows that differ by a common factor are one row
            logs = (logs - logs.mean(axis=1, keepdims=True)).round(9)
        linear[:, self.in_operator] = logs
        spans = np.ptp(linear, axis=0)
        places: Floats = (linear - linear.min(axis=0) - spans / 2) / np.where(spans > 0, spans, 1)
        return places

    def linearised(self, values: Floats) -> Floats:
        """Resistances as conductances, in which the equations are affine. Its own inverse."""
        inverted = np.array([path.endswith("resistance") for path in self.paths])
        return np.divide(1, values, out=values.copy(), where=inverted)

    def model_at(self, values: Floats) -> Model:
        """The model with one row's values."""
        bare, fields = bare_units(self.model), model_fields(self.model)
        pairs = zip(self.paths, values.tolist(), strict=True)
        return self.model.with_values({p: bare.bare(v, fields[p].rule.kind) for p, v in pairs})

    def temperatures(self) -> Floats:
        """The columns that are temperatures."""
        fields = model_fields(self.model)
        return self.values[:, [fields[p].rule.kind == units.TEMPERATURE for p in self.paths]]


class AffineSystem:
    """The terms about a central row. Term 0 is the centre; the others are slopes along columns.

    A row's `column_weights` are those of the operator's columns, and its `load_weights` their
    products with those of the load's. Its `operator_weights` combine the `operators`, which leave
    out a term that follows from the others.
    """

    def __init__(self, parameters: Parameters, like: Problem, space: Space) -> None:
        self.parameters = parameters
        linear = parameters.linearised(parameters.values)
        low, high = linear.min(axis=0), linear.max(axis=0)
        columns = parameters.in_operator
        self.centre = (low + high) / 2
        self.centre[columns] = np.sqrt(low[columns] * high[columns])
        steps = np.where(high > low, high - low, np.maximum(abs(high), 1.0))
        steps[columns] = self.centre[columns]

        def system(*moved: int | None) -> System:
            at = self.centre + steps * np.isin(
                np.arange(len(steps)), [m for m in moved if m is not None]
            )
            model = parameters.model_at(parameters.linearised(at))
            return System(Problem(model, like.coarse, like), space)

        self.systems = [
            [system(i, j) for j in (None, *parameters.in_load)] for i in (None, *columns)
        ]
        self.central = self.systems[0][0]
        moves, ones = (linear - self.centre) / steps, np.ones((len(linear), 1))
        self.operator_weights = self.column_weights = np.hstack([ones, moves[:, columns]])
        self.lift_weights = np.hstack([ones, moves[:, parameters.in_load]])
        self.load_weights = np.einsum("ri,rj->rij", self.column_weights, self.lift_weights).reshape(
            len(ones), -1
        )
        # Each term is definite, so no row's operator is less than this multiple of the centre's.
        self.coercivity = (1 + moves[:, columns]).min(axis=1, initial=1.0)

        zero = np.zeros(space.size)
        self.sampled_operators = [row[0].jacobian(zero, 0.0) for row in self.systems]
        first, *others = self.sampled_operators
        self._first = first
        self._blocks = {
            name: np.array([central, *(other.matrices[name] - central for other in others)])
            for name, central in first.matrices.items()
        }
        self.operators = [first, *map(self._term, range(1, len(self.systems)))]
        if parameters.is_scale_free:  # then the slopes add up to the centre
            last = self.column_weights[:, -1:]
            self.operator_weights = np.hstack([1 + last, self.column_weights[:, 1:-1] - last])
            del self.operators[-1]
        self.solver = Solver(first, self.central.subspace(space.order))
        # A lift is the centre's own solution, so that what is left to find is small.
        self.sampled_lifts = []
        for each in self.systems[0]:
            fixed = each.fixed.imposed(zero, 0.0)
            self.sampled_lifts.append(
                fixed - self.solver.solve(each.assembled(each.residual(fixed, 0.0)))
            )
        self.lifts = np.array(self.sampled_lifts)
        self.lifts[1:] -= self.lifts[0]
        self.flows: list[list[Floats]] = [
            [each.residual(lift, 0.0) for each, lift in zip(row, self.sampled_lifts, strict=True)]
            for row in self.systems
        ]
        self.loads = -self.terms(
            [[self.central.assembled(parts) for parts in row] for row in self.flows]
        )

    def terms(self, sampled: Sequence[Sequence[Floats]]) -> Floats:
        """From something taken at each of `systems`, the terms that `load_weights` combine."""
        terms = np.array(sampled)
        terms[1:] -= terms[:1]
        terms[:, 1:] -= terms[:, :1]
        return terms.reshape(-1, *terms.shape[2:])

    def _term(self, index: int) -> Operator:
        """Without the blocks that it leaves alone, such as the cells for a film."""
        used = {name: block[index] for name, block in self._blocks.items() if block[index].any()}
        return Operator(self.central.dofs, used)

    def operator(self, row: int) -> Operator:
        """One row's."""
        weights = self.column_weights[row]
        matrices = {name: np.tensordot(weights, block, 1) for name, block in self._blocks.items()}
        return replace(self._first, matrices=matrices)
