"""The rectangle that a picture is zoomed to, and what lies inside it."""

from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.fem.mesh.mesh import Mesh
from femheat.model.model import Model, bare_units
from femheat.model.node import refusals_under, shown
from femheat.model.values import Quantity
from femheat.text import units

_PIECES = 8  # along each side of a cell, in the search for its part in view
_NARROWINGS = 6


def window_corners(model: Model, window: Any) -> Floats | None:
    """The lower and the upper corner of `(x0, y0, x1, y1)`, in the model's length unit."""
    if window is None:
        return None
    if len(model.geometry._axes) == 3:
        raise InputError("is only for a section. Leave it out.", "window")
    if not isinstance(window, list | tuple | np.ndarray) or len(window) != 4:
        raise InputError(f"must be four lengths, x0, y0, x1, y1, not {shown(window)}.", "window")
    bare = bare_units(model)
    with refusals_under("window"):
        metres = [bare.metres(Quantity(units.LENGTH).validate(length)) for length in window]
    corners: Floats = bare.bare(np.sort(np.reshape(metres, (2, 2)), axis=0), units.LENGTH)
    if (np.ptp(corners, axis=0) <= 1e-9 * abs(corners).max(axis=0)).any():
        raise InputError("has no width or no height. Give x0, y0, x1, y1.", "window")
    return corners


def contains(corners: Floats, points: Floats) -> Flags:
    """Which points (..., 2) are in a rectangle."""
    return np.asarray(((points >= corners[0]) & (points <= corners[1])).all(axis=-1))


def parts_in_view(mesh: Mesh, corners: Floats) -> tuple[Integers, Floats]:
    """The cells that may reach into a rectangle in metres, and the part of each that does.

    A part is a range (axis, end) of the cell's own coordinates. Sampling only that keeps a picture
    sharp where the rectangle is much smaller than a cell.
    """
    cells, steps = np.arange(len(mesh)), np.linspace(0, 1, _PIECES + 1)
    parts = np.tile([0.0, 1.0], (len(cells), 2, 1))
    for _ in range(_NARROWINGS):
        along = parts[..., :1] + np.diff(parts) * steps
        x = np.moveaxis(
            mesh.map_points(cells, along[:, 0, :, None], along[:, 1, None, :])[0], 0, -1
        )
        rings = np.stack([x[:, :-1, :-1], x[:, 1:, :-1], x[:, 1:, 1:], x[:, :-1, 1:]])
        low, high = rings.min(axis=0), rings.max(axis=0)
        bulge = 0.25 * (high - low).max(axis=-1, keepdims=True)  # of a piece with curved sides
        seen = ((low - bulge <= corners[1]) & (high + bulge >= corners[0])).all(axis=-1)
        used = np.stack([seen.any(axis=2), seen.any(axis=1)], axis=1)
        ends = np.stack([used.argmax(axis=-1), _PIECES - used[..., ::-1].argmax(axis=-1)], axis=-1)
        kept = seen.any(axis=(1, 2))
        cells, parts = cells[kept], np.take_along_axis(along, ends, axis=-1)[kept]
        if not len(cells):
            raise nothing_in_view()
    return cells, parts


def nothing_in_view() -> InputError:
    """The refusal of a window that misses the body."""
    return InputError(
        "holds no part of the body. Give x0, y0, x1, y1 in length_unit, or with units.", "window"
    )
