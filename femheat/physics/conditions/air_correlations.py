"""Convection to air at 1 atm, mostly from the correlations of the `ht` library."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from femheat.errors import InputError
from femheat.model.conditions import Air
from femheat.model.fields import BareUnits
from femheat.model.geometry.shapes import Pipe, Shape, Sphere, Vessel, Wall

GRAVITY = 9.80665
ATMOSPHERE = 101_325.0
FILM_RANGE = 200.0, 800.0  # kelvin, where the specific heat's fit holds
# Both laws of a level plate end at this, far below their range, so h is one value at no difference.
_LEAST_NUSSELT = 0.6

# The name of each correlation, and the Rayleigh or Reynolds numbers that it holds for.
_NATURAL = {
    ("cylinder", "horizontal"): ("Churchill-Chu, horizontal cylinder", 1e-5, 1e12),
    ("cylinder", "vertical"): ("Popiel-Churchill, vertical cylinder", 1e4, 1e12),
    ("plate", "vertical"): ("Churchill-Chu, vertical plate", 0.1, 1e12),
    ("plate", "up"): ("VDI, horizontal plate facing up", 1e3, 1e11),
    ("plate", "down"): ("VDI, horizontal plate facing down", 1e3, 1e11),
    ("sphere", "horizontal"): ("Churchill, sphere", 0.0, 1e13),
}
_FORCED = {
    "cylinder": ("Churchill-Bernstein, cylinder in cross-flow", 0.6, 1e7),
    "plate": ("Baehr and Schlichting, flow along a plate", 10.0, 1e7),
    "sphere": ("Whitaker, sphere", 3.5, 7.6e4),
}


@dataclass(frozen=True)
class AirFilm:
    """A surface in air. Its `size` is a diameter or a plate's length along the wind."""

    shape: str
    orientation: str
    size: float
    buoyant_size: float  # the length that natural convection scales with

    def film(self, surface: Any, air: Any, wind: float) -> Any:
        """The convective h, with natural and forced convection combined as cubes."""
        conductivity, prandtl, grashof, reynolds = self._groups(surface, air, wind)
        h = self._natural(prandtl, grashof, surface > air) * conductivity / self.buoyant_size
        if wind == 0:
            return h
        # What conduction alone gives is in both, and must not count twice once a wind sets in.
        cube = self._forced(prandtl, reynolds) ** 3 - self._forced(prandtl, 0.0) ** 3
        return np.cbrt(h**3 + cube * (conductivity / self.size) ** 3)

    def correlation(self, windy: bool) -> str:
        """The names of the correlations in use."""
        natural = _NATURAL[self.shape, self.orientation][0]
        return f"{_FORCED[self.shape][0]}, with {natural}" if windy else natural

    def complaints(self, surface: float, air: float, wind: float) -> Iterator[str]:
        """The ways in which a state lies outside what the correlations hold for."""
        _, prandtl, grashof, reynolds = self._groups(surface, air, wind)
        if not FILM_RANGE[0] <= (mean := (surface + air) / 2) <= FILM_RANGE[1]:
            yield f"the film temperature is {mean:.0f} K; air's properties hold from 200 to 800 K"
        checks = [("Reynolds", reynolds, _FORCED[self.shape])] if wind else []
        if abs(surface - air) > 1e-6 and (
            not wind or grashof > 0.1 * (reynolds * self.buoyant_size / self.size) ** 2
        ):
            checks.append(("Rayleigh", grashof * prandtl, _NATURAL[self.shape, self.orientation]))
        for group, value, (name, low, high) in checks:
            if not low <= value <= high:
                yield f"the {group} number is {value:.2g}; {name} holds from {low:g} to {high:g}"

    def _groups(self, surface: Any, air: Any, wind: float) -> tuple[Any, Any, Any, Any]:
        from fluids.atmosphere import ATMOSPHERE_1976 as standard_air

        kelvin = (surface + air) / 2
        viscosity = np.vectorize(standard_air.viscosity, otypes=[float])(kelvin)
        conductivity = np.vectorize(standard_air.thermal_conductivity, otypes=[float])(kelvin)
        kinematic = viscosity / standard_air.density(kelvin, ATMOSPHERE)
        specific_heat = 1002.5 + 275e-6 * (np.clip(kelvin, *FILM_RANGE) - 200) ** 2
        # The size of the difference: the correlations turn complex for a cold surface.
        grashof = GRAVITY * abs(surface - air) / kelvin * self.buoyant_size**3 / kinematic**2
        return (
            conductivity,
            viscosity * specific_heat / conductivity,
            grashof,
            wind * self.size / kinematic,
        )

    def _natural(self, prandtl: Any, grashof: Any, warm: Any) -> Any:
        import ht

        if self.shape == "sphere":
            return ht.Nu_sphere_Churchill(prandtl, grashof)
        if self.orientation == "horizontal":
            return ht.Nu_horizontal_cylinder_Churchill_Chu(prandtl, grashof)
        if self.orientation in ("up", "down"):
            return _level_plate(prandtl, grashof * prandtl, warm == (self.orientation == "up"))
        grashof = np.maximum(grashof, 1.0)  # so that h stays finite at equal temperatures
        if self.shape == "cylinder":
            slender = np.vectorize(ht.Nu_vertical_cylinder_Popiel_Churchill, otypes=[float])
            return slender(prandtl, grashof, self.buoyant_size, self.size)
        return ht.Nu_vertical_plate_Churchill(prandtl, grashof)

    def _forced(self, prandtl: Any, reynolds: Any) -> Any:
        import ht

        if self.shape == "cylinder":
            return ht.Nu_cylinder_Churchill_Bernstein(reynolds, prandtl)
        if self.shape == "sphere":  # ht has none for a single sphere
            return 2 + (0.4 * reynolds**0.5 + 0.06 * reynolds ** (2 / 3)) * prandtl**0.4
        laminar = np.vectorize(ht.Nu_horizontal_plate_laminar_Baehr, otypes=[float])(
            reynolds, prandtl
        )
        turbulent = ht.Nu_horizontal_plate_turbulent_Schlichting(np.maximum(reynolds, 1.0), prandtl)
        return np.hypot(laminar, turbulent)


