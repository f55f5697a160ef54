"""The thickness of a fin along its length."""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.curved_edges import SAMPLES, fit_curves
from femheat.model.fields import BareUnits
from femheat.model.shapes import AnnularFin, StraightFin

Thickness = Callable[[Floats], Floats]


def fin_span(fin: AnnularFin | StraightFin, bare: BareUnits) -> tuple[float, float]:
    """The first coordinate at the base and at the tip, in metres."""
    if isinstance(fin, AnnularFin):
        return bare.metres(fin.base_radius), bare.metres(fin.tip_radius)
    return 0.0, bare.metres(fin.length)


def fin_thickness(fin: AnnularFin | StraightFin, bare: BareUnits) -> Thickness:
    """The thickness in metres, as a function of the fraction of the way from base to tip."""
    start, end = fin_span(fin, bare)
    base = bare.metres(fin.base_thickness)
    tip = bare.metres(fin.tip_thickness, default=base)
    exponent = fin.profile.exponent or 1.0
    if fin.profile.type == "spline":
        return _spline([base, *map(bare.metres, fin.profile.thicknesses or ()), tip])
    if fin.profile.type == "offset_power":
        if start == 0 and exponent < 0:
            reason = "must be positive on a straight fin, whose base is at x = 0."
            raise InputError(reason, "profile.exponent")

        # Through log1p and expm1, which keep their digits when the radius is large.
        def rise(s: Floats) -> Floats:
            if start == 0:
                return s**exponent
            gained: Floats = np.expm1(exponent * np.log1p(s * (end - start) / start))
            return gained

        whole = rise(np.ones(1))[0]
        return lambda s: np.where(s == 1, tip, base + (tip - base) * rise(s) / whole)
    if tip == 0 and not (0 < exponent <= 1 and abs(1 / exponent - round(1 / exponent)) < 1e-9):
        raise InputError(
            "a power profile can end in a point only with an exponent of 1, 1/2, 1/3 and so on: "
            "any other tip cannot be resolved. Give a small thickness, such as a thousandth of "
            "the base's.",
            "tip_thickness",
        )
    return lambda s: base * (1 - s + s * (tip / base) ** (1 / exponent)) ** exponent


def _spline(thicknesses: list[float]) -> Thickness:
    from scipy.interpolate import PchipInterpolator

    # Shape-preserving, so that it never dips below the stated thicknesses.
    curve = PchipInterpolator(np.linspace(0, 1, len(thicknesses)), thicknesses)
    return lambda s: np.where(s == 1, thicknesses[-1], curve(s))


def profile_stations(fin: AnnularFin | StraightFin, thickness: Thickness) -> Floats:
    """Fractions of the length between which the profile is one mild polynomial."""
    stations = np.linspace(0, 1, len(fin.profile.thicknesses or ()) + 2)
    for _ in range(30):
        start, end = stations[:-1, None], stations[1:, None]
        along = start * (1 - SAMPLES) + end * SAMPLES
        values = thickness(along)
        _, misfit = fit_curves(values[..., None])
        thinnest, thickest = values.min(axis=1), values.max(axis=1)
        split = (misfit > 1e-13 * thickest + 4e-15 * values.max()) | (
            (thickest > 4 * thinnest) & (thinnest > 0)
        )
        if not split.any() or len(stations) > 1000:
            break
        stations = np.sort(np.append(stations, (start + end)[split] / 2))
    return stations
