"""The coarsest sound mesh of curved tetrahedra, for the volumes in gmsh's current model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.geometry.cells.volume_cells import jacobian_ratios
from femheat.geometry.coarse import CoarseMesh
from femheat.geometry.meshing.gmsh_model import element_types, entity_tags, gmsh_refusals, parts_of
from femheat.geometry.meshing.session import import_gmsh, limit_cell_size, set_options
from femheat.geometry.solids.body import Body, curve_points
from femheat.geometry.solids.tetrahedra.curving import curved
from femheat.geometry.solids.tetrahedra.simplices import Simplices
from femheat.model.settings import check_cell_count

# Values of `jacobian_ratios`: what is aimed at, and what will do where that cannot be had.
_WELL_SHAPED, _USABLE = 0.04, 0.005
_ATTEMPTS, _SPLITTINGS = 10, 3
_CURVATURE, _CELLS_TO_A_CIRCLE = "Mesh.MeshSizeFromCurvature", 7
_SMALLER = 0.6  # the size of the cells that replace a bad one, over its longest edge
_GROWTH = 0.8  # how fast cells grow with the distance from there
_TETRAHEDRON = 4  # gmsh's type
_DEGREES = (5, 7, 9)
_SHAPE_SHARE = 0.01  # of the tolerance, for the miss of the curved faces
# No further attempt is made beyond so many cells, or so many times the first attempt's.
_MOST_CELLS, _MOST_GROWTH = 100_000, 30


@dataclass(frozen=True)
class _Trial:
    mesh: CoarseMesh
    ratios: Floats  # each cell's `jacobian_ratios`
    misses: Floats  # how far each cell's faces are from the body's, over its width


def limit_size(body: Body, size: float | None, volume: float) -> None:
    """Let no cell be larger than `size` metres, unless a volume in m³ would hold too many."""
    if size is not None:
        check_cell_count(volume / size**3)
        limit_cell_size(size / body.frame.unit)


def as_tetrahedra(body: Body, tolerance: float, named: Mapping[str, Sequence[int]]) -> CoarseMesh:
    """A mesh with the sizes that are set, and smaller cells where curved ones need them.

    Its boundaries are the `named` surfaces.
    """
    to_a_circle = max(_CELLS_TO_A_CIRCLE, import_gmsh().option.getNumber(_CURVATURE))
    _follow_curvature(to_a_circle)
    set_options({"Mesh.LcIntegrationPrecision": 1e-3})
    goal, seeds = _SHAPE_SHARE * tolerance, np.zeros((0, 4))
    first_count, last_count, smaller = 0, 0, _SMALLER
    best, refusal, failures = None, InputError("cannot be meshed."), 0
    for _ in range(_ATTEMPTS):
        try:
            trial = _attempt(body, seeds, goal, named)
        except InputError as problem:  # most often, coarse surfaces that cut through each other
            refusal, failures = problem, failures + 1
            if failures > 4:
                break
            _follow_curvature(to_a_circle * 1.5**failures)
            continue
        if trial.ratios.min() > _USABLE and (best is None or _is_better(trial, best, goal)):
            best = trial
        corners = body.frame.inward(trial.mesh.points)[trial.mesh.cells[:, [0, 4, 6, 7]]]
        refusal = InputError(
            f"no sound cells fit the body near {body.place(corners[trial.ratios.argmin()].mean(0))}"
            ", where faces graze each other or leave a sliver. Let them overlap clearly, or move "
            "them apart."
        )
        is_missed = (trial.misses > goal) & (trial.ratios.min() > _USABLE)
        bad = corners[(trial.ratios < _WELL_SHAPED) | is_missed]
        first_count = first_count or len(corners)
        most = _MOST_GROWTH * first_count if best is None else 3 * len(best.ratios)
        if not len(bad) or len(corners) > min(most, _MOST_CELLS):
            break
        # Where the last sizes changed nothing, the next must be smaller yet.
        smaller = _SMALLER * (smaller if len(corners) == last_count else 1.0)
        last_count = len(corners)
        longest = np.linalg.norm(bad[:, None] - bad[:, :, None], axis=-1).max(axis=(1, 2))
        seeds = np.vstack([seeds, np.column_stack([bad.mean(axis=1), smaller * longest])])
    if best is None:
        raise refusal
    return best.mesh


def _follow_curvature(to_a_circle: float) -> None:
    """gmsh's own kernel misjudges the curvature of its patches, so there the curves set sizes."""
    if any(import_gmsh().model.getType(2, tag) == "Surface" for tag in entity_tags(2)):
        set_options({"Mesh.MinimumCircleNodes": to_a_circle, _CURVATURE: 0})
    else:
        set_options({_CURVATURE: to_a_circle})


