"""The building physics of a section between two ambients."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.model.conditions import Convection, Temperature
from femheat.model.model import Model, model_fields
from femheat.results.derived.readings import Interval, Readings
from femheat.solver.answer import Answer
from femheat.text import units


class Bridge:
    """What `[thermal_bridge]` asks for. It is checked against the model before any solving."""

    def __init__(self, model: Model) -> None:
        assert model.thermal_bridge is not None
        self._stated, self._fields = model.thermal_bridge, model_fields(model)
        if model.geometry.axisymmetric or model.transient:
            raise InputError("needs a planar, steady model. Remove it.", "thermal_bridge")
        self._inside, inner_films = self._side(model, "inside", self._stated.inside)
        self._outside, outer_films = self._side(model, "outside", self._stated.outside)
        if self._inside == self._outside:
            raise InputError("needs different ambients inside and outside.", "thermal_bridge")
        self._flanking = 0.0
        for index, element in enumerate(self._stated.flanking):
            path = f"thermal_bridge.flanking.{index}"
            if element.layers is None:
                u_value = self._fields[f"{path}.u_value"]()
            elif len(inner_films) > 1 or len(outer_films) > 1:
                raise InputError("the surface resistances differ, so give its u_value.", path)
            else:
                layers = [f"{path}.layers.{number}" for number in range(len(element.layers))]
                solid = sum(
                    self._fields[f"{layer}.thickness"]() / self._fields[f"{layer}.conductivity"]()
                    for layer in layers
                )
                u_value = 1 / (min(inner_films) + solid + min(outer_films))
            self._flanking += u_value * self._fields[f"{path}.length"]()

    def _side(self, model: Model, side: str, names: Sequence[str]) -> tuple[float, set[float]]:
        """One side's ambient, and its surface resistances."""
        ambients, resistances = set(), set()
        for name in names:
            on_it = [(i, c) for i, c in enumerate(model.boundaries) if name in c.on]
            keys = {
                path.split(".")[2]: field.constant
                for path, field in self._fields.items()
                if on_it and path.startswith(f"boundaries.{on_it[0][0]}.")
            }
            ambient = keys.get("ambient") or keys.get("value")
            plain = len(on_it) == 1 and isinstance(on_it[0][1], Convection | Temperature)
            plain &= not any(name in enclosure.emissivity for enclosure in model.enclosures)
            if not (plain and ambient and all(keys.values())):
                reason = f"{name!r} must have one constant convection or temperature, and no more."
                raise InputError(reason, f"thermal_bridge.{side}")
            stated = self._fields.get(f"boundaries.{on_it[0][0]}.resistance")
            if stated and stated.rule.kind == stated.rule.whole:
                reason = "must be in m² K/W, not K/W, on a side of a thermal bridge."
                raise InputError(reason, stated.path)
            ambients.add(ambient)
            resistances.add(keys.get("resistance") or 1 / (keys.get("h") or np.inf))
        if max(ambients) - min(ambients) > 1e-12:  # more than a change of unit leaves
            raise InputError("its boundaries must share one ambient.", f"thermal_bridge.{side}")
        return ambients.pop(), resistances

    def length(self, answer: Answer) -> float:
        """The metres that U is taken over."""
        if stated := self._fields.get("thermal_bridge.length"):
            return float(stated())
        area = sum(answer.outputs.areas["surfaces", name, "mean"] for name in self._stated.inside)
        return float(area / answer.system.problem.coarse.extent)

    def figures(self, readings: Readings) -> dict[str, Any]:
        """The coupling coefficient, U, ψ, the coldest inner point and its temperature factor."""
        problem, outputs, names = readings.problem, readings.answer.outputs, self._stated.inside
        depth, difference = problem.coarse.extent, self._inside - self._outside
        heat = readings["heat_rates", names[0]]
        for name in names[1:]:
            heat += readings["heat_rates", name]
        coupling = heat * (1 / (depth * difference))
        lows = {name: readings["surfaces", name, "min"] for name in names}
        where = min(lows, key=lambda name: lows[name].value[0])
        coldest = Interval(lows[where].value, np.max([low.error for low in lows.values()], axis=0))
        column = outputs.keys.index(("surfaces", where, "min")) - outputs.first_extreme
        peaks = readings.answer.functionals[0].extremes
        point = readings.system.space.mesh.map_points(peaks.cells, *peaks.places.T)[0][:, column]
        factor = (coldest + (problem.reference - self._outside)) * (1 / difference)
        figures = {
            "coupling": readings.estimate(coupling, "W/(m K)"),
            "u_value": readings.estimate(
                coupling * (1 / self.length(readings.answer)), "W/(m^2 K)"
            ),
            "psi": readings.estimate(coupling + -self._flanking, "W/(m K)"),
            "coldest": readings.temperature(coldest),
            "coldest_point": problem.bare.bare(point, units.LENGTH).tolist(),
            "temperature_factor": readings.estimate(factor, ""),
        }
        return {k: v for k, v in figures.items() if k != "psi" or self._stated.flanking}
