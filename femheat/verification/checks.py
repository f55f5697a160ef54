"""One comparison, and the means to make it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from femheat import analytic
from femheat.errors import SolveError
from femheat.model.model import Model
from femheat.results.estimate import Estimate
from femheat.solution import Solution, solve_quietly

STEADY_TOLERANCE, TRANSIENT_TOLERANCE = 1e-6, 1e-5
# How far a closed form may be off, relative to its value, from being worked out in floating point.
ROUNDING = 1e-14
RATE_SLACK = 0.25
# Ample for every case, and a solver that is broken gives up soon.
_MOST_UNKNOWNS = 40_000

Face = analytic.Fixed | analytic.Flux | analytic.Film


@dataclass(frozen=True)
class Check:
    """A result with its bar, beside a reference that may itself be off by its `allowance`."""

    case: str = field(default="", kw_only=True)
    quantity: str
    unit: str
    reference: float
    result: float
    bar: float
    allowance: float

    @property
    def error(self) -> float:
        """The distance from the reference."""
        return abs(self.result - self.reference)

    @property
    def passed(self) -> bool:
        """Whether the bar and the allowance cover the error."""
        return self.error <= self.bar + self.allowance


@dataclass(frozen=True)
class Rate:
    """The order at which an error falls, beside the theory's. `order` is that of the elements."""

    case: str = field(default="", kw_only=True)
    quantity: str
    order: int
    reference: float
    result: float

    @property
    def error(self) -> float:
        """The distance from the theory."""
        return abs(self.result - self.reference)

    @property
    def passed(self) -> bool:
        """Whether the order is the theory's."""
        return self.error <= RATE_SLACK


Cases = dict[str, Callable[[], Iterable[Check | Rate]]]


def solved(model: Model, tolerance: float | None = None, room: int = 1) -> Solution:
    """A solution that has reached its tolerance, so that no check passes on a wide bar.

    A large case has `room` for so many times the usual unknowns.
    """
    usual = TRANSIENT_TOLERANCE if model.transient else STEADY_TOLERANCE
    limited = model.with_values({"solve.max_unknowns": room * _MOST_UNKNOWNS})
    solution = solve_quietly(limited, tolerance or usual)
    if not solution.converged:
        raise SolveError("the tolerance was not reached.")
    return solution


def compare(solution: Solution, path: str, reference: Any, allowance: Any = 0.0) -> Check:
    """A result against a number or a series' estimate; in a transient, at its worst time."""
    return against(path, solution[path], reference, allowance)


def against(quantity: str, result: Estimate, reference: Any, allowance: Any = 0.0) -> Check:
    """`compare`, for an estimate that no path names."""
    if isinstance(reference, analytic.Estimate):
        reference, allowance = reference.value, allowance + reference.error
    columns = reference, result.value, result.error, allowance + ROUNDING * np.abs(reference)
    rows = np.column_stack(np.broadcast_arrays(*(np.array(c, dtype=float) for c in columns)))
    checks = [Check(quantity, result.unit, *row) for row in rows.tolist()]
    return worst(checks, quantity, "times")


def worst(checks: list[Check], quantity: str, things: str) -> Check:
    """The one of several checks that comes nearest to failing, to stand for them all."""
    if len(checks) == 1:
        return checks[0]
    chosen = max(checks, key=lambda c: (not c.passed, c.error / (c.bar + c.allowance)))
    return replace(chosen, quantity=f"{quantity}, worst of {len(checks)} {things}")


def model_of(geometry: dict[str, Any], **tables: Any) -> Model:
    """A model from the tables of a case file."""
    keys: dict[str, Any] = {"geometry": geometry, **tables}
    return Model(**keys)


def one_layer(kind: str, thickness: float, **sizes: float) -> dict[str, Any]:
    """The geometry of a wall, pipe or sphere with one layer, which is named `body`."""
    return {"type": kind, "layers": [{"name": "body", "thickness": thickness}], **sizes}


def section(coordinates: str, regions: list[dict[str, Any]], **edges: Any) -> dict[str, Any]:
    """The geometry of a planar or axisymmetric section."""
    return {"type": "section", "coordinates": coordinates, "regions": regions, "edges": edges}


def held(on: str | list[str], value: Any) -> dict[str, Any]:
    """A fixed temperature."""
    return {"type": "temperature", "on": on, "value": value}


def film(on: str | list[str], h: Any, ambient: Any) -> dict[str, Any]:
    """Convection."""
    return {"type": "convection", "on": on, "h": h, "ambient": ambient}


def condition(on: str, face: Face) -> dict[str, Any]:
    """A closed form's face, as a model states it."""
    if isinstance(face, analytic.Fixed):
        return held(on, face.temperature)
    if isinstance(face, analytic.Flux):
        return {"type": "flux", "on": on, "value": face.value}
    return film(on, face.h, face.ambient)