def _is_better(trial: _Trial, best: _Trial, goal: float) -> bool:
    """Whether more cells are worth it: they must clearly mend a fault."""
    if best.misses.max() > goal:
        return bool(trial.misses.max() < max(goal, best.misses.max() / 2))
    is_rounder = trial.ratios.min() > 2 * best.ratios.min()
    return bool(
        is_rounder and trial.misses.max() <= goal and len(trial.ratios) < 1.5 * len(best.ratios)
    )


def _attempt(body: Body, seeds: Floats, goal: float, named: Mapping[str, Sequence[int]]) -> _Trial:
    generate(body, seeds)
    if element_types(3) != {_TETRAHEDRON}:
        raise InputError(
            "gives cells other than tetrahedra, which are kept only if every face is flat and no "
            "size is fixed. Leave out recombine."
        )
    simplices = Simplices.read()
    trial = _bent(simplices, body, _DEGREES[0], named)
    for _ in range(_SPLITTINGS):
        poor = np.flatnonzero(trial.ratios < _WELL_SHAPED)
        split = simplices.without_flat_corners(trial.mesh, poor, body)
        if len(split.points) == len(simplices.points):
            break
        simplices, trial = split, _bent(split, body, _DEGREES[0], named)
    for degree in _DEGREES[1:]:
        if trial.ratios.min() > _USABLE and trial.misses.max() > goal:
            trial = _bent(simplices, body, degree, named)
    return trial


def _bent(
    simplices: Simplices, body: Body, degree: int, named: Mapping[str, Sequence[int]]
) -> _Trial:
    mesh = simplices.straight_mesh(body, named)
    with gmsh_refusals("A surface is too irregular to follow. Simplify it."):
        mesh, misses = curved(mesh, simplices, degree, body.frame)
    return _Trial(mesh, jacobian_ratios(mesh), misses)


def generate(body: Body, seeds: Floats) -> None:
    """Let gmsh mesh the volumes, with cells near each seed (x, y, z, size) of its size."""
    mesh = import_gmsh().model.mesh
    centres, sizes = seeds[:, :3], seeds[:, 3]

    # gmsh hangs unless this takes exactly six arguments.
    def size_at(_dim: int, _tag: int, x: float, y: float, z: float, size: float) -> float:
        distances = np.sqrt(((centres - (x, y, z)) ** 2).sum(axis=1))
        return min(size, float((sizes + _GROWTH * np.maximum(distances - sizes, 0)).min()))

    mesh.clear()
    if len(seeds):
        mesh.setSizeCallback(size_at)
    # An exception from within would leave gmsh locked, so it is told to stop instead.
    set_options({"General.AbortOnError": 1})
    mesh.generate(3)
    set_options({"General.AbortOnError": 2})
    if where := _unmeshed(body):
        cause = import_gmsh().logger.getLastError().strip()[:200] or "no cells were made"
        raise InputError(
            f"the mesh fails at {where} ({cause}). Look there for a sliver, or for faces that "
            "cut through each other."
        )


def _unmeshed(body: Body) -> str:
    """The first surface or volume that has no cells, for a message."""
    mesh = import_gmsh().model.mesh
    for dimension in (2, 3):
        for volume, label in body.labels.items():
            surfaces = parts_of((3, volume))
            for tag in surfaces if dimension == 2 else [volume]:
                if not any(map(len, mesh.getElements(dimension, tag)[1])):
                    own = [tag] if dimension == 2 else surfaces
                    rim = np.vstack([curve_points(c) for one in own for c in parts_of((2, one))])
                    where = body.place((rim.min(axis=0) + rim.max(axis=0)) / 2)
                    what = "face" if dimension == 2 else "solid"
                    return f"the {what} of {body.regions[label]!r} near {where}"
    return ""