def _level_plate(prandtl: Any, rayleigh: Any, is_air_free_to_leave: Any) -> Any:
    """The VDI Heat Atlas's Nusselt number. `ht` has the wrong sign in the exponent of f2.

    The Atlas changes from its laminar law to its turbulent one with a jump of 13 %. Here the larger
    of the two holds, which moves the change to where they cross.
    """
    f1 = (1 + (0.492 / prandtl) ** (9 / 16)) ** (-16 / 9)
    f2 = (1 + (0.322 / prandtl) ** (11 / 20)) ** (-20 / 11)
    leaving = np.maximum(0.766 * (rayleigh * f2) ** (1 / 5), 0.15 * (rayleigh * f2) ** (1 / 3))
    trapped = 0.6 * (rayleigh * f1) ** (1 / 5)
    return np.maximum(np.where(is_air_free_to_leave, leaving, trapped), _LEAST_NUSSELT)


def air_film(condition: Air, geometry: Shape, bare: BareUnits, path: str) -> AirFilm:
    """The correlations for a condition, from what it states and from the geometry."""
    own_shape, own_size, breadth = _from_geometry(condition, geometry, bare)
    shape = condition.shape or own_shape
    size = bare.metres(condition.size, own_size if shape == own_shape else 0.0)
    if not shape or not size:
        raise InputError(
            "the correlations cannot tell this surface's shape. State shape (cylinder, plate or "
            "sphere) and size (a diameter, or a plate's height), or give h in a convection.",
            path,
        )
    upright = shape == "plate" or isinstance(geometry, Vessel)
    orientation = condition.orientation or ("vertical" if upright else "horizontal")
    orientation = "horizontal" if shape == "sphere" else orientation
    if (shape, orientation) not in _NATURAL:
        choices = ", ".join(way for kind, way in _NATURAL if kind == shape)
        hint = " A level surface faces up or down." if shape == "plate" else ""
        raise InputError(f"for a {shape}, choose from: {choices}.{hint}", f"{path}.orientation")
    if (shape, orientation) == ("cylinder", "vertical"):
        if not breadth:
            reason = (
                'a vertical cylinder needs a pipe or vessel. Use shape = "plate" and its height.'
            )
            raise InputError(reason, f"{path}.orientation")
        return AirFilm(shape, orientation, size, breadth)
    if orientation in ("up", "down"):
        other = breadth or size
        return AirFilm(shape, orientation, size, size * other / (2 * (size + other)))
    return AirFilm(shape, orientation, size, size)


def _from_geometry(condition: Air, geometry: Shape, bare: BareUnits) -> tuple[str, float, float]:
    """The surface's shape, its size, and its other dimension; empty where they are not known."""
    metres = bare.metres
    if isinstance(geometry, Wall) and set(condition.on) <= {"inner", "outer"}:
        return "plate", metres(geometry.height), metres(geometry.depth)
    if isinstance(geometry, Pipe | Sphere | Vessel) and "outer" in condition.on:
        if "inner" in condition.on:
            return "", 0.0, 0.0
        radius = metres(geometry.inner_radius) + sum(
            metres(each.thickness) for each in geometry.layers
        )
        if isinstance(geometry, Sphere):
            return "sphere", 2 * radius, 0.0
        length = geometry.length if isinstance(geometry, Pipe) else geometry.height
        return "cylinder", 2 * radius, metres(length)
    return "", 0.0, 0.0
