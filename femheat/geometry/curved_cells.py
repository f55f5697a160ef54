"""Curved cells of a volume. Each is its straight cell plus a polynomial offset.

Along each axis the terms are 1, t, and t (1 - t) times the Chebyshev polynomials. All but the first
vanish at t = 0, so a collapsed side stays exactly collapsed, and tangents beside it keep their
digits. Coefficients are (cells, 3, terms along each axis).
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import chebyshev

from femheat.arrays import Flags, Floats, Integers

_ROUND_OFF = 4000 * np.finfo(float).eps  # of the coordinates: a smaller term is noise
_CHUNK = 2_000_000  # numbers held at a time, which bounds the memory


def sample_places(degree: int) -> Floats:
    """Where along an axis a cell is sampled for `fit_offsets`: the Chebyshev-Lobatto points."""
    return np.asarray((1 - np.cos(np.pi * np.arange(degree + 1) / degree)) / 2)


def terms_at(t: Floats, count: int) -> tuple[Floats, Floats]:
    """The values and the slopes of the first terms, along a new last axis."""
    values, slopes = np.empty((2, *t.shape, count))
    values[..., 0], slopes[..., 0], values[..., 1], slopes[..., 1] = 1.0, 0.0, t, 1.0
    if count > 2:
        plain = chebyshev.chebvander(2 * t - 1, count - 3)
        derivative = chebyshev.chebder(np.eye(count - 2), scl=2)
        arch, arch_slope = (t * (1 - t))[..., None], (1 - 2 * t)[..., None]
        values[..., 2:] = arch * plain
        slopes[..., 2:] = arch_slope * plain + arch * (plain[..., : len(derivative)] @ derivative)
    return values, slopes


def fit_offsets(
    offsets: Floats, is_collapsed: Flags, largest: Floats
) -> tuple[Flags, Floats, Floats]:
    """Which cells are curved, the coefficients of those, and the largest that each cell lost.

    `offsets` are (cells, 3, `sample_places` along each axis), `is_collapsed` is (cells, sides), and
    `largest` holds each cell's largest coordinate.
    """
    fitted = offsets
    for count in offsets.shape[2:]:  # each pass turns the axes round by one
        inverse = np.linalg.inv(terms_at(sample_places(count - 1), count)[0])
        fitted = np.tensordot(fitted, inverse, axes=(2, 1))
    is_noise = abs(fitted) <= _ROUND_OFF * largest.reshape(-1, 1, 1, 1, 1)
    lost = abs(fitted).max(axis=(1, 2, 3, 4), where=is_noise, initial=0.0)
    fitted[is_noise] = 0.0
    fitted[is_collapsed[:, 0], :, :, :, 0] = 0.0
    fitted[is_collapsed[:, 2], :, 1:, 0, :] = 0.0
    is_curved = np.asarray(fitted.any(axis=(1, 2, 3, 4)))
    u, v, w = (used.max(initial=1) + 1 for used in np.nonzero(fitted.any(axis=(0, 1))))
    return is_curved, np.ascontiguousarray(fitted[is_curved, :, :u, :v, :w]), lost


def add_offsets(
    curves: Floats,
    rows: Integers,
    reference: Sequence[Floats],
    cells: Integers,
    mapped: Sequence[Floats],
) -> None:
    """Add the offsets in some `rows` of `curves` to some cells' positions and three tangents."""
    shape = mapped[0].shape[2:]
    is_grid = len(shape) == 3 and all(
        along[0].size == along.shape[axis + 1] == shape[axis]
        for axis, along in enumerate(reference)
    )
    width = 12 if is_grid else curves[0, :, 0].size
    step = max(1, _CHUNK // (curves[0].size + width * int(np.prod(shape))))
    for start in range(0, len(cells), step):
        part = slice(start, start + step)
        within = [along if len(along) == 1 else along[part] for along in reference]
        if not is_grid:
            within = [np.broadcast_to(along, (len(along), *shape)) for along in within]
        terms = [
            terms_at(along.reshape(len(along), -1), count)
            for along, count in zip(within, curves.shape[2:], strict=True)
        ]
        found = (_on_grid if is_grid else _at_points)(curves[rows[part]], terms)
        for total, offset in zip(mapped, found, strict=True):
            total[:, cells[part]] += offset.reshape(len(offset), 3, *shape).swapaxes(0, 1)


def _on_grid(curves: Floats, terms: Sequence[tuple[Floats, Floats]]) -> list[Floats]:
    """The offset and its slopes as (cells, 3, points), by sum factorisation."""
    jets = [np.moveaxis(curves, 1, -1)]
    for values, slopes in terms:  # each pass sums over the first axis, and adds a last one
        jets = [jet.reshape(len(curves), values.shape[-1], -1).swapaxes(1, 2) for jet in jets]
        jets = [*(jet @ values.swapaxes(1, 2) for jet in jets), jets[0] @ slopes.swapaxes(1, 2)]
    return jets


def _at_points(curves: Floats, terms: Sequence[tuple[Floats, Floats]]) -> list[Floats]:
    """The same at points that form no grid."""
    flat = np.moveaxis(curves, 1, -1).reshape(len(curves), curves.shape[2], -1)
    jets = [along @ flat for along in terms[0]]
    for values, slopes in terms[1:]:
        jets = [jet.reshape(*jet.shape[:2], values.shape[-1], -1) for jet in jets]
        jets = [*(values[:, :, None] @ jet for jet in jets), slopes[:, :, None] @ jets[0]]
    return [jet[:, :, 0].swapaxes(1, 2) for jet in jets]
