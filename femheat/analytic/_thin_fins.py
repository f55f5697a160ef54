"""One-dimensional fins of constant thickness, and tubes that carry them."""

from dataclasses import dataclass
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import choice, finite, non_negative, positive, require, within
from femheat.analytic._conditions import Film
from femheat.analytic._radial import Radial
from femheat.analytic._resistances import cylinder_resistance, radii
from femheat.arrays import Floats

Tip = Literal["convecting", "adiabatic", "corrected"]


class ThinFin:
    """The solution from `thin_straight_fin` or `thin_annular_fin`.

    Attributes
    ----------
    heat_rate : q, into the fin through its base, [W]
    area : A_fin, the surface that sheds heat under the chosen tip, [m²]
    efficiency : q/(h A_fin θ_base)
    effectiveness : q/(h A_base θ_base)
    """

    def __init__(
        self,
        span: tuple[Floats, Floats],
        curvature: Floats,
        base_width: Floats,
        thickness: ArrayLike,
        conductivity: ArrayLike,
        film: Film,
        base_temperature: ArrayLike,
        tip: Tip,
    ) -> None:
        choice(tip, get_args(Tip), "tip")
        w, k = positive(thickness, "thickness"), positive(conductivity, "conductivity")
        h = positive(film.h, "h")
        self._span, self._ambient = span, finite(film.ambient, "ambient")
        self._excess = finite(base_temperature, "base_temperature") - self._ambient
        length = abs(span[1] - span[0]) + (w / 2 if tip == "corrected" else 0)
        tip_ratio = 1 + curvature * length
        require(tip_ratio > 0, "tip", "'corrected' reaches the axis here. Use 'convecting'.")
        tip_width = w * tip_ratio * (tip == "convecting")
        self._tip_film = h / k * (tip == "convecting")
        self._radial = radial = Radial(np.sqrt(2 * h / (k * w)), curvature, length)
        self._at_base = radial.profile(radial.base, self._tip_film)

        gradient = radial.m * radial.profile(radial.base, self._tip_film, 1) / self._at_base
        conductance = k * w * base_width * gradient
        self.heat_rate: Floats = conductance * self._excess
        self.area: Floats = base_width * (length * (1 + tip_ratio) + tip_width)
        self.efficiency: Floats = conductance / (h * self.area)
        self.effectiveness: Floats = k * gradient / h

    def temperature(self, position: ArrayLike) -> Floats:
        """The temperature at a radius, or at a distance from a straight fin's base, [m]."""
        base, tip = self._span
        place = within(position, np.minimum(base, tip), np.maximum(base, tip), "position")
        profile = self._radial.profile(self._radial.at(abs(place - base)), self._tip_film)
        return np.asarray(self._ambient + self._excess * profile / self._at_base)[()]


def thin_straight_fin(
    *,
    length: ArrayLike,
    thickness: ArrayLike,
    conductivity: ArrayLike,
    h: ArrayLike,
    base_temperature: ArrayLike = 1,
    ambient: ArrayLike = 0,
    depth: ArrayLike = 1,
    tip: Tip = "convecting",
) -> ThinFin:
    """A straight fin with one temperature across its thickness.

    θ ∝ m cosh m(L − x) + (h/k) sinh m(L − x), with m² = 2h/(k w). Valid for h w/(2k) well
    below 1. The two edges at the ends of the depth are insulated.

    Parameters
    ----------
    length, thickness, depth : L, the full thickness w, and the extent along the base, [m]
    conductivity : k, [W/(m K)]
    h : [W/(m² K)]
    base_temperature, ambient : [°C or K]
    tip : "convecting", "adiabatic", or "corrected", which is adiabatic at L + w/2

    Examples
    --------
    >>> fin = thin_straight_fin(length=0.05, thickness=0.002, conductivity=100, h=40,
    ...                         tip="adiabatic")
    >>> print(f"{fin.efficiency:.4f}")
    0.7616
    """
    zero = np.zeros(())
    span, width = (zero, positive(length, "length")), positive(depth, "depth")
    film = Film(h, ambient)
    return ThinFin(span, zero, width, thickness, conductivity, film, base_temperature, tip)


def thin_annular_fin(
    *,
    base_radius: ArrayLike,
    tip_radius: ArrayLike,
    thickness: ArrayLike,
    conductivity: ArrayLike,
    h: ArrayLike,
    base_temperature: ArrayLike = 1,
    ambient: ArrayLike = 0,
    tip: Tip = "convecting",
) -> ThinFin:
    """An annular fin with one temperature across its thickness.

    θ = c1 I0(m r) + c2 K0(m r), with m² = 2h/(k w). Valid for h w/(2k) well below 1.

    Parameters
    ----------
    base_radius, tip_radius : a tip inside the base is a ring in a tube's bore, [m]
    thickness : the full thickness w, [m]
    conductivity : k, [W/(m K)]
    h : [W/(m² K)]
    base_temperature, ambient : [°C or K]
    tip : "convecting", "adiabatic", or "corrected", which is adiabatic w/2 beyond the tip

    Examples
    --------
    >>> fin = thin_annular_fin(base_radius=0.025, tip_radius=0.04, thickness=0.004,
    ...                        conductivity=240, h=40, base_temperature=200, ambient=20)
    >>> print(f"{fin.heat_rate:.1f} W, {fin.efficiency:.3f}, {fin.effectiveness:.2f}")
    50.8 W, 0.990, 11.23
    """
    base, end = positive(base_radius, "base_radius"), positive(tip_radius, "tip_radius")
    require(end != base, "tip_radius", "equals base_radius. Give the fin a length.")
    curvature, width, film = np.sign(end - base) / base, 2 * np.pi * base, Film(h, ambient)
    return ThinFin(
        (base, end), curvature, width, thickness, conductivity, film, base_temperature, tip
    )


