"""The jacketed stirred tank, with each model of the wall between its two fluids."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, get_args

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import choice, finite, non_negative, positive
from femheat.analytic._hyperbolic import Numbers, cosech
from femheat.analytic._laplace import invert
from femheat.analytic._radial import Radial
from femheat.arrays import Floats

WallModel = Literal["conducting", "two_node", "overall", "films", "lumped", "thick", "cylindrical"]


@dataclass(frozen=True, kw_only=True)
class StirredFluid:
    """A stirred volume: ρ V c dT/dt = F ρ c (T_in − T) + power + the heat from the wall.

    Parameters
    ----------
    volume, density, specific_heat : [m³], [kg/m³], [J/(kg K)]
    h : its film on the wall, [W/(m² K)]
    initial : [°C or K]
    flow, inlet : F, [m³/s], and T_in, which is `initial` unless given
    power : [W]
    """

    volume: ArrayLike
    density: ArrayLike
    specific_heat: ArrayLike
    h: ArrayLike
    initial: ArrayLike
    flow: ArrayLike = 0
    inlet: ArrayLike | None = None
    power: ArrayLike = 0


@dataclass(frozen=True, kw_only=True)
class TankWall:
    """The wall of an upright cylindrical tank.

    Parameters
    ----------
    inner_radius, height, thickness : R, the wetted height L, and l, [m]
    conductivity, density, specific_heat : [W/(m K)], [kg/m³], [J/(kg K)]
    initial : [°C or K]
    bottom : whether the jacket also covers a flat bottom, of area π R²
    """

    inner_radius: ArrayLike
    height: ArrayLike
    thickness: ArrayLike
    conductivity: ArrayLike
    density: ArrayLike
    specific_heat: ArrayLike
    initial: ArrayLike
    bottom: bool = True


class TankHistory(NamedTuple):
    """The two fluids' temperatures, and the heat into the wall by "inner" and "outer", [W]."""

    tank: Floats
    jacket: Floats
    heat_rates: dict[str, Floats]


class _Path(NamedTuple):
    """A piece of wall in the Laplace domain: a store on each face and a link between them.

    The link's conductance is `passed`/`blocked`, so that either may be zero.
    """

    areas: tuple[Numbers, Numbers]
    stores: tuple[Numbers, Numbers]
    passed: Numbers
    blocked: Numbers


def _paths(wall: TankWall, model: WallModel, s: Numbers) -> list[_Path]:
    """The side, and the bottom in parallel with it."""
    radius, height, thickness, k, density, specific_heat = (
        positive(getattr(wall, name), f"wall.{name}")[..., None]
        for name in (
            *("inner_radius", "height", "thickness"),
            *("conductivity", "density", "specific_heat"),
        )
    )
    p, zero, one = np.sqrt(s * density * specific_heat / k), np.zeros(()), np.ones(())

    def flat(area: Numbers) -> _Path:
        store: Numbers = zero
        passed: Numbers = k * area / thickness
        if model in ("conducting", "cylindrical"):
            store = k * area * p * np.tanh(p * thickness / 2)
            passed = k * area * p * cosech(p * thickness)
        elif model in ("two_node", "lumped"):
            store = s * density * specific_heat * area * thickness / 2
        blocked = zero if model in ("films", "lumped") else one
        return _Path((area, area), (store, store), passed, blocked)

    inside, outside = 2 * np.pi * radius * height, 2 * np.pi * (radius + thickness) * height
    if model == "thick":
        blocked = np.log1p(thickness / radius)
        side = _Path((inside, outside), (zero, zero), 2 * np.pi * k * height, blocked)
    elif model == "cylindrical":
        radial = Radial(p, 1 / radius, thickness)
        base, tip = radial.base, radial.tip
        passed, blocked = (
            k * p * outside * radial.cross(tip, 0, tip, 1),
            radial.cross(base, 0, tip, 0),
        )
        inner_store = (k * p * inside * radial.cross(base, 1, tip, 0) - passed) / blocked
        outer_store = (k * p * outside * radial.cross(base, 0, tip, 1) - passed) / blocked
        side = _Path((inside, outside), (inner_store, outer_store), passed, blocked)
    else:
        side = flat(inside)
    return [side, flat(np.pi * radius**2)] if wall.bottom else [side]


