"""The NAFEMS and ISO 10211 benchmarks.

A published value is allowed half a unit of its last digit. Where the problem also has an exact
answer, that tests the error bar, which the few published digits cannot.
"""

from collections.abc import Iterator
from decimal import Decimal
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from femheat import analytic
from femheat.arrays import Floats
from femheat.model.model import Model
from femheat.results.estimate import Estimate
from femheat.verification.checks import (
    Cases,
    Check,
    against,
    compare,
    film,
    held,
    model_of,
    one_layer,
    section,
    solved,
    worst,
)

# Stated again here, so that the reference owes nothing to the solver.
_STEFAN_BOLTZMANN = 5.670374419184429e-8

# From the warm edge downwards, and from the cold side to the plane of symmetry.
_ISO_COLUMN = """
    9.7 13.4 14.7 15.1
    5.3  8.6 10.3 10.8
    3.2  5.6  7.0  7.5
    2.0  3.6  4.7  5.0
    1.3  2.3  3.0  3.2
    0.7  1.4  1.8  1.9
    0.3  0.6  0.8  0.9
"""
_ISO_ROOF = {
    "A": ([0, 47.5], "7.1"),
    "B": ([500, 47.5], "0.8"),
    "C": ([0, 41.5], "7.9"),
    "D": ([15, 41.5], "6.3"),
    "E": ([500, 41.5], "0.8"),
    "F": ([0, 36.5], "16.4"),
    "G": ([15, 36.5], "16.3"),
    "H": ([0, 0], "16.8"),
    "I": ([500, 0], "18.3"),
}


def published(quantity: str, result: Estimate, digits: str) -> Check:
    last_place = 10.0 ** int(Decimal(digits).as_tuple().exponent)
    return against(f"{quantity}, published", result, float(digits), last_place / 2)


def _t2() -> Iterator[Check]:
    length, k, emissivity, hot, ambient = 0.1, 55.6, 0.98, 1000, 300
    radiation = {"type": "radiation", "on": "outer", "emissivity": emissivity, "ambient": ambient}
    model = model_of(
        one_layer("wall", length, height=0.01, depth=0.01),
        temperature_unit="K",
        materials={"body": {"conductivity": k}},
        boundaries=[held("inner", hot), radiation],
        probes={"end": [length, 0.005]},
    )
    solution = solved(model)
    yield published("probes.end", solution["probes.end"], "927")
    end = Polynomial([0, 1])
    balance = k * (hot - end) / length - emissivity * _STEFAN_BOLTZMANN * (end**4 - ambient**4)
    yield compare(solution, "probes.end", balance.roots().real.max())


_BAR: dict[str, Any] = {"conductivity": 35, "density": 7200, "specific_heat": 440.5}


def driven_bar(times: list[float]) -> tuple[Model, dict[str, Floats]]:
    """NAFEMS T3, a bar with one end at 100 sin(π t/40), and its exact results by path."""
    length, x, amplitude, frequency = 0.1, 0.08, 100, np.pi / 40
    model = model_of(
        one_layer("wall", length),
        materials={"body": _BAR},
        boundaries=[held("inner", 0), held("outer", lambda t: amplitude * np.sin(frequency * t))],
        transient={"initial": 0, "times": times},
        probes={"P": [x, 0.5]},
    )
    # The periodic state, and the decaying sines that cancel it at the start.
    diffusivity = _BAR["conductivity"] / (_BAR["density"] * _BAR["specific_heat"])
    t, n, wave = np.array(times), np.arange(1, 200), np.sqrt(1j * frequency / diffusivity)
    cycle = amplitude * np.exp(1j * frequency * t) / np.sinh(wave * length)
    modes = n * np.pi / length
    decay = diffusivity * modes**2
    weights = -2 * (-1.0) ** n / (n * np.pi) * frequency * decay / (decay**2 + frequency**2)
    dying = amplitude * weights * np.exp(-np.outer(t, decay))
    temperature = (cycle * np.sinh(wave * x)).imag + dying @ np.sin(modes * x)
    slope = (cycle * wave * np.cosh(wave * length)).imag + dying @ (modes * (-1.0) ** n)
    return model, {"probes.P": temperature, "heat_rates.outer": _BAR["conductivity"] * slope}


def _t3() -> Iterator[Check]:
    model, exact = driven_bar([8, 16, 32])
    solution = solved(model)
    yield published("probes.P", solution["probes.P"][-1], "36.6")
    for path, values in exact.items():
        yield compare(solution, path, values)


