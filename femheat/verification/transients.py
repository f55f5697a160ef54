"""Quenched bodies, a jacketed tank, freezing water, a daily cycle, and the order of time steps."""

from collections.abc import Iterator
from functools import partial
from typing import Any, Literal

import numpy as np

from femheat import analytic
from femheat.model.model import Model
from femheat.solution import solve_quietly
from femheat.verification.checks import (
    Cases,
    Check,
    Face,
    Rate,
    compare,
    condition,
    film,
    model_of,
    one_layer,
    solved,
)
from femheat.verification.published import driven_bar

Shape = Literal["slab", "cylinder", "sphere"]

_STEEL: dict[str, Any] = {"conductivity": 30, "density": 7800, "specific_heat": 600}
_SIZE, _HOT, _OIL = 0.03, 850, analytic.Film(h=1500, ambient=50)

_RADIUS, _HEIGHT, _THICKNESS, _COLD = 0.5, 1.2, 0.012, 20
_AREA = 2 * np.pi * _RADIUS * _HEIGHT
_FILMS = {"tank": 1200, "jacket": 2500}
_FLUIDS: dict[str, dict[str, Any]] = {
    "tank": {"volume": 0.94, "density": 1000, "specific_heat": 4180, "flow": 2e-4, "inlet": 15},
    "jacket": {"volume": 0.15, "density": 970, "specific_heat": 4200, "flow": 1.5e-3, "inlet": 90},
}

# Of the three-stage Radau IIA method, and of the elements that make the error in space negligible.
_TIME_ORDER, _SPACE_ORDER = 5, 10
_FRONT_TOLERANCE = 1e-2


def _quench(
    shape: Shape, surface: Any, times: list[float]
) -> tuple[Model, analytic.TransientSeries]:
    geometries = {
        "slab": one_layer("wall", _SIZE),
        "cylinder": one_layer("pipe", _SIZE, inner_radius=0),
        "sphere": one_layer("sphere", _SIZE, inner_radius=0),
    }
    model = model_of(
        geometries[shape],
        materials={"body": _STEEL},
        boundaries=[condition("outer", surface)],
        transient={"initial": _HOT, "times": times},
        probes={"centre": [0, 0]},
    )
    return model, analytic.TransientSeries(
        shape, size=_SIZE, initial=_HOT, surface=surface, **_STEEL
    )


def _quenched(shape: Shape, surface: Face) -> Iterator[Check]:
    times = [1.0, 10, 60, 300]
    model, exact = _quench(shape, surface, times)
    solution = solved(model)
    yield compare(solution, "probes.centre", exact.temperature(0, times))
    flux, area = exact.surface_heat_flux(times), solution.surfaces.outer.area
    yield compare(solution, "heat_rates.outer", area * flux.value, area * flux.error)


def _tank(
    wall_model: Any, times: list[float], conductivity: float = 16, density: float = 8000
) -> tuple[Model, analytic.TankHistory]:
    material: dict[str, Any] = {
        "conductivity": conductivity,
        "density": density,
        "specific_heat": 500,
    }
    if wall_model in ("cylindrical", "thick"):
        geometry = one_layer("pipe", _THICKNESS, inner_radius=_RADIUS, length=_HEIGHT)
    else:
        geometry = one_layer("wall", _THICKNESS, height=_AREA)
    model = model_of(
        geometry,
        materials={"body": material},
        fluids={name: {**fluid, "initial": _COLD} for name, fluid in _FLUIDS.items()},
        boundaries=[
            {"type": "convection", "on": on, "h": _FILMS[name], "fluid": name}
            for on, name in (("inner", "tank"), ("outer", "jacket"))
        ],
        transient={"initial": _COLD, "times": times},
    )
    tank, jacket = (
        analytic.StirredFluid(**fluid, h=_FILMS[name], initial=_COLD)
        for name, fluid in _FLUIDS.items()
    )
    sizes: dict[str, Any] = {"inner_radius": _RADIUS, "height": _HEIGHT, "thickness": _THICKNESS}
    wall = analytic.TankWall(**sizes, **material, initial=_COLD, bottom=False)
    return model, analytic.jacketed_tank(
        times, tank=tank, jacket=jacket, wall=wall, model=wall_model
    )


def _exact_tank(wall_model: str) -> Iterator[Check]:
    model, exact = _tank(wall_model, [10, 60, 600, 3600])
    solution = solved(model)
    yield compare(solution, "fluids.tank", exact.tank)
    yield compare(solution, "fluids.jacket", exact.jacket)
    yield compare(solution, "heat_rates.inner", exact.heat_rates["inner"])


def _short_cut(wall_model: str, stores: bool, resists: bool) -> Iterator[Check]:
    """A wall model, on a wall that has little of what the model leaves out."""
    conductivity, density = (16 if resists else 1.6e5), (8000 if stores else 0.8)
    model, theory = _tank(wall_model, [600], conductivity, density)
    jacket = _FLUIDS["jacket"]
    jacket_capacity = jacket["volume"] * jacket["density"] * jacket["specific_heat"]
    capacity_ratio = density * 500 * _AREA * _THICKNESS / jacket_capacity
    biot = _FILMS["tank"] * _THICKNESS / conductivity
    left_out = (0 if stores else capacity_ratio) + (0 if resists else biot)
    yield compare(solved(model), "fluids.tank", theory.tank, left_out * (theory.tank - _COLD))