def _with_films(path: _Path, films: list[Floats]) -> Numbers:
    """A path and its films as the fluids see it: a store for each, and a link between them."""
    inner, outer = (1 / (h * area) for h, area in zip(films, path.areas, strict=True))
    inner_load, outer_load = inner * path.stores[0], outer * path.stores[1]
    inner_share, outer_share = 1 / (1 + inner_load), 1 / (1 + outer_load)
    link = path.passed / (path.blocked + path.passed * (inner * inner_share + outer * outer_share))
    link = link * inner_share * outer_share
    skew = link * (outer_load - inner_load)
    stores = (path.stores[0] + skew) * inner_share, (path.stores[1] - skew) * outer_share
    return np.stack(np.broadcast_arrays(*stores, link), axis=-1)


def _balance(fluid: StirredFluid, name: str, datum: Floats, s: Numbers) -> tuple[Numbers, Numbers]:
    """(a, b) such that a (T − datum) = b − the heat into the wall."""
    heat = positive(fluid.density, f"{name}.density")
    heat = heat * positive(fluid.specific_heat, f"{name}.specific_heat")
    capacity = heat * positive(fluid.volume, f"{name}.volume")
    feed = heat * non_negative(fluid.flow, f"{name}.flow")
    initial = finite(fluid.initial, f"{name}.initial")
    inlet = initial if fluid.inlet is None else finite(fluid.inlet, f"{name}.inlet")
    supply = feed * (inlet - datum) + finite(fluid.power, f"{name}.power")
    stored = capacity * (initial - datum)
    return capacity[..., None] * s + feed[..., None], stored[..., None] + supply[..., None] / s


def jacketed_tank(
    time: ArrayLike,
    *,
    tank: StirredFluid,
    jacket: StirredFluid,
    wall: TankWall,
    model: WallModel = "conducting",
) -> TankHistory:
    """The history of a stirred tank and its stirred jacket, exact for the chosen wall model.

    Valid for constant properties, flows and inlets. The first five models take the wall as flat,
    with the inner area A:

    - "conducting": it conducts and stores, ρ c ∂T/∂t = k ∂²T/∂x²
    - "two_node": a node on each face holds half its capacity, and k A/l joins them
    - "overall": it stores nothing, and 1/U = 1/h + l/k + 1/h_c
    - "films": the same without l/k
    - "lumped": it stores, at one temperature
    - "thick": it stores nothing; the side, ln(R_c/R)/(2π k L), is in parallel with the bottom,
      l/(k π R²), each between its own two films
    - "cylindrical": as "thick", but both conduct and store. It is exact without a bottom.

    Parameters
    ----------
    time : [s]
    tank, jacket : the fluids inside and outside the wall
    wall : its size, material and initial temperature

    Examples
    --------
    >>> tank = StirredFluid(volume=0.94, density=1000, specific_heat=4180, h=1200, initial=20,
    ...                     flow=2e-4, inlet=15)
    >>> jacket = StirredFluid(volume=0.15, density=970, specific_heat=4200, h=2500, initial=20,
    ...                       flow=1.5e-3, inlet=90)
    >>> wall = TankWall(inner_radius=0.5, height=1.2, thickness=0.012, conductivity=16,
    ...                 density=8000, specific_heat=500, initial=20, bottom=False)
    >>> history = jacketed_tank([600, 3600], tank=tank, jacket=jacket, wall=wall,
    ...                         model="cylindrical")
    >>> print(history.tank.round(3))
    [30.393 56.868]
    """
    choice(model, get_args(WallModel), "model")
    datum = finite(wall.initial, "wall.initial")
    films = [positive(tank.h, "tank.h")[..., None], positive(jacket.h, "jacket.h")[..., None]]

    def transform(s: Numbers) -> Numbers:
        side, *others = (_with_films(path, films) for path in _paths(wall, model, s))
        inner_store, outer_store, link = np.moveaxis(sum(others, side), -1, 0)
        inner, inner_supply = _balance(tank, "tank", datum, s)
        outer, outer_supply = _balance(jacket, "jacket", datum, s)
        inner, outer = inner + inner_store, outer + outer_store
        determinant = inner * outer + link * (inner + outer)
        mixed = link * (inner_supply + outer_supply)
        inside = (inner_supply * outer + mixed) / determinant
        outside = (outer_supply * inner + mixed) / determinant
        through = link * (inner_supply * outer - outer_supply * inner) / determinant
        heats = inner_store * inside + through, outer_store * outside - through
        return np.stack([inside, outside, *heats])

    # The floor gives the limit at t = 0 to round-off.
    inside, outside, inner, outer = invert(
        transform, np.maximum(non_negative(time, "time"), 1e-30)
    ).value
    return TankHistory(datum + inside, datum + outside, {"inner": inner, "outer": outer})