def _t4() -> Iterator[Check]:
    model = model_of(
        one_layer("wall", 0.6, height=1),
        materials={"body": {"conductivity": 52}},
        boundaries=[held("bottom", 100), film(["outer", "top"], 750, 0)],
        probes={"E": [0.6, 0.2]},
    )
    solution = solved(model)
    yield published("probes.E", solution["probes.E"], "18.3")
    # It is half of a fin, whose middle plane is the insulated edge.
    fin = analytic.StraightFinSeries(
        length=1, thickness=1.2, conductivity=52, h=750, base_temperature=100, ambient=0
    )
    yield compare(solution, "probes.E", fin.temperature(0.2, 0.6))


def _banded_cylinder() -> Iterator[Check]:
    model = model_of(
        section(
            "axisymmetric",
            [{"name": "steel", "rectangle": [0.02, 0, 0.1, 0.14]}],
            band=[[0.02, 0.04], [0.02, 0.1]],
            cold=[[0.02, 0], [0.1, 0], [0.1, 0.14], [0.02, 0.14]],
        ),
        temperature_unit="K",
        materials={"steel": {"conductivity": 52}},
        boundaries=[{"type": "flux", "on": "band", "value": 5e5}, held("cold", 273.15)],
        probes={"P": [0.04, 0.04]},
    )
    yield published("probes.P", solved(model)["probes.P"], "332.97")


def _stepped_cylinder() -> Iterator[Check]:
    radius, length, hot, time, r, z = 0.3, 0.4, 1000, 190, 0.1, 0.3
    steel: dict[str, Any] = {"conductivity": 52, "density": 7850, "specific_heat": 460}
    model = model_of(
        one_layer("pipe", radius, inner_radius=0, length=length),
        materials={"body": steel},
        boundaries=[held(["outer", "top", "bottom"], hot)],
        transient={"initial": 0, "times": [time]},
        probes={"P": [r, z]},
    )
    solution = solved(model, 1e-4)
    yield published("probes.P", solution["probes.P"], "186.5")
    # What is left of the step is the product of a long cylinder's share and a slab's.
    step: dict[str, Any] = steel | {"initial": 1, "surface": analytic.Fixed(0)}
    radial = analytic.TransientSeries("cylinder", size=radius, **step).temperature(r, time)
    slab = analytic.TransientSeries("slab", size=length / 2, **step)
    axial = slab.temperature(z - length / 2, time)
    exact = hot * (1 - radial.value * axial.value)
    yield compare(solution, "probes.P", exact, hot * (radial.error + axial.error))


def _iso_column() -> Iterator[Check]:
    points = [(column / 4, row / 4) for row in range(7, 0, -1) for column in range(1, 5)]
    model = model_of(
        one_layer("wall", 1, height=2),
        materials={"body": {"conductivity": 1}},
        boundaries=[held("top", 20), held(["inner", "bottom"], 0)],
        probes={f"p{number}": point for number, point in enumerate(points)},
    )
    results = list(solved(model, 1e-5).probes.values())
    table = zip(results, _ISO_COLUMN.split(), strict=True)
    yield worst([published("", *entry) for entry in table], "published", "points")
    plate = analytic.Plate(width=2, height=2, top=20)
    series = zip(results, (plate.temperature(*point) for point in points), strict=True)
    yield worst([against("", *entry) for entry in series], "series", "points")


def _iso_roof() -> Iterator[Check]:
    profile = [[0, 0], [500, 0], [500, 1.5], [1.5, 1.5], [1.5, 35], [15, 35], [15, 36.5], [0, 36.5]]
    conductivities = {"insulation": 0.029, "concrete": 1.15, "wood": 0.12, "aluminium": 230}
    model = model_of(
        section(
            "planar",
            [
                {"name": "insulation", "rectangle": [0, 0, 500, 41.5]},
                {"name": "concrete", "rectangle": [0, 41.5, 500, 47.5]},
                {"name": "wood", "rectangle": [0, 36.5, 15, 41.5]},
                {"name": "aluminium", "polygon": profile},
            ],
            outside=[[0, 47.5], [500, 47.5]],
            inside=[[0, 0], [500, 0]],
        ),
        length_unit="mm",
        materials={name: {"conductivity": k} for name, k in conductivities.items()},
        boundaries=[film("outside", 1 / 0.06, 0), film("inside", 1 / 0.11, 20)],
        probes={name: point for name, (point, _) in _ISO_ROOF.items()},
    )
    solution = solved(model, 1e-4)
    yield published("heat_rates.inside", solution["heat_rates.inside"], "9.5")
    for name, (_, digits) in _ISO_ROOF.items():
        yield published(f"probes.{name}", solution.probes[name], digits)


CASES: Cases = {
    "NAFEMS T2": _t2,
    "NAFEMS T3": _t3,
    "NAFEMS T4": _t4,
    "NAFEMS axisymmetric": _banded_cylinder,
    "NAFEMS stepped cylinder": _stepped_cylinder,
    "ISO 10211 case 1": _iso_column,
    "ISO 10211 case 2": _iso_roof,
}
