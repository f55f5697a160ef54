"""What a user may ask of a picture, checked and turned into the units that it is drawn in."""

from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError, suggest
from femheat.model.model import Model, bare_units
from femheat.model.node import refusals_under, shown
from femheat.model.values import Quantity
from femheat.output.pictures.window import window_corners
from femheat.results.display import units_for
from femheat.text import units

DOTS_PER_INCH = 120
EXTREMES = ("coldest", "hottest")
_PIXELS = (400, 4000)  # a smaller picture has no room for its labels
_MOST_LEVELS = 100
_MOST_PLANES = 20

Plane = tuple[int, float | None]  # the axis that it is normal to, and its place in metres if stated


@dataclass(frozen=True)
class Options:
    """Temperatures and fluxes are in the units that are shown. None leaves the choice open."""

    window: Floats | None = None  # two corners, in the model's length unit
    range: tuple[float, float] | None = None
    levels: int | Floats | None = None
    colormap: str | None = None
    size: tuple[int, int] | None = None  # in pixels
    isotherms: tuple[float, ...] = ()  # the marked ones
    extremes: tuple[str, ...] | None = None  # those of `EXTREMES` that are marked
    planes: tuple[Plane, ...] | None = None
    eye: Floats | None = None

    @classmethod
    def read(cls, model: Model, kind: str, stated: dict[str, Any]) -> "Options":
        """From the keywords of `Solution.plot`."""
        found: dict[str, Any] = {"window": window_corners(model, stated.get("window"))}
        for key, value in stated.items():
            if value is not None and key != "window":
                with refusals_under(key):
                    found |= _read(model, kind, key, value)
        return cls(**found)


def _read(model: Model, kind: str, key: str, value: Any) -> dict[str, Any]:
    entries = list(value) if isinstance(value, list | tuple | np.ndarray) else [value]
    if key == "range":
        ends = _as_shown(model, entries, units.FLUX if kind == "heat_flux" else units.TEMPERATURE)
        if len(ends) != 2 or ends[0] >= ends[1]:
            raise InputError(f"must be a lower and a higher value, not {shown(value)}.")
        return {key: ends}
    if key == "levels":
        is_count = isinstance(value, Integral)
        if not 0 <= (value if is_count else len(entries)) <= _MOST_LEVELS:
            raise InputError(f"must be from 0 to {_MOST_LEVELS} isotherms.")
        return {key: value if is_count else np.unique(_as_shown(model, entries))}
    if key == "mark":
        for entry in entries:
            if isinstance(entry, str) and entry.isalpha() and entry not in EXTREMES:
                raise InputError(f"cannot mark {entry!r}. {suggest(entry, EXTREMES)}")
        extremes = tuple(e for e in entries if isinstance(e, str) and e in EXTREMES)
        isotherms = _as_shown(model, [e for e in entries if e not in extremes])
        return {"extremes": extremes, "isotherms": isotherms}
    if key == "planes":
        if not 1 <= len(entries) <= (_MOST_PLANES if kind == "slices" else 1):
            raise InputError(f"must be one plane for a cut, or up to {_MOST_PLANES} for slices.")
        return {key: tuple(_plane(model, entry) for entry in entries)}
    return {key: {"colormap": _colormap, "size": _size, "eye": _eye}[key](entries)}


def _as_shown(
    model: Model, entries: list[Any], kind: units.Kind = units.TEMPERATURE
) -> tuple[float, ...]:
    bare, display = bare_units(model), units_for(model)
    in_si = [bare.si(Quantity(kind).validate(entry), kind) for entry in entries]
    return tuple(round(display.value(value, kind.si), 10) for value in in_si)


def _plane(model: Model, entry: Any) -> Plane:
    axis, equals, place = (part.strip() for part in str(entry).partition("="))
    if axis not in ("x", "y", "z"):
        raise InputError(f'must be like "x" or "z = 20 mm", not {shown(entry)}.')
    metres = bare_units(model).metres(Quantity(units.LENGTH).validate(place)) if equals else None
    return "xyz".index(axis), metres


def _colormap(entries: list[Any]) -> str:
    from matplotlib import colormaps

    if len(entries) != 1 or not isinstance(entries[0], str) or entries[0] not in colormaps:
        name = str(entries[0]) if entries else ""
        raise InputError(f"{name!r} is not one of matplotlib's. {suggest(name, list(colormaps))}")
    return entries[0]


def _size(entries: list[Any]) -> tuple[int, ...]:
    def pixels(entry: Any) -> float:
        number, unit = units.split_quantity(str(entry))
        return units.to_si(str(entry), units.LENGTH) / 0.0254 * DOTS_PER_INCH if unit else number

    size = [pixels(entry) for entry in entries]
    if len(size) != 2 or not all(_PIXELS[0] <= side <= _PIXELS[1] for side in size):
        raise InputError(
            f"must be a width and a height, each from {_PIXELS[0]} to {_PIXELS[1]} pixels, or "
            'lengths from 8.5 to 84 cm, as in ("16 cm", "10 cm").'
        )
    return tuple(map(round, size))


def _eye(entries: list[Any]) -> Floats:
    numbers = [units.parse_number(e) if isinstance(e, str) else e for e in entries]
    is_numeric = len(numbers) == 3 and all(isinstance(number, Real) for number in numbers)
    if not is_numeric or not 0 < np.linalg.norm(numbers) < np.inf:
        raise InputError("must be a direction from the body to the eye, as in (1, -1, 0.5).")
    return np.array(numbers, dtype=float)
