"""Thin cells wherever a transient makes a thin layer, which no estimate sees in a thick cell."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.mesh.mesh import Facets, Mesh, refined
from femheat.fem.quadrature import gauss
from femheat.physics.body.material import RegionMaterial
from femheat.physics.problem import Problem
from femheat.solver.transient.timeline import Timeline

_NUDGES = np.array([0, 1e-5, 2e-5])  # of a cell's thickness


def with_boundary_layers(problem: Problem, mesh: Mesh, order: int, timeline: Timeline) -> Mesh:
    """With cells as thin as the layer that a sudden change makes by the next report or peak."""
    layered = np.any([problem.active_facets, *(face.facets for face in problem.interfaces)], axis=0)
    layered |= _sloping(problem, timeline)
    seconds, depths = timeline.changes.resolved, order * (0.3 if problem.has_modes else 0.5)
    if problem.has_fronts:  # a front keeps the error of its first cell, which goes as its square
        depths = min(depths, 2 * (order * problem.model.solve.tolerance) ** 0.5)
    for _ in range(60):
        facets = mesh.facets_on(layered)
        x, normal, thickness, conducted = _frames(problem, mesh, facets, 1, seconds)
        diffusivity, regions = (normal * conducted).sum(axis=0), mesh.regions[facets.cells]
        for region, material in enumerate(problem.materials):
            if (here := regions == region).any():
                diffusivity[here] /= _capacity(problem, material, x[:, here])
        thick = facets[(thickness > depths * np.sqrt(diffusivity * seconds))[:, 0]]
        if not len(thick):
            break
        marks = np.zeros((len(mesh), mesh.cube.dim), dtype=bool)
        marks[thick.cells, mesh.cube.normal_axis[thick.sides]] = True
        mesh = refined(mesh, marks)
    return mesh


def _capacity(problem: Problem, material: RegionMaterial, x: Floats) -> Any:
    """A typical one. Latent heat counts as if it were spread over the stated temperatures."""
    if not problem.has_fronts:
        return material.capacity.value(x, 0.0)
    low, high = problem.stated_range
    colder, hotter = (material.capacity.content(x, t - problem.reference) for t in (low, high))
    return np.maximum(
        (hotter - colder) / max(high - low, 1.0), material.capacity.sensible(x, low, high)
    )


def _frames(
    problem: Problem, mesh: Mesh, facets: Facets, points: int, t: float
) -> tuple[Floats, Floats, Floats, Floats]:
    """Points of facets, the inward normal, the cell's thickness, and k times the normal."""
    basis = FacetBasis(mesh, 1, facets, gauss(points))
    across = basis.cell_inverse[mesh.cube.normal_axis[facets.sides], :, np.arange(len(facets))]
    typical, inward = np.full(basis.dx.shape, problem.reference), -basis.normals
    tensors = problem.conductivity_in(mesh.roots[facets.cells], basis.x, t, typical)
    return basis.x, inward, 1 / np.linalg.norm(across, axis=1), (tensors * inward).sum(axis=1)


def _sloping(problem: Problem, timeline: Timeline) -> Flags:
    """The outline's facets that the initial temperature, or the warming by sources, slopes into."""
    coarse, mesh = problem.coarse, problem.mesh
    sloping = np.zeros(len(coarse.facets), dtype=bool)
    initial = problem.fields.get("transient.initial")
    if "x" not in problem.depends and not (initial and initial.depends):
        return sloping
    if problem.terms:  # nothing is known of what they do
        return coarse.on_outline
    facets = mesh.facets_on(coarse.on_outline)
    x, _, thickness, conducted = _frames(problem, mesh, facets, 9, 0.0)
    depth = thickness * conducted / np.linalg.norm(conducted, axis=0)
    inwards, roots = x[..., None] + depth[..., None] * _NUDGES, mesh.facet_roots(facets)
    for chosen, values in _drivers(problem, timeline, mesh.regions[facets.cells], inwards):
        values = np.broadcast_to(values, inwards[0, chosen].shape)
        slopes = abs(values @ [-3, 4, -1])  # which a curvature alone leaves at 0
        noise = 1e-12 * np.ptp(values) + 1e-14 * abs(values).max()
        sloping[roots[chosen][(slopes > noise).any(axis=1)]] = True
    return sloping


def _drivers(
    problem: Problem, timeline: Timeline, regions: Integers, x: Floats
) -> Iterator[tuple[Flags, Any]]:
    """For some of the points' rows: the initial temperature, or a source over the capacity."""
    if initial := problem.fields.get("transient.initial"):
        yield np.ones(len(regions), dtype=bool), initial(x)
    kelvin = problem.bounds.clip(problem.reference)
    for region in np.unique(regions):
        material, here = problem.materials[region], regions == region
        times = timeline.samples[:: len(timeline.samples) // 16 + 1]
        for t in times if "t" in material.source.depends else times[:1]:
            heating = material.source(x[:, here], t, kelvin)
            yield here, heating / material.capacity.value(x[:, here], 0.0)
