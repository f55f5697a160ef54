"""A section of overlapping rectangles, polygons and circles."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from femheat.arrays import Floats
from femheat.geometry.bundle import Bundle
from femheat.geometry.cells.contact import separate_pinches
from femheat.geometry.cells.grid import block_count, block_owners, distinct_levels, nearest_level
from femheat.geometry.cells.groups import covered_warnings, region_numbers
from femheat.geometry.cells.outline import edge_segments, name_edges
from femheat.geometry.cells.raw_mesh import refuse_negative_radius
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.overlay import mesh_layout
from femheat.geometry.plane.gaps import heal
from femheat.geometry.plane.layout import Layout, Owners, Path
from femheat.geometry.plane.near_misses import follow_outline
from femheat.geometry.plane.network import Network
from femheat.geometry.plane.slips import Reach, with_slips
from femheat.geometry.segments import (
    Segment,
    breadth,
    check_outline,
    circle_segments,
    lines_through,
    traced,
)
from femheat.geometry.shapes.blocks import Blocks
from femheat.geometry.shapes.custom import mesh_blocks
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import VOID, Region, Section
from femheat.model.node import refusals_under

# Scattered rectangles make a grid of the square of their number, so a grid is used only up to
# this many blocks, or this many for each side.
_MOST_BLOCKS, _BLOCKS_PER_SIDE = 1500, 4
# Coordinates this close, relative to the largest along their axis, are one.
_ROUND_OFF = 2e-11
# Outlines this close, relative to the section's breadth, lie on each other.
_COINCIDENT = 1e-9


def mesh_section(
    section: Section, bare: BareUnits, size: float | None, *, rest_is_used: bool = False
) -> CoarseMesh:
    """A conforming mesh: a grid if every side is parallel to an axis, else unstructured."""
    names = [region.name for region in section.regions]
    stated = [_segments(region, bare, section.axisymmetric) for region in section.regions]
    lines = _grid_lines([segment for segments in stated for segment in segments])
    outlines = [_snapped(segments, lines) for segments in stated]
    edges = {
        name: _snapped(edge_segments(edge, bare), lines) for name, edge in section.edges.items()
    }
    for index, outline in enumerate(outlines):
        with refusals_under(f"regions.{index}"):
            check_outline(outline, max(map(_noise, lines)) / 10, bare.place)
            if section.axisymmetric:
                refuse_negative_radius(traced(outline), _noise(lines[0]), bare.place)

    tolerance = max(_COINCIDENT * breadth(outlines), *map(_noise, lines))

    def last_on_top(_: Network, inside: list[frozenset[int]]) -> Owners:
        return Owners([names[max(around)] if around else VOID for around in inside])

    paths = [
        Path(outline, cuts=name == VOID) for outline, name in zip(outlines, names, strict=True)
    ]
    snap = None if section.snap is None else bare.metres(section.snap)
    reach = Reach(breadth(outlines), snap, rest_is_used)
    named = Bundle([segment for segments in edges.values() for segment in segments])
    layout, slips = heal(Layout(paths, last_on_top, tolerance), named, reach)
    if layout.paths is not paths:
        outlines = [_snapped(path.segments, lines) for path in layout.paths]
    edges, misses = follow_outline(layout, edges, reach)
    # A circle names whole sides, so the ends of its halves need not be vertices.
    named_edges = [
        segment for segments in edges.values() for segment in segments if segment.straight
    ]

    extent = bare.metres(section.depth)
    if grid := _grid(outlines, named_edges):
        u, v = grid
        on_top = block_owners(grid, [*map(_corners, outlines)]).ravel()
        seen = set(on_top.tolist())
        owners = [names[index] if index >= 0 else VOID for index in on_top]
        draw = partial(_draw_grid, u, v, owners, region_numbers(owners, names))
        mesh = mesh_blocks(draw, section.axisymmetric, extent, size)
        tolerance = min(tolerance, min(np.diff(u).min(), np.diff(v).min()) / 4)
    else:
        seen = {max(around) for around in layout.inside if around}
        mesh = mesh_layout(
            layout,
            names,
            named_edges,
            axisymmetric=section.axisymmetric,
            extent=extent,
            size=size,
            place=bare.place,
        )
    warnings = covered_warnings(names, seen)
    mesh = with_slips(replace(mesh, warnings=warnings), slips + misses, bare.place, bare.metres(1))
    return separate_pinches(name_edges(mesh, edges, tolerance, bare.place), bare.place)


def _segments(region: Region, bare: BareUnits, axisymmetric: bool) -> list[Segment]:
    if region.circle is not None:
        x, y, radius = map(bare.metres, region.circle)
        if axisymmetric and abs(x) <= _ROUND_OFF * radius:  # a sphere
            right, left = circle_segments(0.0, y, radius)
            return [right, Segment(left.points)]
        return circle_segments(x, y, radius)
    if region.rectangle is not None:
        x0, y0, x1, y1 = map(bare.metres, region.rectangle)
        corners = [[x0, y0], [x1, y0], [x1, y1], [x0, y1]]
    else:
        corners = [[bare.metres(x) for x in point] for point in region.polygon or ()]
    ring = np.array([*corners, corners[0]])
    return [Segment(ring[first : first + 2]) for first in range(len(corners))]


def _noise(values: Floats) -> float:
    return float(_ROUND_OFF * np.abs(values).max())


def _distinct(values: Floats) -> Floats:
    return distinct_levels(np.where(np.abs(values) <= _noise(values), 0.0, values), _noise(values))


def _grid_lines(segments: Sequence[Segment]) -> list[Floats]:
    """The distinct values of each coordinate."""
    return [_distinct(values) for values in np.concatenate([s.points for s in segments]).T]


def _snapped(segments: Sequence[Segment], lines: Sequence[Floats]) -> list[Segment]:
    """Segments whose ends are on the grid lines that they miss by round-off."""
    ends = np.array([segment.points for segment in segments]).reshape(-1, 2, 2)
    for axis, known in enumerate(lines):
        values = ends[..., axis]
        closest = known[nearest_level(known, values)]
        ends[..., axis] = np.where(np.abs(closest - values) <= 2 * _noise(known), closest, values)
    return [
        replace(side, bulge=segment.bulge)
        for segment, pair in zip(segments, ends, strict=True)
        for side in lines_through(pair)
    ]


def _grid(
    outlines: Sequence[Sequence[Segment]], named_edges: Sequence[Segment]
) -> list[Floats] | None:
    """The lines of a modest grid that holds every side and every end of a named edge, if any."""
    sides = [segment for outline in outlines for segment in outline]
    if not all(side.straight and (side.points[0] == side.points[1]).any() for side in sides):
        return None
    pairs = zip(_grid_lines(sides), _grid_lines([*sides, *named_edges]), strict=True)
    u, v = (every[(own[0] <= every) & (every <= own[-1])] for own, every in pairs)
    most = max(_MOST_BLOCKS, _BLOCKS_PER_SIDE * len(sides))
    return [u, v] if block_count([u, v]) <= most else None


def _draw_grid(
    u: Floats, v: Floats, owners: Sequence[str], regions: Iterable[str], blocks: Blocks
) -> None:
    """Draw each region's blocks. `owners` has the region of each block, column by column."""
    grid = np.reshape(owners, (len(u) - 1, len(v) - 1))
    for name in regions:
        surfaces = []
        for column, row in np.argwhere(grid == name).tolist():
            surfaces += blocks.add_rectangles(u[column : column + 2], v[row : row + 2])
        blocks.add_physical(surfaces, name)


def _corners(outline: Sequence[Segment]) -> Floats:
    """The ends of the sides along y."""
    return np.reshape([s.points for s in outline if s.points[0, 0] == s.points[1, 0]], (-1, 2))
