"""The figures of ISO 13786, by that standard's heat transfer matrices.

Under a sine of angular frequency ω, the complex amplitudes of the temperature and the heat flux at
a layer's two faces are related by

    (θ, q) after = Z (θ, q) before,    Z = [[cosh z, -R sinh z / z], [-z sinh z / R, cosh z]],

where R = d / k and z² = iω R ρ c d. A film or a contact has z = 0. The wall's matrix is the product
of its parts', so round-off is the only error.
"""

import cmath
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.budget import Budget
from femheat.errors import FemheatWarning
from femheat.model.geometry.shapes import Wall
from femheat.physics.one_way import FACES, uniform_axis_of_body
from femheat.physics.problem import Problem
from femheat.results.estimate import Estimate, estimate_of

_FILM = "W/(m^2 K)"
_ROUND_OFF = 1e-13  # relative, for each part of the wall and each penetration depth in it


def periodic_cautions(problem: Problem) -> Iterator[FemheatWarning]:
    """Of a wall that would have the figures, if heat passed straight through it."""
    if _is_wall_between_films(problem) and not _responds_one_way(problem):
        yield FemheatWarning(
            "the figures of ISO 13786 are left out: they are for a wall that varies through its "
            "thickness only, and this one has a tilted conductivity, an end that is held or "
            "cooled, or a value that varies along it.",
            code="not-one-way",
        )


def periodic_figures(problem: Problem) -> dict[str, Any]:
    """The time shift is how long the heat that reaches one side lags the other's temperature."""
    if not _is_wall_between_films(problem) or not _responds_one_way(problem):
        return {}
    if "x" in problem.depends:
        return {}
    period = problem.fields["transient.period"]()
    frequency, parts = 2 * math.pi / period, list(_parts(problem))
    # The wall's matrix is exp(exponent) times `scaled`, which cannot overflow.
    scaled, exponent = np.eye(2, dtype=complex), 0j
    for resistance, capacity in parts:
        z = cmath.sqrt(1j * frequency * resistance * capacity)
        scaled, exponent = _scaled_matrix(resistance, z) @ scaled, exponent + z
    noise = _ROUND_OFF * (len(parts) + exponent.real)

    def estimate(value: float, unit: str) -> Estimate:
        return estimate_of(value, Budget(round_off=noise * value + np.finfo(float).tiny), unit)

    impedance = -complex(scaled[0, 1])
    passed = cmath.exp(-exponent) / impedance
    u_value = 1 / sum(resistance for resistance, _ in parts)
    lag = (exponent.imag + cmath.phase(impedance)) % (2 * math.pi)
    admittances, capacities = {}, {}
    for side, diagonal in zip(FACES, scaled.diagonal().tolist(), strict=True):
        own = diagonal / impedance
        admittances[side] = estimate(abs(own), _FILM)
        # What is stored through one side, when both ambients swing together.
        stored, error = abs(own - passed), noise * (abs(own) + abs(passed))
        capacities[side] = estimate_of(
            stored / frequency, Budget(round_off=error / frequency), "J/(m^2 K)"
        )
    return {
        "u_value": estimate(u_value, _FILM),
        "transmittance": estimate(abs(passed), _FILM),
        "decrement": estimate(abs(passed) / u_value, ""),
        "time_shift": estimate_of(lag / frequency, Budget(round_off=noise / frequency), "s"),
        "admittance": admittances,
        "capacity": capacities,
    }


def _scaled_matrix(resistance: float, z: complex) -> Floats:
    """exp(-z) Z."""
    sinh = -np.expm1(-2 * z) / 2
    sinh_over_z = sinh / z if z else 1.0
    return np.array([[1 - sinh, -resistance * sinh_over_z], [-z * sinh / resistance, 1 - sinh]])


def _is_wall_between_films(problem: Problem) -> bool:
    """Whether this is the settled cycle of a linear wall, with an ambient on each side."""
    if not (isinstance(problem.model.geometry, Wall) and problem.is_cyclic and problem.has_modes):
        return False
    return not problem.fluids and all(_film(problem, side) > 0 for side in FACES)


def _responds_one_way(problem: Problem) -> bool:
    """Whether an ambient's sine passes straight through. A stated flux plays no part in that."""
    ends = problem.boundaries["bottom"] | problem.boundaries["top"]
    cools_an_end = any(r.ambient and r.exchanges and r.facets[ends].any() for r in problem.robin)
    return not (problem.dirichlet or cools_an_end) and uniform_axis_of_body(problem) is not None


def _film(problem: Problem, side: str) -> float:
    """The heat transfer coefficient in the middle of a side."""
    facets = problem.boundaries[side]
    middle = problem.coarse.points[problem.coarse.facets[facets]].mean(axis=(0, 1))
    films = (r.h for r in problem.robin if r.h and r.ambient and r.facets[facets].any())
    return float(sum(h(middle, 0.0, None) for h in films))


def _parts(problem: Problem) -> Iterator[tuple[float, float]]:
    """The resistance and the heat capacity of a square metre of each part, from the inside out."""
    coarse = problem.coarse
    cells = problem.mesh.boundary("bottom").cells
    cells = cells[np.argsort(coarse.points[coarse.cells[cells], 0].sum(axis=1))]
    x = coarse.map_points(cells, *np.full((2, 1), 0.5))[0]
    thicknesses = np.ptp(coarse.points[coarse.cells[cells], 0], axis=1)
    tensors = problem.conductivity_in(cells, x, 0.0, np.full(len(cells), problem.reference))
    contacts = {face.regions: face.contact for face in problem.interfaces}
    regions = coarse.cell_regions[cells].tolist()
    yield 1 / _film(problem, "inner"), 0.0
    for row, region in enumerate(regions):
        before = regions[max(row - 1, 0)]
        contact = contacts.get((min(before, region), max(before, region)))
        if contact and contact.h:
            yield 1 / float(contact.h(x[:, row], 0.0, None)), 0.0
        capacity = problem.materials[region].capacity.value(None, 0.0)
        yield float(thicknesses[row] / tensors[0, 0, row]), float(thicknesses[row] * capacity)
    yield 1 / _film(problem, "outer"), 0.0
