"""The fins among which the best is sought: smooth, never thickening, and of one volume.

The thickness is a polynomial in Bernstein's form whose coefficients fall from base to tip. Such a
curve falls too, and cannot ripple. A model states it as a spline through points of the curve.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import comb
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.shapes.profiles import fin_span, fin_thickness, profile_breaks
from femheat.model.fields import BareUnits
from femheat.model.geometry.shapes import AnnularFin, StraightFin
from femheat.model.model import Model, bare_units
from femheat.model.node import shown, stated_keys
from femheat.model.values import Quantity
from femheat.study.varied import refused_as
from femheat.text import units

AnyFin = AnnularFin | StraightFin
SIZES = ("base_thickness", "tip_thickness", "length")
# Thinner is nearly always better, so the tip needs a limit. This part of the base's is the default.
THINNEST_TIP = 0.05
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(8)
_TOUCHING = 1e-6
_LEAST_PIECES = 16
_STUBBY = 0.25  # the base's thickness over the length


def fin_of(model: Model) -> AnyFin:
    """A model's geometry, if it is a fin."""
    if not isinstance(model.geometry, AnnularFin | StraightFin):
        reason = f"must be annular_fin or straight_fin to be optimised, not {model.geometry.type}."
        raise InputError(reason, "geometry.type")
    return model.geometry


def fin_sizes(fin: AnyFin, bare: BareUnits) -> Floats:
    """A fin's `SIZES`, in metres."""
    start, end = fin_span(fin, bare)
    base = bare.metres(fin.base_thickness)
    return np.array([base, bare.metres(fin.tip_thickness, base), end - start])


def fin_volume(fin: AnyFin, bare: BareUnits) -> float:
    """A fin's volume in m³, by Gauss's rule on each polynomial piece of its profile."""
    thickness, (start, end) = fin_thickness(fin, bare), fin_span(fin, bare)
    stations = profile_breaks(fin, thickness)
    halves = np.diff(stations)[:, None] / 2
    along = stations[:-1, None] + halves * (1 + _NODES)
    radius = start + along * (end - start)
    width = bare.metres(fin.depth) if isinstance(fin, StraightFin) else 2 * np.pi * radius
    return float((end - start) * np.sum(halves * _WEIGHTS * width * thickness(along)))


def _in_si(value: Any, name: str, bare: BareUnits) -> float:
    if value is None:
        raise InputError("needs both a least and a greatest value.", name)
    kind = units.VOLUME if name == "volume" else units.LENGTH
    with refused_as(name):
        return bare.si(Quantity(kind, "positive").validate(value), kind)


def _range(value: Any, name: str, own: float, bare: BareUnits) -> tuple[float, float] | None:
    """A size's least and greatest value in metres, or None if it is left free."""
    word = value.strip().lower() if isinstance(value, str) else None
    if word == "free" and name == "base_thickness":
        reason = "cannot be free: the fin would spread into a coat on its wall. Give a range."
        raise InputError(reason, name)
    if word == "free":
        return None
    if word == "fixed":
        if own == 0:
            raise InputError("is 0 in the case. Give a small thickness instead.", name)
        return own, own
    ends = value if isinstance(value, tuple | list) else (value, value)
    if len(ends) != 2 or value is None:
        reason = f'must be "fixed", "free", a length or a pair of lengths, not {shown(value)}.'
        raise InputError(reason, name)
    low, high = (_in_si(end, name, bare) for end in ends)
    if low > high:
        raise InputError("must give the lower limit first. Swap them.", name)
    return low, high


