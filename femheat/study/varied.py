"""A value of a model that a study varies: reading it, refusing it, and solving with it changed."""

from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from typing import Any

from femheat.errors import FemheatWarning, InputError, SolveError, suggest, warn_caller
from femheat.model.fields import BareUnits
from femheat.model.model import Model, bare_units, model_fields
from femheat.model.node import shown
from femheat.model.paths import lookup
from femheat.model.settings import TIGHTEST
from femheat.model.values import Quantity
from femheat.solution import Solution, answer_of, solve_quietly
from femheat.text import units
from femheat.text.unit_spelling import parse_unit


@dataclass(frozen=True)
class Varied:
    """A path that is known to exist. `kind` is None where it holds no physical quantity."""

    path: str
    indexed: str  # the path with indices for names
    stated: Any  # the model's own value
    kind: units.Kind | None
    bare: BareUnits

    @property
    def unit(self) -> str:
        """The unit of a bare number."""
        return "" if self.kind is None else self.bare.unit(self.kind)

    def number(self, value: Any) -> float:
        """A number, text with a unit or a pint quantity, as a bare number."""
        return bare_number(value, self.kind or units.FRACTION, self.bare, self.path)

    def quoted(self, number: float) -> str:
        """A bare number with its unit, as a message gives it."""
        return f"{number:g} {self.unit}".rstrip()


@contextmanager
def refused_as(place: str) -> Iterator[None]:
    """Any refusal within names this place: the argument that the user gave."""
    try:
        yield
    except InputError as problem:
        raise InputError(problem.reason, place) from None


def bare_number(value: Any, kind: units.Kind, bare: BareUnits, place: str = "") -> float:
    """A constant in the model's bare units. A refusal names the `place`."""
    if isinstance(value, Mapping) or callable(value):
        raise InputError(f"must be a number, or text with a unit, not {shown(value)}.", place)
    with refused_as(place):
        valid = Quantity(kind).validate(value)
    if not isinstance(valid, str):
        return float(valid)
    warn_caller(units.unit_warnings(valid))  # the model will hold the number, but not its unit
    return tidy(bare.bare(units.to_si(valid, kind), kind))


def bare_difference(value: Any, kind: units.Kind, bare: BareUnits) -> float:
    """A difference, such as a standard deviation, in the model's bare units: "2 degC" is 2 K."""
    value = units.quantity_text(value) if units.carries_unit(value) else value
    if kind != units.TEMPERATURE or not isinstance(value, str):
        return bare_number(value, kind, bare)
    number, spelling = units.split_quantity(value)
    if not spelling:
        return number
    unit = parse_unit(spelling)
    if unit.powers != parse_unit(kind.si).powers:
        raise InputError(f"{spelling!r} is not a unit of temperature. Use 'K' or 'degF'.")
    return number * float(unit.scale) / bare.conversion(kind)[0]


def tidy(number: float) -> float:
    """A number without the last digits that a conversion leaves: 0.03, not 0.030000000000000002."""
    return float(f"{number:.14g}")


def varied(model: Model, path: Any, sample: Mapping[str, Any]) -> Varied:
    """Look a path up, or refuse it. `sample` holds new values, one of them for this path."""
    if not isinstance(path, str) or not path:
        raise InputError(
            f"a path must be text, such as 'materials.fin.conductivity', not {shown(path)}."
        )
    try:
        indexed, stated = lookup(model, path)
    except InputError:  # only a new value can make it exist, as for solve.fixed.order
        indexed, stated = lookup(model.with_values(sample), path)[0], None
    field = model_fields(model).get(indexed)
    for changes in (sample, {path: 1.0}):
        if field is None:  # the model leaves the key out, or holds a list there
            with suppress(InputError):
                field = model_fields(model.with_values(changes)).get(indexed)
    return Varied(path, indexed, stated, field.rule.kind if field else None, bare_units(model))


def left_behind(model: Model, paths: Collection[str]) -> Iterator[FemheatWarning]:
    """Warnings of flanking layers that copy a conductivity which is varied without them."""
    fields = model_fields(model) if model.thermal_bridge else {}
    constants = {
        path: float(field())
        for path, field in fields.items()
        if path.endswith(".conductivity") and not field.depends
    }
    for layer, k in constants.items():
        if layer.startswith("thermal_bridge.") and layer not in paths:
            for path in paths:
                if path.startswith("materials.") and constants.get(path) == k:
                    yield FemheatWarning(
                        f"{path} is varied, but {layer} stays at {k:g}, so ψ and χ compare "
                        f'unlike walls. Give that layer material = "{path.split(".")[1]}" '
                        "instead.",
                        code="left-behind",
                    )


def with_probes_of(model: Model, results: Collection[str]) -> Model:
    """Without the other probes: they have no bearing, and may leave the body as it is varied."""
    kept = {name: point for name, point in model.probes.items() if f"probes.{name}" in results}
    return model.with_values({"probes": kept})


def check_result(path: str, solution: Solution, model: Model) -> None:
    """Refuse a path that the solution lacks. The model has the probes that were left out of it."""
    if path not in solution.estimates:
        known = [*(f"probes.{name}" for name in model.probes), *solution.estimates]
        raise InputError(f"there is no result {path!r}. {suggest(str(path), known)}")


def solve_with(model: Model, values: Mapping[str, Any]) -> Solution:
    """Solve with new values. A probe that they leave outside the body is dropped, not refused."""
    model, dropped = model.with_values(values), []
    while True:
        try:
            solution = solve_quietly(model)
        except InputError as problem:
            kept = {n: point for n, point in model.probes.items() if problem.path != f"probes.{n}"}
            if len(kept) == len(model.probes):
                raise
            model = model.with_values({"probes": kept})
            dropped.append(
                FemheatWarning(f"{problem} The probe is left out.", code="probe-left-out")
            )
        else:
            break
    if not dropped:
        return solution
    answer = answer_of(solution)
    return Solution(replace(answer, warnings=[*answer.warnings, *dropped]))


def solve_tighter(model: Model, tolerance: float) -> Solution:
    """Solve to a tighter tolerance than the model's own, or else to the nearest that succeeds.

    Where k steps over T, the equations on a finer mesh may have no solution.
    """
    tolerance = max(tolerance, TIGHTEST)
    while tolerance < model.solve.tolerance / 2:
        with suppress(SolveError):
            return solve_with(model, {"solve.tolerance": tolerance})
        tolerance *= 10
    return solve_with(model, {})