def overall_surface_efficiency(
    fin_efficiency: ArrayLike, fin_area: ArrayLike, total_area: ArrayLike
) -> Floats:
    """The efficiency of fins and the bare surface between them, 1 − (N A_fin/A_total)(1 − η).

    Valid when both have the same h, and the bare surface is at the fins' base temperature.

    Parameters
    ----------
    fin_efficiency : η
    fin_area : N A_fin, of all the fins together, [m²]
    total_area : A_total, fins and bare surface, [m²]

    Examples
    --------
    >>> print(f"{overall_surface_efficiency(0.8, fin_area=9, total_area=10):.2f}")
    0.82
    """
    share = non_negative(fin_area, "fin_area") / positive(total_area, "total_area")
    require(share <= 1, "total_area", "is below fin_area. It must include the fins.")
    return 1 - share * (1 - non_negative(fin_efficiency, "fin_efficiency"))


@dataclass(frozen=True)
class Fins:
    """The annular fins on one side of a tube: radial `length` and full `thickness`, [m]."""

    length: ArrayLike
    thickness: ArrayLike


class FinnedTube:
    """A tube between two fluids, with annular fins on both sides, either or neither.

    R = 1/(η_o h A)_inner + ln(r2/r1)/(2π k L) + 1/(η_o h A)_outer. Valid for thin fins,
    here with convecting tips, on a wall whose faces are each at one temperature.

    Parameters
    ----------
    inner_radius, outer_radius, length : of the tube, [m]
    pitch : from one fin to the next, [m]
    conductivity : of the tube and its fins, [W/(m K)]
    inner, outer : the `Film` on each side
    inside_fins, outside_fins : `Fins`, or None for a bare side

    Attributes
    ----------
    heat_rates : of "inner" and "outer", positive into the metal, [W]
    resistances : of "inner", "wall" and "outer", [K/W]
    areas, surface_efficiencies : A_total, [m²], and η_o of "inner" and "outer"
    u_value : per length of tube, [W/(m K)]

    Examples
    --------
    >>> tube = FinnedTube(inner_radius=0.022, outer_radius=0.025, pitch=0.008, conductivity=240,
    ...                   inner=Film(5000, 200), outer=Film(40, 20),
    ...                   outside_fins=Fins(length=0.015, thickness=0.004))
    >>> print(f"{tube.surface_efficiencies['outer']:.3f}")
    0.991
    """

    def __init__(
        self,
        *,
        inner_radius: ArrayLike,
        outer_radius: ArrayLike,
        pitch: ArrayLike,
        conductivity: ArrayLike,
        inner: Film,
        outer: Film,
        inside_fins: Fins | None = None,
        outside_fins: Fins | None = None,
        length: ArrayLike = 1,
    ) -> None:
        bore, skin = radii(inner_radius, outer_radius)
        spacing, extent = positive(pitch, "pitch"), positive(length, "length")
        self.resistances = {"wall": cylinder_resistance(bore, skin, conductivity, extent)}
        self.areas: dict[str, Floats] = {}
        self.surface_efficiencies: dict[str, Floats] = {}
        for side, film, name, fins, radius, direction in (
            ("inner", inner, "inside_fins", inside_fins, bore, -1),
            ("outer", outer, "outside_fins", outside_fins, skin, 1),
        ):
            require(isinstance(film, Film), side, "must be a Film(h, ambient).")
            h = positive(film.h, f"{side}.h")
            area = 2 * np.pi * radius * spacing
            efficiency: Floats = np.ones(())[()]
            if fins is not None:
                w = positive(fins.thickness, f"{name}.thickness")
                tip = radius + direction * positive(fins.length, f"{name}.length")
                require(w < spacing, f"{name}.thickness", "leaves no gap. Keep it below pitch.")
                require(tip > 0, f"{name}.length", "closes the bore. Keep it below inner_radius.")
                fin = thin_annular_fin(
                    base_radius=radius, tip_radius=tip, thickness=w, conductivity=conductivity, h=h
                )
                area = fin.area + 2 * np.pi * radius * (spacing - w)
                efficiency = overall_surface_efficiency(fin.efficiency, fin.area, area)
            self.areas[side], self.surface_efficiencies[side] = area * extent / spacing, efficiency
            self.resistances[side] = 1 / (efficiency * h * self.areas[side])
        total = self.resistances["inner"] + self.resistances["wall"] + self.resistances["outer"]
        drop = finite(inner.ambient, "inner.ambient") - finite(outer.ambient, "outer.ambient")
        self.heat_rates: dict[str, Floats] = {"inner": drop / total, "outer": -drop / total}
        self.u_value: Floats = 1 / (total * extent)
