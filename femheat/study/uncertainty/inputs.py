"""The uncertain values of a model as distributions, and a draw of them as changes to the model."""

import inspect
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import stats

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.model.fields import Field, kind_of_variable
from femheat.model.model import Model, model_fields
from femheat.model.paths import lookup
from femheat.model.uncertain import Doubt
from femheat.model.values import LARGEST, Formula, callable_variables
from femheat.study.varied import bare_difference, refused_as, varied
from femheat.text import units

# Correlations that are rounded to a few digits may be this far from a possible set.
_ROUNDED_CORRELATIONS = 1e-3


@dataclass(frozen=True)
class Input:
    """One uncertain value. `changes` turns a draw from its distribution into values by path."""

    path: str
    distribution: Any  # one of scipy's, frozen
    changes: Callable[[float], dict[str, Any]]

    @property
    def is_uniform(self) -> bool:
        return bool(self.distribution.dist.name == "uniform")


def inputs_of(model: Model) -> list[Input]:
    """Those of `[uncertain]`, in its order."""
    if not model.uncertain:
        raise InputError(
            'is missing. State the doubt in some values there, as in "boundaries.1.h" = "20 %".',
            "uncertain",
        )
    inputs, owners = [], dict[str, str]()
    for path, stated in model.uncertain.items():
        doubt = stated if isinstance(stated, Doubt) else Doubt(standard_deviation=stated)
        with refused_as(f"uncertain.{path}"):
            fields = _fields_at(model, path)
            for field in fields:
                if owners.setdefault(field.path, path) != path:
                    raise InputError(f"is the same value as {owners[field.path]}. Keep one.")
            inputs.append(_input(model, path, fields, doubt))
    return inputs


def correlation_root(model: Model) -> Floats:
    """The symmetric square root of the inputs' correlation matrix."""
    paths = list(model.uncertain)
    matrix = np.full((len(paths), len(paths)), np.nan)
    np.fill_diagonal(matrix, 1.0)
    for i, (path, doubt) in enumerate(model.uncertain.items()):
        place = f"uncertain.{path}.correlations"
        for other, correlation in (getattr(doubt, "correlations", None) or {}).items():
            if other not in paths:
                raise InputError(f"{other!r} is not uncertain. {suggest(other, paths)}", place)
            j = paths.index(other)
            if abs(matrix[i, j] - correlation) > 0:
                raise InputError(f"the one with {other} is {matrix[i, j]:g} already.", place)
            matrix[i, j] = matrix[j, i] = correlation
    eigenvalues, vectors = np.linalg.eigh(np.nan_to_num(matrix))
    if eigenvalues[0] < -_ROUNDED_CORRELATIONS:
        raise InputError("the correlations cannot all hold at once. Check them.", "uncertain")
    return np.asarray(vectors * np.sqrt(eigenvalues.clip(0)) @ vectors.T)


def _fields_at(model: Model, path: str) -> list[Field]:
    """The value at a path, or all the entries of a conductivity."""
    indexed, fields = lookup(model, path)[0], model_fields(model)
    if indexed in fields:
        return [fields[indexed]]
    entries = [field for name, field in fields.items() if name.startswith(f"{indexed}.")]
    if not (entries and indexed.endswith(".conductivity")):
        raise InputError("is no single physical value that the model states. Name one that is.")
    return entries


def _input(model: Model, path: str, fields: list[Field], doubt: Doubt) -> Input:
    field, deviation = fields[0], doubt.standard_deviation
    kind, bare = field.rule.kind, field.bare
    is_constant = len(fields) == 1 and field.constant is not None

    def itself(value: float) -> dict[str, Any]:
        return {path: value}

    if doubt.between is not None:
        if not is_constant:
            raise InputError('is not one constant, so it has no range. Give a doubt such as "5 %".')
        low, high = map(varied(model, path, {}).number, doubt.between)
        if not low < high:
            raise InputError(f"the range from {low:g} to {high:g} must rise.")
        if not field.allows(np.array([bare.si(end, kind) for end in (low, high)])).all():
            raise InputError(f"the range from {low:g} to {high:g} goes past what this key allows.")
        return Input(path, stats.uniform(low, high - low), itself)

    number, unit = units.split_quantity(deviation) if isinstance(deviation, str) else (0, "")
    fraction = number / 100 if unit.lower() in ("%", "percent") else None
    if fraction and kind == units.TEMPERATURE:
        raise InputError('a percentage of a temperature depends on its scale. Write as in "2 K".')
    if is_constant:
        mean = bare.bare(field.constant, kind)
        amount = fraction * abs(mean) if fraction else bare_difference(deviation, kind, bare)
        return Input(path, _distribution(field, mean, amount), itself)
    if fraction:
        return Input(
            path,
            _lognormal(1, fraction),
            lambda factor: {one.path: _changed(model, one, factor, 0) for one in fields},
        )
    if field.rule.sign != "any":
        raise InputError('is not one constant, so its doubt must be relative, as in "10 %".')
    shifts = stats.norm(0, bare_difference(deviation, kind, bare))
    return Input(path, shifts, lambda shift: {path: _changed(model, field, 1, shift)})


def _distribution(field: Field, mean: float, deviation: float) -> Any:
    """One with this mean and standard deviation, which stays inside the range of the key."""
    if not deviation:
        raise InputError("is 0, so a percentage of it is nothing. Give an amount, or a range.")
    if field.rule.sign == "any":
        return stats.norm(mean, deviation)
    most = field.rule.most
    if most >= LARGEST and mean > 0:
        return _lognormal(mean, deviation)
    weight = mean * (most - mean) / deviation**2 - 1  # the sum of the beta's two parameters
    if weight <= 1:
        raise InputError(
            f"is {mean:g}, which is too near the end of its range for a standard deviation of "
            f"{deviation:g}. Give {{ between = [low, high] }} instead."
        )
    return stats.beta(weight * mean / most, weight * (1 - mean / most), scale=most)


def _lognormal(mean: float, deviation: float) -> Any:
    widening = 1 + (deviation / mean) ** 2
    return stats.lognorm(math.sqrt(math.log(widening)), scale=mean / math.sqrt(widening))


def _changed(model: Model, field: Field, factor: float, shift: float) -> Any:
    """A value of any form, times a factor and plus a shift in bare units."""
    kind, bare = field.rule.kind, field.bare
    if field.constant is not None:
        return factor * bare.bare(field.constant, kind) + shift
    if field.rows is not None:
        (variable,), (arguments, entries) = field.variables, field.rows.T
        columns = bare.bare(arguments, kind_of_variable(variable)), bare.bare(entries, kind)
        return {"table": np.column_stack([columns[0], factor * columns[1] + shift]), "of": variable}
    stated = lookup(model, field.path)[1]
    if isinstance(stated, Formula):
        if stated.unit:
            shift *= bare.conversion(kind)[0] / units.conversion(stated.unit, kind)[0]
        return Formula(formula=f"{factor!r} * ({stated.formula}) + {shift!r}", unit=stated.unit)

    def function(**arguments: Any) -> Any:
        return factor * np.asarray(stated(**arguments)) + shift

    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [inspect.Parameter(name, keyword) for name in callable_variables(stated)]
    vars(function)["__signature__"] = inspect.Signature(parameters)
    return function
