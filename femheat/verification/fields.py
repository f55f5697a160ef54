"""Plates, an off-centre bore, and a conductivity that varies with temperature."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat import analytic
from femheat.verification.checks import (
    Cases,
    Check,
    compare,
    held,
    model_of,
    one_layer,
    section,
    solved,
)


def _plate() -> Iterator[Check]:
    width, height, k, edge, point = 0.5, 0.3, 10, 20, (0.1, 0.27)

    def top(x: Any) -> Any:
        return edge + 80 * np.sin(np.pi * x / width) - 30 * np.sin(2 * np.pi * x / width)

    exact = analytic.Plate(
        width=width, height=height, top=top, edge_temperature=edge, conductivity=k
    )
    model = model_of(
        one_layer("wall", width, height=height),
        materials={"body": {"conductivity": k}},
        boundaries=[held(["inner", "outer", "bottom"], edge), held("top", top)],
        probes={"inside": point},
    )
    solution = solved(model)
    for ours, theirs in (("top", "top"), ("inner", "left"), ("bottom", "bottom")):
        yield compare(solution, f"heat_rates.{ours}", exact.heat_rates[theirs])
    yield compare(solution, "probes.inside", exact.temperature(*point))


def _eccentric_pipe() -> Iterator[Check]:
    inner, outer, offset, k, hot, cold = 0.06, 0.2, 0.08, 0.05, 150, 30
    bore, skin = {"circle": [0, offset, inner]}, {"circle": [0, 0, outer]}
    regions = [{"name": "wool", **skin}, {"name": "void", **bore}]
    model = model_of(
        section("planar", regions, bore=bore, skin=skin),
        materials={"wool": {"conductivity": k}},
        boundaries=[held("bore", hot), held("skin", cold)],
    )
    shape_factor = analytic.eccentric_pipe_shape_factor(inner, outer, offset, 1)
    yield compare(solved(model), "heat_rates.bore", shape_factor * k * (hot - cold))


def _kirchhoff(conductivity: Any, stated: Any) -> Iterator[Check]:
    inner, thickness, hot, cold, radius = 0.05, 0.08, 520, 40, 0.09
    kirchhoff = analytic.Kirchhoff(conductivity)
    potential = analytic.layered_cylinder(
        [analytic.Layer(thickness, 1)],
        inner_radius=inner,
        inner=analytic.Fixed(kirchhoff.transform(hot)),
        outer=analytic.Fixed(kirchhoff.transform(cold)),
    )
    model = model_of(
        one_layer("pipe", thickness, inner_radius=inner),
        materials={"body": {"conductivity": stated}},
        boundaries=[held("inner", hot), held("outer", cold)],
        probes={"inside": [radius, 0.5]},
    )
    solution = solved(model)
    yield compare(solution, "heat_rates.inner", potential.heat_rates["inner"])
    yield compare(solution, "probes.inside", kirchhoff.inverse(potential.temperature(radius)))


def _wool(T: Any) -> Any:
    return 0.034 * np.exp(T / 350)


_WOOL_TABLE = [[0, 0.034], [100, 0.046], [300, 0.085], [600, 0.19]]

CASES: Cases = {
    "plate": _plate,
    "eccentric pipe": _eccentric_pipe,
    "Kirchhoff, smooth k(T)": lambda: _kirchhoff(_wool, _wool),
    "Kirchhoff, table of k(T)": lambda: _kirchhoff(_WOOL_TABLE, {"table": _WOOL_TABLE}),
}
