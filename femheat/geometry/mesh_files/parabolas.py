"""How well second-order cells follow a curved mesh."""

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.geometry.cells.subdivision import sample_sides
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.geometry.segments import cross, norm

_ROUND_OFF = 1e-9  # in the sine of a straight angle
_MOST_PIECES = 32  # of a curved side, which keeps the file small


def pieces_for_parabolas(mesh: CoarseMesh, tolerance: float) -> Floats:
    """How many pieces each side (cells, 4) needs. A parabola's miss falls with their cube."""
    start, early, middle, late, end = np.moveaxis(sample_sides(mesh, np.linspace(0, 1, 5)), 2, 0)
    chords = end - start
    off_early = early - (3 * start + 6 * middle - end) / 8
    off_late = late - (3 * end + 6 * middle - start) / 8
    miss_by_length = np.maximum(abs(cross(chords, off_early)), abs(cross(chords, off_late)))
    lengths = norm(chords)
    widths = np.maximum(lengths[:, [2, 2, 0, 0]], lengths[:, [3, 3, 1, 1]])
    allowed_by_length = tolerance * np.minimum(lengths, widths) * lengths
    excess = miss_by_length / np.maximum(allowed_by_length, np.finfo(float).tiny)
    pieces: Floats = np.ceil(np.cbrt(excess)).clip(1, _MOST_PIECES)
    return pieces


def folded_tips(mesh: CoarseMesh, middles: Floats) -> Integers:
    """The edges at a tip so blunt that their parabolas would overshoot it. They stay straight."""
    triangles = np.flatnonzero(mesh.cell_facets[:, 0] < 0)
    edges, apexes = mesh.cell_facets[triangles, 2:], mesh.points[mesh.cells[triangles, :1]]
    chords = mesh.points[mesh.cells[triangles, 2:]] - apexes
    first, second = np.moveaxis(4 * (middles[edges] - apexes) - chords, 1, 0)  # tangents
    sense = np.sign(cross(chords[:, 0], chords[:, 1]))
    sines = sense * cross(first, second) / (norm(first) * norm(second))
    is_blunt = (first * second).sum(axis=1) < 0
    return np.compress(is_blunt & (sines < -_ROUND_OFF), edges, axis=0).ravel()


def parabolas_miss(mesh: CoarseMesh) -> float:
    """How far a volume's edges are from parabolas, across them and over their length."""
    curved, worst = np.flatnonzero(mesh.curved_rows >= 0), 0.0
    for axis in range(3):
        grid = [np.linspace(0, 1, 5 if other == axis else 2) for other in range(3)]
        x: Floats = mesh.map_points(curved, *tensor_grid(*grid))[0]
        start, early, middle, late, end = np.moveaxis(x, axis + 2, 0)
        squares = np.maximum(
            ((end - start) ** 2).sum(axis=0), 1e-24 * (start**2).sum(axis=0) + 1e-300
        )
        for near, own, far in ((start, early, end), (end, late, start)):
            off = np.cross(own - (3 * near + 6 * middle - far) / 8, middle - near, axis=0)
            worst = max(worst, (2 * np.linalg.norm(off, axis=0) / squares).max(initial=0.0))
    return worst
