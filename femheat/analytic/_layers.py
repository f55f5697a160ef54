"""Steady conduction across the layers of a wall, a cylinder or a sphere."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import finite, non_negative, positive, require, within
from femheat.analytic._conditions import Condition, Film, Fixed, Flux
from femheat.arrays import Floats
from femheat.errors import InputError


@dataclass(frozen=True)
class Layer:
    """One layer of a wall, a cylinder or a sphere.

    Parameters
    ----------
    thickness : zero leaves the layer out, [m]
    conductivity : [W/(m K)]
    generation : [W/m³]
    contact_resistance : between this layer and the one inside it, [m² K/W]
    """

    thickness: ArrayLike
    conductivity: ArrayLike
    generation: ArrayLike = 0.0
    contact_resistance: ArrayLike = 0.0


@dataclass(frozen=True)
class _Shell:
    """A checked layer in its place. The area at r is `scale` times r to the `power`."""

    power: int
    scale: Floats
    start: Floats
    thickness: Floats
    conductivity: Floats
    generation: Floats
    contact_resistance: Floats

    def area(self, depth: Floats | float) -> Floats:
        return self.scale * (self.start + depth) ** self.power

    def generated(self, depth: Floats) -> Floats:
        """The heat made between the inner face and a depth."""
        simpson = self.area(0) + 4 * self.area(depth / 2) + self.area(depth)
        return self.generation * depth * simpson / 6

    def drops(self, depth: Floats) -> tuple[Floats, Floats]:
        """The fall in temperature to a depth: per watt that enters, and from generation."""
        # No heat enters a solid core, so any finite resistance serves for it.
        start = np.where(self.start > 0, self.start, 1.0)
        if self.power == 0:
            path, heating = depth, depth**2 / 2
        elif self.power == 1:
            path = np.log1p(depth / start)
            heating = depth**2 / 4 + self.start * (depth - self.start * path) / 2
        else:
            path = depth / (start * (start + depth))
            heating = depth**2 * (1 + 2 * self.start / (start + depth)) / 6
        conductivity = self.conductivity
        return path / (self.scale * conductivity), self.generation * heating / conductivity

    def contact(self) -> Floats:
        """The resistance of the contact on the inner face, [K/W]."""
        return self.contact_resistance / np.where(self.area(0) > 0, self.area(0), 1.0)


class LayeredBody:
    """The solution from `layered_wall`, `layered_cylinder` or `layered_sphere`.

    Attributes
    ----------
    heat_rates : of "inner" and "outer", positive into the body, [W]
    face_temperatures : for each layer, those of its inner and its outer face, [°C or K]
    resistance : layers, contacts and films in series; infinite for a solid body, [K/W]
    u_value : 1/resistance, per area for a wall, [W/(m² K)], per length for a cylinder,
        [W/(m K)], and in total for a sphere, [W/K]
    """

    def __init__(
        self, shells: list[_Shell], extent: Floats, inner: Condition | None, outer: Condition
    ) -> None:
        self._shells = shells
        first, last = shells[0], shells[-1]
        solid = (first.start == 0) & (first.power > 0)
        if inner is None:
            require(solid, "inner", "is missing. Give a Fixed, a Flux or a Film.")
        else:
            require(~solid, "inner", "has no face in a solid body. Drop it or give inner_radius.")
        inside = _Face.of(Flux(0) if inner is None else inner, first.area(0), "inner")
        outside = _Face.of(outer, last.area(last.thickness), "outer")
        made = list(accumulate((s.generated(s.thickness) for s in shells), initial=np.zeros(())))

        # To each face in turn, the temperature falls by (heat entering) × resistance + heating.
        resistance = heating = np.zeros(())
        falls = []
        for shell, before in zip(shells, made, strict=False):
            for step, rise in ((shell.contact(), 0.0), shell.drops(shell.thickness)):
                resistance, heating = resistance + step, heating + before * step + rise
                falls.append((resistance, heating))

        entering, surface = _balance(inside, outside, resistance, heating, made[-1])
        faces = [surface - entering * step - rise for step, rise in falls]
        self._flows = [entering + before for before in made]
        self.face_temperatures = list(zip(faces[::2], faces[1::2], strict=True))
        self.heat_rates: dict[str, Floats] = {"inner": entering, "outer": -self._flows[-1]}
        total = resistance + inside.film_resistance + outside.film_resistance
        self.resistance: Floats = np.where(solid, np.inf, total)[()]
        with np.errstate(divide="ignore"):
            self.u_value: Floats = 1 / (self.resistance * extent)

    def temperature(self, position: ArrayLike) -> Floats:
        """The temperature at a radius, or at a distance from a wall's inner face, [m].

        On a contact it is that of the inner side.
        """
        first, last = self._shells[0], self._shells[-1]
        place = within(position, first.start, last.start + last.thickness, "position")
        result = np.zeros(())
        for index, shell in reversed(list(enumerate(self._shells))):
            step, rise = shell.drops(np.clip(place - shell.start, 0, shell.thickness))
            here = self.face_temperatures[index][0] - self._flows[index] * step - rise
            result = np.where(place <= shell.start + shell.thickness, here, result)
        return result[()]


@dataclass(frozen=True)
class _Face:
    """Any condition as: weight × T + slope × (heat entering) = value."""

    weight: Floats
    slope: Floats
    value: Floats
    film_resistance: Floats

    @classmethod
    def of(cls, condition: Condition, area: Floats, name: str) -> "_Face":
        zero, one = np.zeros(()), np.ones(())
        match condition:
            case Fixed(temperature):
                return cls(one, zero, finite(temperature, f"{name}.temperature"), zero)
            case Flux(value):
                return cls(zero, one, finite(value, f"{name}.value") * area, zero)
            case Film(h, ambient):
                film = non_negative(h, f"{name}.h") * area
                with np.errstate(divide="ignore"):
                    return cls(film, one, film * finite(ambient, f"{name}.ambient"), 1 / film)
        raise InputError("must be a Fixed, a Flux or a Film.", name)


def _balance(
    inner: _Face, outer: _Face, resistance: Floats, heating: Floats, made: Floats
) -> tuple[Floats, Floats]:
    """The heat that enters the inner face, and the temperature of that face."""
    slope = outer.weight * resistance + outer.slope
    value = outer.value + outer.weight * heating + outer.slope * made
    determinant = inner.weight * slope + inner.slope * outer.weight
    require(
        determinant > 0,
        "outer",
        "leaves no single steady state. Fix a temperature or give a film on one face at least, "
        "and keep some resistance between two fixed temperatures.",
    )
    entering = (outer.weight * inner.value - inner.weight * value) / determinant
    return entering, (slope * inner.value + inner.slope * value) / determinant


def _stack(layers: Sequence[Layer], power: int, scale: Floats, start: Floats) -> list[_Shell]:
    require(len(layers) > 0, "layers", "is empty. Give at least one Layer.")
    shells = []
    for index, layer in enumerate(layers):
        name = f"layers.{index}"
        require(isinstance(layer, Layer), name, "must be a Layer(thickness, conductivity).")
        thickness = non_negative(layer.thickness, f"{name}.thickness")
        conductivity = positive(layer.conductivity, f"{name}.conductivity")
        generation = finite(layer.generation, f"{name}.generation")
        contact = non_negative(layer.contact_resistance, f"{name}.contact_resistance")
        shells.append(_Shell(power, scale, start, thickness, conductivity, generation, contact))
        start = start + thickness
    require(
        shells[0].contact_resistance == 0,
        "layers.0.contact_resistance",
        "has no layer inside it. Give it on the outer of the two layers that touch.",
    )
    return shells


def layered_wall(
    layers: Sequence[Layer], *, inner: Condition, outer: Condition, area: ArrayLike = 1
) -> LayeredBody:
    """A flat wall of layers, each with T = a + b x − q x²/(2k).

    Exact for constant conductivity and generation in each layer.

    Parameters
    ----------
    layers : from the inner face, at x = 0, outwards
    inner, outer : a `Fixed`, a `Flux` or a `Film` on each face
    area : [m²]

    Examples
    --------
    >>> layers = [Layer(0.1, 1), Layer(0.1, 0.04)]
    >>> wall = layered_wall(layers, inner=Film(1 / 0.13, 20), outer=Film(25, 0))
    >>> print(f"{wall.u_value:.6f} W/(m² K), {wall.temperature(0.1):.2f} °C")
    0.361011 W/(m² K), 18.34 °C
    """
    extent = positive(area, "area")
    return LayeredBody(_stack(layers, 0, extent, np.zeros(())), extent, inner, outer)


def layered_cylinder(
    layers: Sequence[Layer],
    *,
    inner_radius: ArrayLike = 0,
    inner: Condition | None = None,
    outer: Condition,
    length: ArrayLike = 1,
) -> LayeredBody:
    """A pipe or a solid cylinder of layers, each with T = a + b ln r − q r²/(4k).

    Exact for constant conductivity and generation in each layer, and insulated ends.

    Parameters
    ----------
    layers : from the inside outwards
    inner_radius : zero for a solid cylinder, which takes no `inner`, [m]
    inner, outer : a `Fixed`, a `Flux` or a `Film` on each face
    length : [m]

    Examples
    --------
    The loss of a thin tube against the thickness of its sheath:

    >>> sheath = Layer(thickness=[0, 0.008, 0.05], conductivity=0.16)
    >>> tube = layered_cylinder([sheath], inner_radius=0.008, inner=Fixed(60), outer=Film(10, 20))
    >>> print(tube.heat_rates["inner"].round(1))
    [20.1 23.8 17.8]
    """
    extent, start = positive(length, "length"), non_negative(inner_radius, "inner_radius")
    return LayeredBody(_stack(layers, 1, 2 * np.pi * extent, start), extent, inner, outer)


def layered_sphere(
    layers: Sequence[Layer],
    *,
    inner_radius: ArrayLike = 0,
    inner: Condition | None = None,
    outer: Condition,
) -> LayeredBody:
    """A hollow or solid sphere of layers, each with T = a + b/r − q r²/(6k).

    Exact for constant conductivity and generation in each layer.

    Parameters
    ----------
    layers : from the inside outwards
    inner_radius : zero for a solid sphere, which takes no `inner`, [m]
    inner, outer : a `Fixed`, a `Flux` or a `Film` on each face

    Examples
    --------
    >>> pellet = layered_sphere([Layer(0.03, 20, generation=4e6)], outer=Fixed(400))
    >>> print(f"{pellet.temperature(0):.1f}")
    430.0
    """
    extent, start = np.ones(()), non_negative(inner_radius, "inner_radius")
    return LayeredBody(_stack(layers, 2, 4 * np.pi * extent, start), extent, inner, outer)
