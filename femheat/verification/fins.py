"""Fins and rods: the exact series, and the one-dimensional theories where they should hold.

A one-dimensional theory takes one temperature across the thickness. Its relative error is of the
order of the Biot number across it, which is what its checks allow.
"""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from femheat import analytic
from femheat.verification.checks import (
    Cases,
    Check,
    compare,
    film,
    held,
    model_of,
    one_layer,
    solved,
)

_BASE, _AMBIENT = 120, 20
_START, _END = 0.05, 0.15  # the radii of an annular fin, which is as long as a straight one
_FACES = ["top", "bottom", "tip"]


def _outline(annular: bool, thickness: float) -> tuple[dict[str, Any], dict[str, Any], float]:
    """A closed form's arguments, the same fin as a model's geometry, and where its tip is."""
    sizes = {"base_radius": _START, "tip_radius": _END} if annular else {"length": _END - _START}
    kind = "annular_fin" if annular else "straight_fin"
    shared = {"thickness": thickness, "base_temperature": _BASE, "ambient": _AMBIENT}
    geometry = {"type": kind, "base_thickness": thickness, **sizes}
    return sizes | shared, geometry, sizes.get("length", _END)


def _series(
    annular: bool,
    across: float = 20,
    films: tuple[float, float, float] = (100, 100, 100),
    amplitude: float = 0,
    generation: float = 0,
) -> Iterator[Check]:
    along, thickness = 20, 0.04
    arguments, geometry, tip = _outline(annular, thickness)
    exact = (analytic.AnnularFinSeries if annular else analytic.StraightFinSeries)(
        **arguments,
        conductivity=along,
        conductivity_across=across,
        h=films[0],
        h_bottom=films[1],
        h_tip=films[2],
        base_amplitude=amplitude,
        generation=generation,
    )
    base = f"{_BASE} + {amplitude}*cos(pi*{'z' if annular else 'y'}/{thickness})"
    model = model_of(
        geometry,
        materials={"fin": {"conductivity": [along, across], "generation": generation}},
        boundaries=[
            held("base", {"formula": base} if amplitude else _BASE),
            *(film(on, h, _AMBIENT) for on, h in zip(_FACES, films, strict=True)),
        ],
        probes={"corner": [tip, thickness / 2]},
    )
    solution = solved(model)
    for on in ("base", "top"):
        yield compare(solution, f"heat_rates.{on}", exact.heat_rates[on])
    yield compare(solution, "probes.corner", exact.temperature(tip, thickness / 2))


def _thin(annular: bool) -> Iterator[Check]:
    k, h, thickness = 200, 20, 0.001
    biot = h * thickness / (2 * k)
    arguments, geometry, _ = _outline(annular, thickness)
    theory = (analytic.thin_annular_fin if annular else analytic.thin_straight_fin)(
        **arguments, conductivity=k, h=h
    )
    model = model_of(
        geometry,
        materials={"fin": {"conductivity": k}},
        boundaries=[held("base", _BASE), film(_FACES, h, _AMBIENT)],
    )
    solution = solved(model)
    for path, value in (
        ("heat_rates.base", theory.heat_rate),
        ("fin.efficiency", theory.efficiency),
        ("fin.effectiveness", theory.effectiveness),
    ):
        yield compare(solution, path, value, biot * value)


def _rod() -> Iterator[Check]:
    length, radius, k, h, generation = 0.2, 0.001, 200, 20, 1e5
    biot = h * radius / k
    theory = analytic.Rod(
        length=length,
        diameter=2 * radius,
        conductivity=k,
        h=h,
        ambient=_AMBIENT,
        start_temperature=_BASE,
        end_temperature=60,
        generation=generation,
    )
    model = model_of(
        one_layer("pipe", radius, inner_radius=0, length=length),
        materials={"body": {"conductivity": k, "generation": generation}},
        boundaries=[held("bottom", _BASE), held("top", 60), film("outer", h, _AMBIENT)],
        probes={"middle": [0, length / 2]},
    )
    solution = solved(model)
    start, middle = theory.heat_rates["start"], theory.temperature(length / 2)
    yield compare(solution, "heat_rates.bottom", start, biot * start)
    yield compare(solution, "probes.middle", middle, biot * (middle - _AMBIENT))


def _finned_tube() -> Iterator[Check]:
    k, pitch, radius, length, thickness = 400, 0.002, 0.02, 0.04, 0.0002
    water, air = analytic.Film(h=2000, ambient=_BASE), analytic.Film(h=10, ambient=_AMBIENT)
    sizes: dict[str, Any] = {"inner_radius": 0.018, "outer_radius": radius, "pitch": pitch}
    theory = analytic.FinnedTube(
        **sizes,
        length=1,
        conductivity=k,
        inner=water,
        outer=air,
        outside_fins=analytic.Fins(length, thickness),
    )
    model = model_of(
        {"type": "finned_tube", "outside_fins": {"length": length, "thickness": thickness}} | sizes,
        materials={region: {"conductivity": k} for region in ("tube", "outside_fins")},
        boundaries=[film("inner", water.h, _BASE), film("outer", air.h, _AMBIENT)],
    )
    solution = solved(model)
    # The theory also leaves out the resistance of the heat's crowding into each fin's root.
    crowding = pitch * np.log(pitch / thickness) / (np.pi * k * 2 * np.pi * radius)
    share = crowding / sum(theory.resistances.values())
    rate = theory.heat_rates["inner"]
    yield compare(solution, "heat_rates.inner", rate, share * rate)

    fin = analytic.thin_annular_fin(
        base_radius=radius, tip_radius=radius + length, thickness=thickness, conductivity=k, h=air.h
    )
    overall = analytic.overall_surface_efficiency(
        fin.efficiency, fin.area / pitch, theory.areas["outer"]
    )
    yield compare(solution, "fin.overall_efficiency", overall, share * overall)


_EVERY_TERM: dict[str, Any] = {
    "across": 60,
    "films": (400, 50, 1000),
    "amplitude": 30,
    "generation": 2e5,
}

CASES: Cases = {
    "straight fin": partial(_series, annular=False),
    "annular fin": partial(_series, annular=True),
    "orthotropic annular fin": partial(_series, annular=True, across=2),
    "straight fin, every term": partial(_series, annular=False, **_EVERY_TERM),
    "annular fin, every term": partial(_series, annular=True, **_EVERY_TERM),
}
LIMITS: Cases = {
    "thin straight fin": partial(_thin, annular=False),
    "thin annular fin": partial(_thin, annular=True),
    "thin rod": _rod,
    "finned tube": _finned_tube,
}