def _freezing() -> Iterator[Check]:
    depth, times = 0.2, [1800, 3600]
    ice: dict[str, Any] = {"conductivity": 2.2, "density": 1000, "specific_heat": 2050}
    water = {"conductivity": 0.58, "specific_heat": 4200}
    model = model_of(
        one_layer("wall", depth),
        materials={"body": {**ice, "melting": {"temperature": 0, "latent_heat": 334e3, **water}}},
        boundaries=[condition("inner", analytic.Fixed(-20))],
        transient={"initial": 10, "times": times},
        probes={"ice": [0.01, 0], "water": [0.04, 0]},
    )
    ice |= {f"liquid_{key}": value for key, value in water.items()}
    exact = analytic.Neumann(latent_heat=334e3, melting_point=0, initial=10, surface=-20, **ice)
    solution = solved(model, _FRONT_TOLERANCE)
    yield compare(solution, "heat_rates.inner", exact.surface_heat_flux(times))
    yield compare(solution, "liquid_fraction.body", 1 - exact.front(times) / depth)
    yield compare(solution, "probes.ice", exact.temperature(0.01, times))
    yield compare(solution, "probes.water", exact.temperature(0.04, times))


def _daily_cycle() -> Iterator[Check]:
    """The figures of ISO 13786 for a concrete wall."""
    concrete: dict[str, Any] = {"conductivity": 1.8, "density": 2400, "specific_heat": 1000}
    model = model_of(
        one_layer("wall", 0.2),
        materials={"body": concrete},
        boundaries=[film("inner", 1 / 0.13, 20), film("outer", 1 / 0.04, 5)],
        transient={"initial": "periodic", "period": "24 h", "times": [0]},
    )
    exact: analytic.PeriodicWall = analytic.periodic_wall([analytic.MassiveLayer(0.2, **concrete)])
    solution = solved(model)
    yield compare(solution, "periodic.transmittance", exact.transmittance)
    yield compare(solution, "periodic.time_shift", exact.time_shift)
    yield compare(solution, "periodic.admittance.inner", exact.inner_admittance)
    yield compare(solution, "periodic.capacity.inner", exact.inner_capacity)


def _time_order(
    model: Model, path: str, exact: Any, theory: float = _TIME_ORDER, refinements: int = 1
) -> Rate:
    errors = []
    for steps in (16, 32):
        fixed = {"order": _SPACE_ORDER, "refinements": refinements, "steps": steps}
        solution = solve_quietly(model.with_values({"solve.fixed": fixed}))
        errors.append(abs(solution[path].value - exact)[-1])
    return Rate(path, _SPACE_ORDER, theory, float(np.log2(errors[0] / errors[1])))


def _quench_order(shape: Shape) -> Iterator[Rate]:
    model, exact = _quench(shape, _OIL, [60])
    yield _time_order(model, "probes.centre", exact.temperature(0, 60).value)


def _tank_order() -> Iterator[Rate]:
    model, exact = _tank("cylindrical", [300])
    yield _time_order(model, "fluids.jacket", exact.jacket)


def _driven_orders() -> Iterator[Rate]:
    # The stages are of order 3, which leaves an error of order 4 beside a fixed temperature that
    # varies. It lies in a layer as deep as the root of the step, so its slope is of order 3.5.
    model, exact = driven_bar([32])
    for path, theory in (("probes.P", _TIME_ORDER), ("heat_rates.outer", 3.5)):
        yield _time_order(model, path, exact[path], theory, refinements=3)


CASES: Cases = {
    "quenched slab": partial(_quenched, "slab", _OIL),
    "quenched cylinder": partial(_quenched, "cylinder", _OIL),
    "quenched sphere": partial(_quenched, "sphere", _OIL),
    "slab, stepped face": partial(_quenched, "slab", analytic.Fixed(50)),
    "tank, cylindrical wall": partial(_exact_tank, "cylindrical"),
    "tank, conducting wall": partial(_exact_tank, "conducting"),
    "freezing water, Neumann": _freezing,
    "daily cycle, ISO 13786": _daily_cycle,
}
LIMITS: Cases = {
    "tank, two_node wall": partial(_short_cut, "two_node", stores=False, resists=True),
    "tank, overall wall": partial(_short_cut, "overall", stores=False, resists=True),
    "tank, thick wall": partial(_short_cut, "thick", stores=False, resists=True),
    "tank, lumped wall": partial(_short_cut, "lumped", stores=True, resists=False),
    "tank, films wall": partial(_short_cut, "films", stores=False, resists=False),
}
TIME_ORDERS: Cases = {
    "steps, slab": partial(_quench_order, "slab"),
    "steps, cylinder": partial(_quench_order, "cylinder"),
    "steps, sphere": partial(_quench_order, "sphere"),
    "steps, tank": _tank_order,
    "steps, NAFEMS T3": _driven_orders,
}
