"""The connected pieces of each region that is a cavity, and their equivalent rectangles."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.basis import CellBasis, FacetBasis
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.fem.quadrature import gauss
from femheat.geometry.cells.outline import clusters, side_points
from femheat.geometry.coarse import CoarseMesh
from femheat.model.fields import Field
from femheat.model.geometry.shapes import Wall
from femheat.model.model import Model
from femheat.model.physics import Material
from femheat.physics.cavities import rules

_SAMPLES = np.linspace(0, 1, 17)  # along a curved side, before its farthest point is searched for
_MIRROR = 1e-30  # stands for an emissivity of 0, which the rules divide by
_CORNER = math.sqrt(0.5) * (1 - 1e-9)  # a side at 45° belongs to both of the walls beside it


@dataclass(frozen=True)
class Cavity:
    """One connected piece. Only ISO 15099 heeds the temperatures of its `walls`."""

    name: str
    region: str
    material: Material
    cells: Flags  # of the coarse mesh
    rim: Flags  # the coarse facets around it
    box: Floats  # (2, 2) its lowest and its highest coordinates
    area: float
    emissivities: tuple[float, float]
    height: float | None  # if it is stated
    is_layer: bool  # whether it goes on without end across the heat flow
    axis: int  # of the heat flow
    walls: tuple[float, float] = (278.15, 288.15)  # kelvin, at the low and the high end of the axis

    @property
    def method(self) -> str:
        """The standard that it follows."""
        return self.material.method or "ISO 10077-2"

    @property
    def finds_its_axis(self) -> bool:
        """Whether the direction of the heat flow is left to the solution."""
        return self.material.heat_flow is None and not self.is_layer

    @cached_property
    def space(self) -> rules.AirSpace:
        """The rectangle with its area and the proportions of its bounding box."""
        sizes = self.box[1] - self.box[0]
        sizes = sizes * math.sqrt(self.area / sizes.prod())
        depth, width = float(sizes[self.axis]), float(sizes[1 - self.axis])
        orientation = self.material.orientation or "horizontal"
        if self.finds_its_axis and self.axis == 1 and self.height is None:  # y points up
            orientation = "up" if self.walls[0] > self.walls[1] else "down"
        seen = math.inf if self.is_layer else width
        span = (self.height or width) if orientation == "horizontal" else seen
        return rules.AirSpace(depth, seen, self.emissivities, orientation, span)

    @cached_property
    def conductivity(self) -> float:
        """Of the solid that stands in for it."""
        if self.method == "ISO 15099":
            closed = rules.iso_15099(self.space, self.walls)
        else:
            closed = (rules.iso_6946 if self.method == "ISO 6946" else rules.iso_10077)(self.space)
        return closed * (2 if self.material.cavity == "slightly ventilated" else 1)

    def sides(self, mesh: Mesh) -> Facets:
        """Its rim in a mesh, seen from inside."""
        facets = mesh.facets_on(self.rim)
        return facets[self.cells[mesh.roots[facets.cells]]]


def wall_temperatures(basis: FacetBasis, kelvin: Floats) -> Floats:
    """The means (axes, 2) over a cavity's walls at the low and the high end of each axis.

    Each side belongs to the wall that it faces most. A wall that has no side, as in a slender
    triangle, takes those that face its way at all.
    """
    middles = (basis.normals * basis.dx).sum(axis=2)
    middles /= np.linalg.norm(middles, axis=0)
    facing = np.stack([-middles, middles], axis=1)  # (axes, 2, sides)
    is_on = facing >= _CORNER
    weights = np.where(is_on.any(axis=2, keepdims=True), is_on, facing.clip(0))
    means: Floats = weights @ (kelvin * basis.dx).sum(axis=1) / (weights @ basis.dx.sum(axis=1))
    return means


def find_cavities(model: Model, mesh: Mesh, fields: Mapping[str, Field]) -> Iterator[Cavity]:
    """Those of an unrefined mesh. A region's are numbered from left to right, then upwards."""
    coarse = mesh.coarse
    for number, region in enumerate(coarse.regions):
        material, path = model.materials[region], f"materials.{region}"
        if material.cavity is None:
            continue
        stated = [fields[f"{path}.emissivity.{i}"]() for i in range(len(material.emissivity or ()))]
        emissivities = [max(value, _MIRROR) for value in stated] or [rules.USUAL_EMISSIVITY]
        height = fields.get(f"{path}.height")
        pieces = [
            (cells, *_rim_and_box(coarse, cells))
            for cells in _connected(coarse, coarse.cell_regions == number)
        ]
        pieces.sort(key=lambda piece: piece[2][0].round(9).tolist())
        for count, (cells, rim, box) in enumerate(pieces, 1):
            rule = gauss(16 if len(coarse.curves) else 2)
            volume = CellBasis(mesh, 1, [rule, rule], np.flatnonzero(cells)).dx.sum()
            yield Cavity(
                name=f"{region} {count}",
                region=region,
                material=material,
                cells=cells,
                rim=rim,
                box=box,
                area=float(volume / coarse.extent),
                emissivities=(emissivities[0], emissivities[-1]),
                height=height() if height else None,
                is_layer=isinstance(model.geometry, Wall),
                axis=int(material.heat_flow == "y"),
            )