@dataclass(frozen=True)
class Family:
    """The fins of one volume within limits on their `SIZES`.

    A fin is a point: the logarithms of its sizes, then the polynomial's inner coefficients, each
    from 0 for the tip's thickness to 1 for the base's. Degree 1 has none, and is a straight taper.
    """

    model: Model
    volume: float
    limits: Floats  # a row for each size, with its least and greatest value in metres
    degree: int

    @classmethod
    def stated(cls, model: Model, sizes: tuple[Any, ...], volume: Any, degree: int) -> "Family":
        """The family that a user's limits describe."""
        fin, bare = fin_of(model), bare_units(model)
        own = fin_sizes(fin, bare)
        content = fin_volume(fin, bare) if volume is None else _in_si(volume, "volume", bare)
        base, tip, length = (_range(*each, bare) for each in zip(sizes, SIZES, own, strict=True))
        assert base is not None
        tip = tip or (min(THINNEST_TIP * base[0], own[1] or np.inf), base[1])
        if tip[0] > base[1] * (1 + 1e-12):
            reason = "must not be above the base's thickness: the fin thins towards its tip."
            raise InputError(reason, "tip_thickness")
        limits = [(max(base[0], tip[0]), base[1]), (tip[0], min(tip[1], base[1]))]
        family = cls(model, content, np.array([*limits, length or (own[2], own[2])]), degree)
        family = family if length else family.of_any_length()
        if not family.is_possible():
            least, most = map(family.volume_at, family.corners)
            raise InputError(
                f"smooth fins within these limits hold {least:.6g} to {most:.6g} m³, not "
                f"{content:.6g} m³. Free the length, or widen a range of thickness.",
                "volume",
            )
        return family

    def of_any_length(self) -> "Family":
        """The same, with limits on the length that no fin of this volume reaches."""
        fin, bare = fin_of(self.model), bare_units(self.model)
        areas = self.volume / np.array([2 * self.limits[0, 1], self.limits[1, 0] / 2])
        if isinstance(fin, StraightFin):
            lengths = areas / bare.metres(fin.depth)
        else:
            radius = bare.metres(fin.base_radius)
            lengths = areas / np.pi / (radius + np.sqrt(radius**2 + areas / np.pi))
        return replace(self, limits=np.vstack([self.limits[:2], lengths]))

    def tapers(self) -> "Family":
        """The straight tapers within the limits; of any length, if none of them has the volume."""
        tapers = replace(self, degree=1)
        return tapers if tapers.is_possible() else tapers.of_any_length()

    @property
    def corners(self) -> Floats:
        """The points of the smallest and of the largest fin within the limits."""
        return np.vstack([np.log(self.limits), np.tile([0.0, 1.0], (self.degree - 1, 1))]).T

    def is_possible(self) -> bool:
        """Whether any fin within the limits has the volume."""
        least, most = map(self.volume_at, self.corners)
        return least * (1 - 1e-9) <= self.volume <= most * (1 + 1e-9)

    def has_choice(self) -> bool:
        """Whether more than one fin within the limits has the volume."""
        low, high = self.corners
        slack = min(abs(self.excess(low)), abs(self.excess(high)))
        return bool(np.count_nonzero(high > low) > 1 and slack > 1e-8)

    def descents(self) -> Floats:
        """A matrix that gives no negative entry for the point of a fin that never thickens."""
        rows = np.eye(self.degree + 2)
        return np.vstack([rows[0] - rows[1], rows[3:-1] - rows[4:]])

    def starts(self, sizes: Floats) -> list[Floats]:
        """Points to search from: a taper of about these sizes, and the same with extreme tips.

        A blunt fin and a sharp one may each be better than all the fins between them. A stubby fin
        gains surface from a step, so it also starts with one in the middle, and one at each end.
        """
        falling = np.linspace(1, 0, self.degree + 1)[1:-1]
        base, tip, length = np.log(np.clip(sizes, *self.limits.T))
        tips: list[float] = [tip]
        for end in np.log(self.limits[1]):
            if abs(np.array(tips) - end).min() > 0.1:
                tips.append(end)
        points = [[base, one, length, *falling] for one in tips]
        if self.degree > 2 and base - length > np.log(_STUBBY):
            steps = np.heaviside(falling - 0.5, 0.5), np.full_like(falling, 0.5)
            points += [[base, min(tips), length, *shares] for shares in steps]
        return [self.fitted(np.array(point)) for point in points]

    def fitted(self, point: Floats) -> Floats:
        """A point nearby that keeps every limit and has the volume."""
        from scipy.optimize import brentq

        low, high = self.corners
        point = np.where(point < low + _TOUCHING, low, point)
        point = np.where(point > high - _TOUCHING, high, point)
        point[:2], point[3:] = np.minimum.accumulate(point[:2]), np.minimum.accumulate(point[3:])
        excess = self.excess(point)
        if abs(excess) < 1e-12:
            return point
        corner: Floats = high if excess < 0 else low
        # By the length alone if that will do, so that a thickness on its bound stays there.
        stretched = np.array([*point[:2], corner[2], *point[3:]])
        if low[2] < point[2] < high[2] and self.excess(stretched) * excess < 0:
            corner = stretched
        elif self.excess(corner) * excess >= 0:
            return corner
        share = brentq(lambda s: self.excess(point + s * (corner - point)), 0, 1, xtol=1e-14)
        return point + float(share) * (corner - point)

    def excess(self, point: Floats) -> float:
        """The logarithm of a fin's volume over the family's."""
        return float(np.log(self.volume_at(point) / self.volume))

    def volume_at(self, point: Floats) -> float:
        """A fin's volume in m³."""
        return fin_volume(self.fin_at(point), bare_units(self.model))

    def fin_at(self, point: Floats, final: bool = False) -> AnyFin:
        """A fin as a model states it, tidied for a case file if it is `final`."""
        fin, bare, digits = fin_of(self.model), bare_units(self.model), 10 if final else 17

        def stated(metres: float) -> float:
            return float(f"{bare.bare(metres, units.LENGTH):.{digits}g}")

        base, tip, length = np.exp(point[:3])
        keys: dict[str, Any] = {"base_thickness": stated(base), "tip_thickness": stated(tip)}
        if final and isinstance(fin.base_thickness, str):  # or a thick one looks like a slip
            keys = {key: f"{size:.10g} {bare.length_unit}" for key, size in keys.items()}
        if isinstance(fin, StraightFin):
            keys["length"] = stated(length)
        else:  # the length, not the radius, must keep its digits
            radius = bare.bare(bare.metres(fin.base_radius), units.LENGTH) + stated(length)
            keys["tip_radius"] = float(f"{radius:.{max(digits, 15)}g}")
            if fin.tip_diameter is not None:
                keys["tip_diameter"] = 2 * keys.pop("tip_radius")
        degree, powers = self.degree, np.arange(self.degree + 1)
        along = np.linspace(0, 1, max(2 * degree, _LEAST_PIECES) + 1)[1:-1, None]
        weights = np.array([1, *point[3:], 0]) * [comb(degree, power) for power in powers]
        shares = (along**powers * (1 - along) ** (degree - powers)) @ weights
        thicknesses = [stated(tip + (base - tip) * share) for share in shares]
        # The search takes even a taper as a spline, since its pieces are the cells of the mesh.
        spline = {"type": "spline", "thicknesses": thicknesses}
        keys["profile"] = "taper" if final and degree == 1 else spline
        return type(fin)(**stated_keys(fin) | keys)

    def bounds_reached(self, point: Floats) -> Iterator[str]:
        """A sentence for each limit that holds a fin back."""
        bare = bare_units(self.model)
        for name, size, ends in zip(SIZES, point[:3], np.log(self.limits), strict=True):
            for side, end in zip(("lower", "upper"), ends, strict=True):
                if ends[1] - ends[0] > _TOUCHING and abs(size - end) < _TOUCHING:
                    limit = f"{bare.bare(np.exp(end), units.LENGTH):.6g} {bare.length_unit}"
                    yield f"The {name.replace('_', ' ')} sits on its {side} bound, {limit}."
        inner = point[3:]
        abrupt = len(inner) and np.all(np.minimum(inner, 1 - inner) < _TOUCHING)
        if abrupt and point[0] - point[1] > _TOUCHING:
            yield (
                f"The profile falls as abruptly as degree {self.degree} allows. "
                "A higher degree may shed more."
            )
