"""Models that are solved just as they are stated, but probably do not mean what they say."""

from collections.abc import Iterator

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import FemheatWarning
from femheat.geometry.cells.outline import clusters
from femheat.geometry.coarse import CoarseMesh, tensor_grid
from femheat.physics.problem import Problem
from femheat.text import units

_SAME_RADIUS = 1e-3  # of a piece's radial width
_FEWEST_ON_ARC = 4  # points: a straight side can have two at one radius, and a corner one more


def doubtful_setups(problem: Problem) -> Iterator[FemheatWarning]:
    """Warnings that need the model on its mesh, but no solution."""
    yield from _leaking_rims(problem)
    yield from _misplaced_polar_axes(problem)
    yield from _unreported_radiation(problem)


def _leaking_rims(problem: Problem) -> Iterator[FemheatWarning]:
    """A contact has no thickness, so a third region that touches both sides joins them at its rim.

    There the cut in the mesh closes: the cells on its two sides share a vertex.
    """
    mesh, names = problem.mesh, problem.coarse.regions
    for interface in problem.interfaces:
        if interface.contact is None:
            continue
        facets = mesh.facets_on(interface.facets)
        vertices = mesh.tied_vertices[mesh.facet_vertices(facets)]
        sides = mesh.regions[facets.cells]
        first, second = interface.regions
        rim = np.intersect1d(vertices[sides == first], vertices[sides == second])
        at_rim = np.isin(mesh.tied_vertices[mesh.corners], rim)
        at_rim &= ~np.isin(mesh.regions, interface.regions)[:, None]
        if at_rim.any():
            cell, corner = np.argwhere(at_rim)[0]
            place = problem.bare.place(mesh.p[:, mesh.corners[cell, corner]])
            third = names[mesh.regions[cell]]
            yield FemheatWarning(
                f"the rim of the contact between {names[first]!r} and {names[second]!r} touches a "
                f"third material, {third!r}, at {place}. A contact has no thickness, so heat leaks "
                "round it there, and the joint resists less than a real one. Draw the bond line "
                "as a thin region with conductivity = thickness / resistance, or give "
                f"{third!r} a contact with one of the two as well.",
                code="contact-rim",
            )


def _misplaced_polar_axes(problem: Problem) -> Iterator[FemheatWarning]:
    """A piece may lie round the origin, or be a sector about it. Any other was drawn elsewhere."""
    coarse, bare = problem.coarse, problem.bare
    for region, name in enumerate(coarse.regions):
        material = problem.model.materials[name]
        if material.axes != "polar" or not isinstance(material.conductivity, tuple):
            continue
        for cells in _pieces(coarse, region):
            points = _points_in_plane(coarse, cells)
            if _surrounds_origin(points) or _has_arc_about_origin(points):
                continue
            centre = bare.bare((points.min(axis=0) + points.max(axis=0)) / 2, units.LENGTH)
            # Rounded to the piece's size, as a curve's extremes are only sampled.
            size = bare.bare(np.ptp(points, axis=0).max(), units.LENGTH)
            a, b = np.round(centre, 2 - int(np.floor(np.log10(size)))) + 0.0
            x, y, *_ = tuple(problem.model.geometry._axes)
            yield FemheatWarning(
                f"materials.{name}: its polar axes turn about the origin, but the region lies to "
                f"one side of that, around {x} = {a:g}, {y} = {b:g}. Move the body so that the "
                "region's centre is at the origin, or name the centre in place of the axes: "
                f'angle = {{ formula = "atan2({_less(y, b)}, {_less(x, a)})", unit = "rad" }}.',
                code="polar-origin",
            )
            break


def _less(name: str, amount: float) -> str:
    """The formula for a coordinate less an amount."""
    return f"{name} {'-' if amount > 0 else '+'} {abs(amount):g}" if amount else name


def _pieces(coarse: CoarseMesh, region: int) -> Iterator[Integers]:
    """The cells of each connected part of a region."""
    cells = np.flatnonzero(coarse.cell_regions == region)
    corners = coarse.cells[cells]
    links = np.column_stack([corners[:, :-1].ravel(), corners[:, 1:].ravel()])
    labels = clusters(len(coarse.points), links)[corners[:, 0]]
    for label in np.unique(labels):
        yield cells[labels == label]


def _points_in_plane(coarse: CoarseMesh, cells: Integers) -> Floats:
    """The first two coordinates (n, 2) of the cells' vertices, and of a grid in each curved one."""
    curved = cells[coarse.curved_rows[cells] >= 0]
    grid = tensor_grid(*[np.linspace(0, 1, 17 if coarse.dim == 2 else 5)] * coarse.dim)
    within = coarse.map_points(curved, *grid)[0].reshape(coarse.dim, -1).T
    return np.vstack([coarse.points[np.unique(coarse.cells[cells])], within])[:, :2]


def _surrounds_origin(points: Floats) -> bool:
    """Whether the origin is in or on their convex hull: no gap in their angles is above π."""
    radii = np.hypot(*points.T)
    angles = np.sort(np.arctan2(points[:, 1], points[:, 0]))
    widest_gap = np.diff(angles, append=angles[0] + 2 * np.pi).max()
    return bool(widest_gap <= np.pi + 1e-6 or radii.min() <= 1e-6 * radii.max())


def _has_arc_about_origin(points: Floats) -> bool:
    """Whether the nearest or the furthest points lie on an arc over half of the angle of all."""
    positions = points[:, 0] + 1j * points[:, 1]
    radii, angles = abs(positions), np.angle(positions / positions.mean())
    for radius in (radii.min(), radii.max()):
        on_arc = angles[abs(radii - radius) <= _SAME_RADIUS * np.ptp(radii)]
        is_wide = np.ptp(on_arc) >= np.ptp(angles) / 2
        if is_wide and len(np.unique(on_arc.round(6))) >= _FEWEST_ON_ARC:
            return True
    return False


def _unreported_radiation(problem: Problem) -> Iterator[FemheatWarning]:
    """A heat rate is what enters the body, so what passes between fixed surfaces is in none."""
    told = set()
    for enclosure in problem.enclosures:
        emits = np.any([on for on, value in enclosure.emissivities if value.constant != 0], axis=0)
        held = [fixed.value for fixed in problem.dirichlet if (fixed.facets & emits).any()]
        are_all_held = not (emits & ~problem.fixed_facets).any()
        do_differ = len({value.constant for value in held}) > 1
        if (are_all_held or do_differ) and enclosure.path not in told:
            told.add(enclosure.path)
            yield FemheatWarning(
                f"{enclosure.path}: {'all' if are_all_held else 'several'} of the enclosure's "
                "surfaces are at fixed temperatures. A heat rate is the heat that enters the "
                "body, so the radiation between fixed surfaces is in no result, and they may "
                "report 0 W. Fix the temperature on the back of each wall instead, and read the "
                "heat rate there.",
                code="fixed-enclosure",
            )