def cut_by_seam(model: Model, coarse: CoarseMesh) -> Iterator[str]:
    """The regions with a cavity that lies in two pieces, one on each side of a periodic seam."""
    first, second = coarse.facet_cells[coarse.seam].T
    for number, region in enumerate(coarse.regions):
        if model.materials[region].cavity is not None:
            is_own = coarse.cell_regions == number
            crosses = is_own[first] & is_own[second]
            if any(
                (own[first] != own[second])[crosses].any() for own in _connected(coarse, is_own)
            ):
                yield region


def _connected(coarse: CoarseMesh, is_own: Flags) -> list[Flags]:
    """The sets of some cells that hang together by their sides."""
    cells, sides = np.nonzero((coarse.cell_facets >= 0) & is_own[:, None])
    count = len(coarse.cells)
    links = np.column_stack([cells, count + coarse.cell_facets[cells, sides]])
    labels = clusters(count + len(coarse.facets), links)[:count]
    return [labels == label for label in np.unique(labels[is_own])]


def _rim_and_box(coarse: CoarseMesh, is_own: Flags) -> tuple[Flags, Floats]:
    cells, sides = np.nonzero((coarse.cell_facets >= 0) & is_own[:, None])
    facets = coarse.cell_facets[cells, sides]
    rim = np.bincount(facets, minlength=len(coarse.facets)) == 1
    cells, sides = cells[rim[facets]], sides[rim[facets]]
    low = [-_farthest(coarse, cells, sides, -axis) for axis in np.eye(2)]
    high = [_farthest(coarse, cells, sides, axis) for axis in np.eye(2)]
    return rim, np.array([low, high])


def _farthest(coarse: CoarseMesh, cells: Integers, sides: Integers, direction: Floats) -> float:
    """How far the sides of some cells reach in a direction."""
    reach = side_points(coarse, cells, sides, _SAMPLES) @ direction
    farthest = float(reach.max())
    # A curve may bulge a little past its samples, on any of the sides that come near.
    is_near = reach.max(axis=1) + abs(np.diff(reach, 2)).max(axis=1) >= farthest
    for row in np.flatnonzero(is_near & (coarse.curved_rows[cells] >= 0)):

        def short_of(t: float, row: int = int(row)) -> float:
            point = side_points(coarse, cells[[row]], sides[[row]], np.array([t]))
            return -float(point[0, 0] @ direction)

        best = minimize_scalar(short_of, bounds=(0, 1), options={"xatol": 1e-8})
        farthest = max(farthest, -best.fun)
    return farthest
