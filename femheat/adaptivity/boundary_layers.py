"""Thin cells wherever a transient makes a thin layer, which no estimate sees in a thick cell."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.element import gauss
from femheat.fem.joins import Facets
from femheat.fem.mesh import Mesh
from femheat.fem.refine import refined
from femheat.geometry.coarse import on_sides
from femheat.physics.problem import Problem
from femheat.solver.transient.timeline import Timeline

_NUDGES = np.array([0, 1e-5, 2e-5])  # of a cell's thickness


def with_skins(problem: Problem, mesh: Mesh, order: int, timeline: Timeline) -> Mesh:
    """With cells as thin as the layer that a sudden change makes by the next report."""
    edges = np.logical_or.reduce([problem.active_edges, *(f.edges for f in problem.interfaces)])
    edges |= _sloping(problem, timeline)
    seconds, depths = min(timeline.ages), order * (0.3 if problem.only_settles else 0.5)
    for _ in range(60):
        facets = mesh.facets(edges)
        x, normal, thickness, conducted = _frames(problem, mesh, facets, gauss(1).points, seconds)
        diffusivity, regions = (normal * conducted).sum(axis=0), mesh.regions[facets.cells]
        for region, medium in enumerate(problem.media):
            if (here := regions == region).any():
                diffusivity[here] /= medium.capacity.value(x[:, here], 0.0)
        thick = (thickness > depths * np.sqrt(diffusivity * seconds))[:, 0]
        if not thick.any():
            break
        marks = np.zeros((len(mesh), 2), dtype=bool)
        marks[facets.cells[thick], 1 - facets.sides[thick] // 2] = True
        mesh = refined(mesh, marks)
    return mesh


def _frames(
    problem: Problem, mesh: Mesh, facets: Facets, along: Floats, t: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Points of facets, the inward normal, the cell's thickness, and k times the normal."""
    x, along_xi, along_eta = mesh.map_points(facets.cells, *on_sides(facets.sides, along))
    tangent = np.where((facets.sides < 2)[:, None], along_xi, along_eta)
    normal = np.stack([tangent[1], -tangent[0]]) / np.hypot(*tangent)
    across = (np.where((facets.sides < 2)[:, None], along_eta, along_xi) * normal).sum(axis=0)
    normal *= np.sign(across) * (1 - 2 * (facets.sides % 2))[:, None]
    typical = np.full(x.shape[1:], problem.reference)
    tensors = problem.conductivity(mesh.regions[facets.cells], x, t, typical)
    return x, normal, abs(across), (tensors * normal).sum(axis=1)


def _sloping(problem: Problem, timeline: Timeline) -> Flags:
    """The outline's edges that the initial temperature, or the warming by sources, slopes into."""
    coarse, mesh = problem.coarse, problem.mesh
    sloping = np.zeros(len(coarse.facets), dtype=bool)
    initial = problem.fields.get("transient.initial")
    if "x" not in problem.depends and not (initial and initial.depends):
        return sloping
    facets = mesh.facets(np.bincount(coarse.cell_facets[coarse.cell_facets >= 0]) == 1)
    x, _, thickness, conducted = _frames(problem, mesh, facets, gauss(9).points, 0.0)
    inwards = x[..., None] + (thickness * conducted / np.hypot(*conducted))[..., None] * _NUDGES
    roots = mesh.joins.side_roots[facets.cells, facets.sides]
    for chosen, values in _drivers(problem, timeline, mesh.regions[facets.cells], inwards):
        values = np.broadcast_to(values, inwards[0, chosen].shape)
        rises = abs(values @ [-3, 4, -1])  # which a curvature alone leaves at 0
        noise = 1e-12 * np.ptp(values) + 1e-14 * abs(values).max()
        sloping[roots[chosen][(rises > noise).any(axis=1)]] = True
    return sloping


def _drivers(
    problem: Problem, timeline: Timeline, regions: Integers, x: Floats
) -> Iterator[tuple[Flags, Any]]:
    """For some of the points' rows: the initial temperature, or a source over the capacity."""
    if initial := problem.fields.get("transient.initial"):
        yield np.ones(len(regions), dtype=bool), initial(x)
    kelvin = problem.bounds.clip(problem.reference)
    for region in np.unique(regions):
        medium, here = problem.media[region], regions == region
        times = timeline.samples[:: len(timeline.samples) // 16 + 1]
        for t in times if "t" in medium.source_depends else times[:1]:
            heating = medium.generation(x[:, here], t, kelvin)
            yield here, heating / medium.capacity.value(x[:, here], 0.0)
