"""Unstructured triangles and quadrilaterals, made into the cells of a coarse mesh."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.errors import InputError
from femheat.geometry.coarse import CoarseMesh, coarse_mesh
from femheat.geometry.segments import Place, cross, norm
from femheat.model.settings import check_cell_count

# A corner sharper than this is a triangle's apex even beside a curved side, as in a cusp.
_SHARP = np.radians(20)
_CHUNK = 20_000  # cells at a time, which bounds the memory


@dataclass(frozen=True)
class RawMesh:
    """Cells as a mesher or a file gives them, in metres."""

    points: Floats
    rings: Integers  # (cells, 4) corners in order round each cell; a triangle repeats its third
    labels: Integers  # each cell's region, or its surface in gmsh
    curved: Integers  # (curves, 2) the ends of each curved side
    samples: Floats  # (curves, SAMPLES, 2)
    boundaries: Mapping[str, Integers] = field(default_factory=dict)  # pairs of points

    @property
    def triangles(self) -> Flags:
        found: Flags = self.rings[:, 2] == self.rings[:, 3]
        return found

    @property
    def end_miss(self) -> float:
        """How far the curves miss the vertices at their ends, over their length."""
        misses = norm(self.samples[:, [0, -1]] - self.points[self.curved]).max(axis=1)
        return float((misses / norm(np.ptp(self.samples, axis=1))).max(initial=0))

    def renumbered(self, number: Integers, points: Floats) -> "RawMesh":
        """The same cells on other points, where `number` gives each old point's new one."""
        return replace(
            self,
            points=points,
            rings=number[self.rings],
            curved=number[self.curved],
            boundaries={name: number[pairs] for name, pairs in self.boundaries.items()},
        )


def as_rings(corners: Integers) -> Integers:
    """Rows of three or four corners, as `RawMesh.rings` holds them."""
    return corners[:, [0, 1, 2, -1]]


def check_cell_size(area: float, length: float, size: float) -> None:
    """Refuse a cell size that is too small for a shape with this area and length of outline."""
    check_cell_count(max(area / size**2, length / size / 2))


def in_plane(nodes: Floats, used: Integers) -> Floats:
    """The first two coordinates of nodes, of which those that are used must share their third."""
    spread = np.ptp(nodes[used], axis=0)
    if spread[2:].sum() > 1e-7 * spread.max():
        raise InputError(
            "does not lie in a plane of constant z. Turn it into the x-y plane; for a revolved "
            "body, x is the radius and y runs along the axis."
        )
    return nodes[:, :2]


def on_half_plane(raw: RawMesh, noise: float, place: Place) -> RawMesh:
    """Put the points within `noise` of the axis on it, and refuse a negative radius."""
    reached = np.concatenate([raw.points[raw.rings], raw.samples], axis=None)
    refuse_negative_radius(reached.reshape(-1, 2), noise, place)
    points = raw.points.copy()
    points[points[:, 0] <= noise, 0] = 0.0
    return replace(raw, points=points)


def refuse_negative_radius(points: Floats, noise: float, place: Place) -> None:
    """Refuse a revolved shape that reaches across the axis."""
    if (lowest := points[points[:, 0].argmin()])[0] < -noise:
        raise InputError(
            f"has a negative radius at {place(lowest)}. A revolved body is drawn on one side of "
            'the axis, with the radius as its first coordinate; otherwise choose "planar".'
        )


def to_mesh(raw: RawMesh, regions: Sequence[str], axisymmetric: bool, extent: float) -> CoarseMesh:
    """The coarse mesh of cells whose labels are regions."""
    cells = raw.rings[:, [0, 1, 3, 2]]
    cells[raw.triangles] = _collapsed(raw, raw.rings[raw.triangles, :3])
    return coarse_mesh(
        raw.points,
        cells,
        regions,
        raw.labels,
        raw.boundaries,
        axisymmetric=axisymmetric,
        extent=extent,
        curves=(raw.curved, raw.samples),
    )


