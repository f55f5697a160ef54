"""The thickness of a fin along its length."""

from collections.abc import Callable

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.curved_edges import SAMPLES, fit_curves
from femheat.geometry.meshing.curve_nodes import Curve
from femheat.model.fields import BareUnits
from femheat.model.geometry.shapes import AnnularFin, StraightFin

Thickness = Callable[[Floats], Floats]

# A polynomial may miss the profile by this share of the thickness there, plus the base's round-off.
_MISFIT, _ROUND_OFF = 1e-13, 4e-15
_MOST_TAPER = 4.0  # from one end of a cell to the other; more would distort its mapping
_MOST_HALVINGS, _MOST_BREAKS = 30, 1000  # what still misfits then counts as shape error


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
    if tip == base:
        return lambda s: np.full(np.shape(s), base)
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


def fin_face(fin: AnnularFin | StraightFin, bare: BareUnits) -> tuple[Curve, Floats]:
    """The upper face from base to tip, and the parameters at which to cut it into cells' sides."""
    start, end = fin_span(fin, bare)
    thickness = fin_thickness(fin, bare)
    base = bare.metres(fin.base_thickness)
    tip = bare.metres(fin.tip_thickness, default=base)

    def by_length(s: Floats) -> Floats:
        return np.stack([start * (1 - s) + end * s, thickness(s) / 2], axis=-1)

    def by_thickness(s: Floats) -> Floats:
        left = (1 - s) ** round(1 / (fin.profile.exponent or 1))
        return np.stack([start * left + end * (1 - left), base * (1 - s) / 2], axis=-1)

    if fin.profile.type == "power" and tip == 0:
        # By its thickness, a blunt tip is a polynomial; by its length it has an infinite slope.
        return by_thickness, np.array([0.0, 0.5, 1.0])
    return by_length, profile_breaks(fin, thickness)


def profile_breaks(fin: AnnularFin | StraightFin, thickness: Thickness) -> Floats:
    """Fractions of the length between which the profile is one mild polynomial."""
    breaks = np.linspace(0, 1, len(fin.profile.thicknesses or ()) + 2)
    for _ in range(_MOST_HALVINGS):
        start, end = breaks[:-1, None], breaks[1:, None]
        values = thickness(start * (1 - SAMPLES) + end * SAMPLES)
        _, misfit = fit_curves(values[..., None])
        thinnest, thickest = values.min(axis=1), values.max(axis=1)
        is_rough = misfit > _MISFIT * thickest + _ROUND_OFF * values.max()
        is_steep = (thickest > _MOST_TAPER * thinnest) & (thinnest > 0)
        split = is_rough | is_steep
        if not split.any() or len(breaks) > _MOST_BREAKS:
            break
        breaks = np.sort(np.append(breaks, (start + end)[split] / 2))
    return breaks
