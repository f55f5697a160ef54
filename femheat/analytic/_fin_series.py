"""Two-dimensional straight and annular fins of constant thickness."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from femheat.analytic._checks import finite, non_negative, positive, require, within
from femheat.analytic._estimate import Estimate
from femheat.analytic._fin_modes import FinModes
from femheat.arrays import Floats

_BOUNDARIES = ("base", "top", "bottom", "tip")
_POINTS_AT_ONCE = 128


@dataclass(frozen=True, kw_only=True)
class _FinSeries:
    """What the straight and the annular fin share."""

    thickness: ArrayLike
    conductivity: ArrayLike
    h: ArrayLike
    conductivity_across: ArrayLike | None = None
    h_top: ArrayLike | None = None
    h_bottom: ArrayLike | None = None
    h_tip: ArrayLike | None = None
    base_temperature: ArrayLike = 1
    base_amplitude: ArrayLike = 0
    ambient: ArrayLike = 0
    generation: ArrayLike = 0


class _Fins:
    """An array of fins, each brought to the units of `FinModes`."""

    def __init__(
        self, fin: _FinSeries, start: Floats, end: Floats, curvature: Floats, width: Floats
    ) -> None:
        w, along = positive(fin.thickness, "thickness"), positive(fin.conductivity, "conductivity")
        across = along
        if fin.conductivity_across is not None:
            across = positive(fin.conductivity_across, "conductivity_across")
        h = non_negative(fin.h, "h")
        bottom, top, tip = (
            h if getattr(fin, name) is None else non_negative(getattr(fin, name), name)
            for name in ("h_bottom", "h_top", "h_tip")
        )
        self._ambient = finite(fin.ambient, "ambient")
        self._start, self._end, self._thickness = start, end, w
        self._unit = w * np.sqrt(along / across)
        self._conductance = width * np.sqrt(along * across)
        groups = np.broadcast_arrays(
            (end - start) / self._unit,
            curvature * self._unit,
            bottom * w / across,
            top * w / across,
            tip * self._unit / along,
            finite(fin.base_temperature, "base_temperature") - self._ambient,
            finite(fin.base_amplitude, "base_amplitude"),
            finite(fin.generation, "generation") * w**2 / across,
        )
        self._groups = np.stack(groups, axis=-1)

    def _modes(self, index: int) -> FinModes:
        return FinModes(*self._groups.reshape(-1, self._groups.shape[-1])[index])

    def heat_rates(self) -> dict[str, Estimate]:
        shape = self._groups.shape[:-1]
        each = [self._modes(index).heat_rates() for index in range(np.prod(shape, dtype=int))]
        rates = np.reshape(each, (*shape, 2, len(_BOUNDARIES)))
        return {
            name: Estimate(*(rates[..., part, column] * self._conductance for part in (0, 1)))
            for column, name in enumerate(_BOUNDARIES)
        }

    def temperature(self, position: ArrayLike, z: ArrayLike, name: str) -> Estimate:
        shape, w = self._groups.shape[:-1], self._thickness
        owner, x, s = np.broadcast_arrays(
            np.arange(np.prod(shape, dtype=int)).reshape(shape),
            (within(position, self._start, self._end, name) - self._start) / self._unit,
            within(z, -w / 2, w / 2, "z") / w + 0.5,
        )
        value, error = np.empty(x.shape), np.empty(x.shape)
        for index in np.unique(owner):
            modes, points = self._modes(index), np.flatnonzero(owner == index)
            for some in np.array_split(points, 1 + points.size // _POINTS_AT_ONCE):
                value.flat[some], error.flat[some] = modes.temperature(x.flat[some], s.flat[some])
        temperature = self._ambient + value
        return Estimate(temperature, error + np.spacing(abs(temperature)))


@dataclass(frozen=True, kw_only=True)
class StraightFinSeries(_FinSeries):
    """The exact field of a straight fin: k_x T_xx + k_z T_zz + q = 0.

    For one h and a uniform base, θ = Σ c cos(2λ z/w) f(x)/f(0), with λ tan λ = h w/(2 k_z),
    c = 2 sin λ/(λ + sin λ cos λ), m = (2λ/w) √(k_z/k_x) and
    f = (h/k_x) sinh m(L − x) + m cosh m(L − x). Valid at any Biot number.

    Parameters
    ----------
    length, depth : L, and the extent along the base, [m]

    The rest are those of `AnnularFinSeries`.

    Examples
    --------
    >>> fin = StraightFinSeries(length=0.1, thickness=0.1, conductivity=5, h=100)
    >>> print(f"{fin.heat_rates['base'].value:.9f} {fin.temperature(0.1, 0.05).value:.9f}")
    9.069112189 0.121333954
    """

    length: ArrayLike
    depth: ArrayLike = 1

    def __post_init__(self) -> None:
        _ = self._fins

    @cached_property
    def _fins(self) -> _Fins:
        zero, length = np.zeros(()), positive(self.length, "length")
        return _Fins(self, zero, length, zero, positive(self.depth, "depth"))

    @cached_property
    def heat_rates(self) -> dict[str, Estimate]:
        """Of "base", "top", "bottom" and "tip", positive into the fin, [W]."""
        return self._fins.heat_rates()

    def temperature(self, x: ArrayLike, z: ArrayLike) -> Estimate:
        """The temperature at x from the base and z from the middle plane, [m]."""
        return self._fins.temperature(x, z, "x")


@dataclass(frozen=True, kw_only=True)
class AnnularFinSeries(_FinSeries):
    """The exact field of an annular fin: k_r (T_rr + T_r/r) + k_z T_zz + q = 0.

    The series is that of `StraightFinSeries` with, for β = h/k_r,
    f = K0(m r) [β I0(m r_t) + m I1(m r_t)] − I0(m r) [β K0(m r_t) − m K1(m r_t)].
    Valid at any Biot number. Results are `Estimate`s, which bound their own error.

    Parameters
    ----------
    base_radius, tip_radius : [m]
    thickness : w; z runs from −w/2 at the bottom to w/2 at the top, [m]
    conductivity : along the fin, [W/(m K)]
    conductivity_across : k_z, where it differs, [W/(m K)]
    h : the film on the top, bottom and tip; it may be zero, [W/(m² K)]
    h_top, h_bottom, h_tip : the film on one of them, where it differs, [W/(m² K)]
    base_temperature, base_amplitude : the base is at T_b + a cos(π z/w), [°C or K]
    ambient : [°C or K]
    generation : q, [W/m³]

    Examples
    --------
    >>> fin = AnnularFinSeries(base_radius=0.25, tip_radius=0.35, thickness=0.1, conductivity=20,
    ...                        conductivity_across=5, h=100, base_temperature=120, ambient=20)
    >>> value, error = fin.heat_rates["base"]
    >>> print(f"{value:.4f} W", error < 1e-8)
    3044.4030 W True
    """

    base_radius: ArrayLike
    tip_radius: ArrayLike

    def __post_init__(self) -> None:
        _ = self._fins

    @cached_property
    def _fins(self) -> _Fins:
        base = positive(self.base_radius, "base_radius")
        tip = positive(self.tip_radius, "tip_radius")
        require(tip > base, "tip_radius", "must be above base_radius.")
        require(tip <= 1e4 * base, "tip_radius", "must be at most 10,000 times base_radius.")
        return _Fins(self, base, tip, 1 / base, 2 * np.pi * base)

    @cached_property
    def heat_rates(self) -> dict[str, Estimate]:
        """Of "base", "top", "bottom" and "tip", positive into the fin, [W]."""
        return self._fins.heat_rates()

    def temperature(self, r: ArrayLike, z: ArrayLike) -> Estimate:
        """The temperature at a radius r and at z from the middle plane, [m]."""
        return self._fins.temperature(r, z, "r")
