"""The whole problem, as the user states it."""

import weakref
from collections.abc import Mapping
from html import escape
from pathlib import Path
from typing import Any

from pydantic import PrivateAttr

from femheat.errors import InputError
from femheat.files import PathLike, write_text
from femheat.model import checks, fields
from femheat.model.casefile import case_text, read_case
from femheat.model.node import refusals_under
from femheat.model.paths import quantities, replaced
from femheat.model.statement import Statement
from femheat.model.stored import relative_to


class Model(Statement):
    """A conduction problem. It is immutable: `with_values` gives a changed copy.

    >>> import femheat as fh
    >>> wall = fh.Model(
    ...     geometry=fh.Wall(layers=[fh.Layer(name="brick", thickness="20 cm")]),
    ...     materials={"brick": fh.Material(conductivity=0.8)},
    ...     boundaries=[fh.Convection(on="inner", h=8, ambient=20)],
    ... )
    >>> wall.with_values({"geometry.layers.brick.thickness": 0.3}).geometry.layers[0].thickness
    0.3
    """

    _file: str = PrivateAttr("")

    def with_values(self, values: Mapping[str, Any]) -> "Model":
        """A copy with new values at the given paths. `None` removes a key or an entry."""
        if not isinstance(values, Mapping) or not all(isinstance(p, str) and p for p in values):
            raise InputError("give values by path, as in {'materials.fin.conductivity': 180}.")
        with relative_to(Path(self._file).parent):
            changed: Model = replaced(self, values)
        changed._file = self._file
        return changed

    def save(self, path: PathLike) -> None:
        """Write the model as a case file that `femheat.load` reads back."""
        write_text(path, case_text(self, Path(path).resolve().parent))

    def _check(self) -> None:
        bare = bare_units(self)
        with refusals_under("geometry"):
            self.geometry._check_sizes(bare)
        checks.check_model(self, bare, model_fields(self))

    def _repr_html_(self) -> str:
        return f"<pre>{escape(case_text(self, None))}</pre>"


def load(path: PathLike) -> Model:
    """Read a case file."""
    try:
        keys = read_case(path)
        with relative_to(Path(path).resolve().parent):
            model = Model(**keys)
    except InputError as problem:
        raise problem.in_file(path) from None
    model._file = str(Path(path).resolve())
    return model


def require_model(model: object, caller: str) -> None:
    """Refuse anything else, such as a file's name, where a public function takes a model."""
    if not isinstance(model, Model):
        raise InputError(f"{caller} needs a Model. Read a case file with femheat.load(path).")


def with_tolerance(model: Model, tolerance: float | None) -> Model:
    """A tolerance that is given replaces the model's own, and its fixed mesh."""
    if tolerance is None:
        return model
    return model.with_values({"solve.tolerance": tolerance, "solve.fixed": None})


def case_file(model: Model) -> str:
    """The file that a model was loaded from, or "" for one that was made in Python."""
    return model._file


def bare_units(model: Model) -> fields.BareUnits:
    """The units of a model's bare numbers."""
    return fields.BareUnits(model.length_unit, model.temperature_unit)


# Kept beside the model, not in it, so that a model stays plain data that pickles.
_fields: dict[int, dict[str, fields.Field]] = {}


def model_fields(model: Model) -> dict[str, fields.Field]:
    """Every physical value of a model in SI, by its path with indices for lists."""
    if id(model) not in _fields:
        bare = bare_units(model)
        axes = model.geometry._axes
        _fields[id(model)] = {
            path: fields.Field(value, rule, path, bare, axes)
            for path, value, rule in quantities(model)
        }
        weakref.finalize(model, _fields.pop, id(model), None)
    return _fields[id(model)]
