"""A fin from its dimensionless groups."""

import math
from collections.abc import Mapping
from numbers import Real
from typing import Any

from femheat.errors import InputError
from femheat.model.conditions import Convection, Temperature
from femheat.model.geometry.shapes import AnnularFin, StraightFin
from femheat.model.model import Model
from femheat.model.node import shown
from femheat.model.physics import Material
from femheat.model.values import Formula


def fin_from_groups(
    *,
    aspect: float,
    biot: float,
    conductivity_ratio: float = 1.0,
    radius_ratio: float | None = None,
    tip_ratio: float = 1.0,
    profile: Mapping[str, Any] | None = None,
    biot_bottom: float | None = None,
    biot_tip: float | None = None,
    amplitude: float = 0.0,
    generation: float = 0.0,
) -> Model:
    """The model of an orthotropic fin, scaled so that its results are dimensionless.

    The fin has length L and base thickness w, and conducts with k1 along and k2 across itself.
    Its base is at T_b + a cos(π z/w). In the solution:

    - coordinates are in units of L, and temperatures are θ = (T − T∞)/(T_b − T∞)
    - heat rates are Q = q' α/(2 k1 (T_b − T∞)), with q' per length of the base's circumference;
      all that the fin sheds is `heat_rates.base` plus `generation`
    - the probe `corner` is where the top meets the tip

    Parameters
    ----------
    aspect : α = 2L/w
    biot : Bi_u = h_u w/(2 k2), of the top
    conductivity_ratio : K = k1/k2
    radius_ratio : r_b/L of an annular fin; without it the fin is straight
    tip_ratio : the tip's thickness over w
    profile : as in a case file, such as `{"type": "power", "exponent": 2}`
    biot_bottom : Bi_d = h_d w/(2 k2); by default the top's
    biot_tip : Bi_t = h_t L/k1; by default Bi_u α/K, which is the top's film
    amplitude : A = a/(T_b − T∞)
    generation : Q* = q L²/(k1 (T_b − T∞))

    Examples
    --------
    >>> import femheat as fh
    >>> fin = fin_from_groups(aspect=2, biot=1, conductivity_ratio=4, radius_ratio=2.5)
    >>> print(f"Q = {fh.solve(fin).heat_rates.base:.3f}")
    Q = 0.969
    """
    aspect = _group("aspect", aspect, "positive")
    ratio = _group("conductivity_ratio", conductivity_ratio, "positive")
    top = _group("biot", biot, "non-negative")
    bottom = top if biot_bottom is None else _group("biot_bottom", biot_bottom, "non-negative")
    tip = top * aspect / ratio if biot_tip is None else _group("biot_tip", biot_tip, "non-negative")
    thickness = 2 / aspect
    tip_thickness = thickness * _group("tip_ratio", tip_ratio, "non-negative")

    # These scales are not those of a real fin. With a unit, they are not taken for slips.
    sizes: dict[str, Any] = {
        "base_thickness": f"{thickness:.17e} m",
        "tip_thickness": f"{tip_thickness:.17e} m",
        "profile": profile or {},
    }
    geometry: AnnularFin | StraightFin
    if radius_ratio is None:
        start, circumference = 0.0, 1.0
        geometry = StraightFin(length=1.0, **sizes)
    else:
        start = _group("radius_ratio", radius_ratio, "positive")
        circumference = 2 * math.pi * start
        geometry = AnnularFin(base_radius=start, tip_radius=start + 1, **sizes)
    along = aspect / (2 * circumference)  # makes one watt one unit of Q
    across = along / ratio

    amplitude, axis = _group("amplitude", amplitude), "z" if geometry.axisymmetric else "y"
    base = Formula(formula=f"1 + {amplitude!r}*cos(pi*{axis}/{thickness!r})") if amplitude else 1.0
    films = {"top": top * across * aspect, "bottom": bottom * across * aspect, "tip": tip * along}
    material = Material(
        conductivity=[f"{k:.17e} W/(m K)" for k in (along, across)],
        generation=_group("generation", generation) * along,
    )
    cooling = [Convection(name=face, on=(face,), h=h, ambient=0.0) for face, h in films.items()]
    return Model(
        geometry=geometry,
        materials={"fin": material},
        boundaries=(Temperature(on=("base",), value=base), *cooling),
        probes={"corner": (start + 1, tip_thickness / 2)},
    )


def _group(name: str, value: object, sign: str = "finite") -> float:
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    allowed = {"finite": True, "positive": number > 0, "non-negative": number >= 0}[sign]
    if not (allowed and math.isfinite(number)):
        raise InputError(f"must be a {sign} number, not {shown(value)}.", name)
    return number
