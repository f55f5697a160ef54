"""All the coefficients of a model, and the temperatures that they state."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats
from femheat.fem.mesh.mesh import Mesh
from femheat.model.model import Model, model_fields
from femheat.physics.coefficients.coefficient import Coefficient
from femheat.physics.coefficients.places import Support, supports
from femheat.physics.interfaces import Interface
from femheat.physics.maximum_principle import Bounds, maximum_principle
from femheat.text import units

_ROOM_TEMPERATURE = 293.15


class Coefficients:
    """Each by its path. `reference` is by default the middle of the temperatures at t = 0."""

    def __init__(
        self,
        model: Model,
        mesh: Mesh,
        boundaries: Mapping[str, Flags],
        interfaces: Sequence[Interface],
        reference: float | None = None,
    ) -> None:
        self._model, self._mesh, self._fields = model, mesh, model_fields(model)
        self._boundaries, self._interfaces = boundaries, interfaces
        self._made: dict[str, Coefficient] = {}
        self.bounds = Bounds() if model.terms else maximum_principle(self._fields)
        if reference is None:
            stated = self.stated_temperatures(np.zeros(1))
            reference = (stated[0] + stated[1]) / 2 if stated else _ROOM_TEMPERATURE
        self.reference: float = reference

    def __getitem__(self, path: str) -> Coefficient:
        if path not in self._made:
            field, support = self._fields[path], self._support(path)
            self._made[path] = Coefficient(
                field, support, self._mesh, self.reference, self.bounds, self._melting.get(path)
            )
        return self._made[path]

    def varying_with(self, group: str) -> list[Coefficient]:
        """Those that act somewhere, and depend on "x", "t" or "T"."""
        paths = [path for path, f in self._fields.items() if f.depends or path in self._melting]
        return [self[path] for path in paths if group in self[path].depends and self[path].acts]

    def stated_temperatures(
        self, times: Floats, without: Collection[str] = ()
    ) -> tuple[float, float] | None:
        """The lowest and the highest temperature that the model states at these times."""
        found: list[float] = []
        for path, field in self._fields.items():
            if field.rule.kind != units.TEMPERATURE or path in without:
                continue
            if path.startswith("materials."):  # a melting point need never be reached
                continue
            if path.endswith("initial") and self._model.transient is None:
                continue
            x = self._support(path).points(self._mesh) if "x" in field.depends else None
            values = np.asarray(field(x, times[:, None]))
            found += [values.min(), values.max()] if values.size else []
        return (float(min(found)), float(max(found))) if found else None

    def _support(self, path: str) -> Support:
        """That of the innermost part of the model that holds a value, or else the whole body."""
        while path and path not in self._supports:
            path = path.rpartition(".")[0]
        return self._supports[path]

    @cached_property
    def _supports(self) -> dict[str, Support]:
        coarse = self._mesh.coarse
        whole = Support(np.ones(len(coarse.regions), dtype=bool), is_surface=False)
        return {"": whole} | dict(supports(self._model, coarse, self._boundaries, self._interfaces))

    @cached_property
    def _melting(self) -> dict[str, Floats]:
        """By path, a table over T of what melting adds to a property, up to a factor.

        The conductivity follows the liquid fraction, and the specific heat the fraction's slope.
        """
        tables = {}
        for name, material in self._model.materials.items():
            if material.melting is None:
                continue
            path = f"materials.{name}"
            ends = (self._fields.get(f"{path}.melting.temperature{n}") for n in ("", ".0", ".1"))
            stated = [float(end()) for end in ends if end]
            solidus, liquidus = stated[0], stated[-1]
            pulse = [[solidus, 0], [solidus, 1], [liquidus, 1], [liquidus, 0]]
            tables[f"{path}.specific_heat"] = np.array(pulse)
            if material.melting.conductivity is not None:
                tables[f"{path}.conductivity"] = np.array([[solidus, 0], [liquidus, 1]])
        return tables
