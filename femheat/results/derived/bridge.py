"""The building physics of a section or a volume between ambients."""

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from operator import add
from typing import Any

from femheat.errors import FemheatWarning, InputError, suggest
from femheat.model.cavities import follows_walls
from femheat.model.model import Model, model_fields
from femheat.physics.problem import Problem
from femheat.results.derived.ambients import (
    find_ambients,
    other_drivers,
    overlap,
    surface_resistances,
)
from femheat.results.derived.readings import Interval, Readings
from femheat.solver.answer import Answer
from femheat.text import units

_TOO_LARGE = 10.0  # a flanking area of this many times the two sides' is a slip of units


class Bridge:
    """What `[thermal_bridge]` asks for. It is checked against the model before any solving."""

    def __init__(self, model: Model) -> None:
        assert model.thermal_bridge is not None
        self._model, self._stated = model, model.thermal_bridge
        self._fields, self._is_volume = model_fields(model), len(model.geometry._axes) == 3
        if model.geometry.axisymmetric or model.transient:
            reason = "needs a planar, steady model, or a steady volume. Remove it."
            raise InputError(reason, "thermal_bridge")
        self.ambients = find_ambients(model)
        first, second, *others = self.ambients
        if all(ambient.is_at(first.kelvin) for ambient in self.ambients if ambient.side):
            raise InputError("needs different ambients inside and outside.", "thermal_bridge")
        # An unlisted boundary at one of the two temperatures leaves one difference to divide by.
        self._has_several = any(
            other.side or not (other.is_at(first.kelvin) or other.is_at(second.kelvin))
            for other in others
        )
        self._flanking = sum(map(self._flanking_coupling, range(len(self._stated.flanking))))

    def _flanking_coupling(self, index: int) -> float:
        fields, path = self._fields, f"thermal_bridge.flanking.{index}"
        size = fields.get(f"{path}.area") or fields[f"{path}.length"]
        if stated := fields.get(f"{path}.u_value") or fields.get(f"{path}.psi"):
            return float(stated() * size())
        films = [surface_resistances(self._model, side) for side in ("inside", "outside")]
        # On a frame, the higher resistances are those of its inner corners.
        if max(map(len, films)) > 1 and not self._stated.frame:
            raise InputError("the surface resistances differ, so give its u_value.", path)
        solid = 0.0
        for number, layer in enumerate(self._stated.flanking[index].layers or ()):
            at = f"{path}.layers.{number}"
            solid += fields[f"{at}.thickness"]() / self._conductivity(layer.material, at)
        return float(size() / (solid + sum(map(min, films))))

    def _conductivity(self, material: str | None, layer: str) -> float:
        if material is None:
            return float(self._fields[f"{layer}.conductivity"]())
        if material not in self._model.materials:
            hint = suggest(material, self._model.materials)
            raise InputError(f"there is no material {material!r}. {hint}", f"{layer}.material")
        field = self._fields.get(f"materials.{material}.conductivity")
        if field is None or field.depends:
            reason = f"{material!r} has no single, constant conductivity. State the layer's own."
            raise InputError(reason, f"{layer}.material")
        return float(field())

    def size(self, answer: Answer) -> float:
        """What U is taken over: metres in a section, and square metres in a volume."""
        stated = self._fields.get(
            "thermal_bridge.area" if self._is_volume else "thermal_bridge.length"
        )
        if stated:
            return float(stated())
        area = sum(answer.outputs.areas["surfaces", name, "mean"] for name in self._stated.inside)
        return float(area / self._depth(answer.system.problem))

    def _depth(self, problem: Problem) -> float:
        return 1.0 if self._is_volume else problem.coarse.extent

    def _obstacles(self, problem: Problem) -> list[str]:
        """What keeps the heat from being couplings times differences of the ambients."""
        found = list(other_drivers(problem))
        counted = self.ambients if self._has_several else self.ambients[:1]
        found += filter(None, [overlap(problem, counted)])
        if self._has_several and (problem.is_nonlinear or follows_walls(self._model)):
            found += [f"properties that vary with temperature, among the ambients {self._listed()}"]
        return found

    def _listed(self) -> str:
        return ", ".join(repr(ambient.name) for ambient in self.ambients)

    def cautions(self, answer: Answer) -> Iterator[FemheatWarning]:
        """Why a figure is left out, and a flanking area that cannot be meant."""
        problem, psi = answer.system.problem, "χ" if self._is_volume else "ψ"
        if obstacles := self._obstacles(problem):
            yield FemheatWarning(
                f"thermal_bridge: with {' and '.join(obstacles[:3])}, heat over a difference "
                f"of ambients has no meaning, so there is no coupling, U, {psi} or temperature "
                "factor. To have them, solve again without that.",
                code="no-coupling",
            )
        elif self._has_several and (self._flanking or not self.ambients[-1].side):
            yield FemheatWarning(
                f"thermal_bridge: there are several ambients ({self._listed()}), so there is "
                f"no single coupling, U, {psi} or temperature factor. See couplings and "
                "weights.",
                code="no-coupling",
            )
        if not all(response.has_converged for response in answer.responses):
            yield FemheatWarning(
                "thermal_bridge: the couplings did not reach the tolerance. See their error bars.",
                code="not-converged",
            )
        sides = (*self._stated.inside, *self._stated.outside)
        whole = sum(answer.outputs.areas["surfaces", name, "mean"] for name in sides)
        for path, field in self._fields.items():
            is_area = path.startswith("thermal_bridge") and field.rule.kind == units.AREA
            if is_area and field() > _TOO_LARGE * whole:
                yield FemheatWarning(
                    f"{path} is {field():g} m², but the two sides have only {whole:.3g} m². A "
                    "bare area is in m², whatever the length_unit.",
                    code="unlikely-value",
                )

    def needs_unit_responses(self, problem: Problem) -> bool:
        """Whether there are couplings between several ambients, which take a solve each."""
        return self._has_several and not self._obstacles(problem)

    def figures(self, readings: Readings) -> dict[str, Any]:
        """Those that have a meaning for this model."""
        coldest, point = self.coldest(readings)
        always = {"coldest": readings.temperature(coldest), "coldest_point": point}
        if self._obstacles(readings.problem):
            return always
        if self._has_several:
            return self._among_several(readings) | always
        inside, outside = (ambient.kelvin for ambient in self.ambients[:2])
        factor = (coldest + (readings.problem.reference - outside)) * (1 / (inside - outside))
        per_kelvin = 1 / (self._depth(readings.problem) * (inside - outside))
        coupling = heat_through(readings, self.ambients[0].boundaries) * per_kelvin
        transmittances = self._transmittances(readings, coupling)
        return transmittances | always | {"temperature_factor": readings.estimate(factor, "")}

    @property
    def _unit(self) -> str:
        return "W/K" if self._is_volume else "W/(m K)"

    def _transmittances(self, readings: Readings, coupling: Interval) -> dict[str, Any]:
        figures = {
            "coupling": readings.estimate(coupling, self._unit),
            "u_value": readings.estimate(coupling * (1 / self.size(readings.answer)), "W/(m^2 K)"),
        }
        excess = coupling + -self._flanking
        if width := self._fields.get("thermal_bridge.frame.width"):
            known = self._fields.get("thermal_bridge.frame.u_value")
            if known is None:
                u_value = readings.estimate(excess * (1 / width()), "W/(m^2 K)")
                return figures | {"frame_u_value": u_value}
            excess += -known() * width()
        if self._stated.flanking:
            figures["chi" if self._is_volume else "psi"] = readings.estimate(excess, self._unit)
        return figures

    def _among_several(self, readings: Readings) -> dict[str, Any]:
        """Each pair's coupling, both ways round, and each ambient's share in the coldest point."""
        responses, names = readings.answer.responses, [ambient.name for ambient in self.ambients]
        if not responses:  # as for a nearby model, whose answer follows from adjoints
            return {}
        couplings: dict[str, dict[str, Any]] = {name: {} for name in names}
        for first, second in combinations(range(len(names)), 2):
            leaving = Interval(responses[first].values[second], responses[first].budget.at(second))
            coupling = readings.estimate(leaving * (-1 / self._depth(readings.problem)), self._unit)
            couplings[names[first]][names[second]] = coupling
            couplings[names[second]][names[first]] = coupling
        weights = [Interval(response.values[-1], response.budget.at(-1)) for response in responses]
        weights.append(reduce(add, weights) * -1 + 1)
        pairs = zip(names, weights, strict=True)
        return {"couplings": couplings, "weights": {n: readings.estimate(w, "") for n, w in pairs}}

    def coldest(self, readings: Readings) -> tuple[Interval, list[float]]:
        """The lowest temperature inside, and its place in the model's unit."""
        outputs = readings.answer.outputs
        lows = {name: readings["surfaces", name, "min"] for name in self._stated.inside}
        where = min(lows, key=lambda name: lows[name].value[0])
        coldest = Interval(
            lows[where].value, max(lows.values(), key=lambda low: low.error[0]).budget
        )
        column = outputs.keys.index(("surfaces", where, "min")) - outputs.first_extreme
        peaks = readings.answer.functionals[0].extremes
        point = readings.system.space.mesh.map_points(peaks.cells, *peaks.places.T)[0][:, column]
        return coldest, readings.problem.bare.bare(point, units.LENGTH).tolist()


def heat_through(readings: Readings, names: list[str]) -> Interval:
    """Into the body, through some boundaries together."""
    heat: Interval = reduce(add, (readings["heat_rates", name] for name in names))
    return heat