def unnamed_mesh(raw: RawMesh) -> CoarseMesh:
    """A mesh that serves only to judge the shapes of its cells."""
    return to_mesh(replace(raw, labels=0 * raw.labels), [""], False, 1.0)


def squareness(mesh: CoarseMesh) -> Floats:
    """Each cell's least sine between its two axes.

    The sine is 1 for a rectangle or a sector, and negative for a tangled cell.
    """
    least = np.empty(len(mesh.cells))
    for chosen, count in ((mesh.curved_rows < 0, 2), (mesh.curved_rows >= 0, 7)):
        grid = np.linspace(0, 1, count)
        for cells in np.array_split(np.flatnonzero(chosen), 1 + chosen.sum() // _CHUNK):
            xi = np.tile(np.repeat(grid, count), (len(cells), 1))
            apex = mesh.cell_facets[cells, :1] < 0
            eta = np.maximum(np.tile(grid, count), np.where(apex, 0.02, 0.0))
            first, second = (
                np.moveaxis(axis, 0, -1) for axis in mesh.map_points(cells, xi, eta)[1:]
            )
            jacobian = cross(first, second)
            sines = jacobian / np.maximum(norm(first) * norm(second), np.finfo(float).tiny)
            sines[jacobian.sum(axis=1) < 0] *= -1
            # A cusp is bound to be skew near its tip, so there only the sign counts.
            is_excused = apex & (eta < 0.9) & (sines > 0)
            least[cells] = np.where(is_excused, 1, sines).min(axis=1)
    return least


def anticlockwise(points: Floats, corners: Integers) -> Integers:
    """Triangles, each turned to run anticlockwise."""
    a, b, c = points[corners.T]
    return np.where((cross(b - a, c - a) < 0)[:, None], corners[:, ::-1], corners)


def _collapsed(raw: RawMesh, corners: Integers) -> Integers:
    """Triangles as cells, each with its apex first."""
    corners = anticlockwise(raw.points, corners)
    angles, curved = corner_angles(raw, corners)
    # The Duffy collapse goes opposite a lone curved side, and otherwise to the sharpest corner.
    has_lone_curve = (curved.sum(axis=1) == 1) & (angles.min(axis=1) > _SHARP)
    opposite_curve = curved.argmax(axis=1) + 2
    apex = np.where(has_lone_curve, opposite_curve, angles.argmin(axis=1))
    return np.take_along_axis(corners, (apex[:, None] + [0, 0, 2, 1]) % 3, axis=1)


def corner_angles(raw: RawMesh, corners: Integers) -> tuple[Floats, Flags]:
    """The angle between the tangents at each corner, and whether the side after it is curved."""
    forward, curved = _tangents(raw, corners, np.roll(corners, -1, axis=1))
    backward, _ = _tangents(raw, corners, np.roll(corners, 1, axis=1))
    angles = np.arctan2(cross(forward, backward), (forward * backward).sum(axis=-1))
    return np.where(angles < -np.pi / 2, angles + 2 * np.pi, angles), curved


def _tangents(raw: RawMesh, start: Integers, end: Integers) -> tuple[Floats, Flags]:
    """The direction in which each edge leaves its start, and whether the edge is curved."""
    tangents = raw.points[end] - raw.points[start]
    if not len(raw.curved):
        return tangents, np.zeros(start.shape, dtype=bool)
    count, samples = len(raw.points), raw.samples
    keys = np.concatenate([raw.curved @ [count, 1], raw.curved @ [1, count]])
    leaving = np.concatenate([samples[:, 1] - samples[:, 0], samples[:, -2] - samples[:, -1]])
    order, wanted = np.argsort(keys), start * count + end
    found = order[np.searchsorted(keys[order], wanted).clip(max=len(keys) - 1)]
    curved: Flags = keys[found] == wanted
    return np.where(curved[..., None], leaving[found], tangents), curved
