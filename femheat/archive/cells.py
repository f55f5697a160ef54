"""The mesh that was solved on: its coarse cells, and the halvings that refined them."""

from typing import Any

import numpy as np

from femheat.archive.container import Damaged, Reader, Writer
from femheat.arrays import Integers
from femheat.fem.mesh.mesh import Mesh
from femheat.fem.mesh.tree import Tree
from femheat.geometry.coarse import CoarseMesh
from femheat.model.model import Model

_ARRAYS = "points", "cells", "facets", "cell_facets", "cell_regions", "curved_rows", "curves"
_MOST_COPIED = 5e8  # nodes, over all the rounds of halving, each of which copies the tree


def write_mesh(writer: Writer, mesh: Mesh) -> dict[str, Any]:
    """Gives what is not an array."""
    coarse, tree = mesh.coarse, mesh.tree
    for name in _ARRAYS:
        writer.array(f"mesh/{name}.npy", getattr(coarse, name))
    for number, facets in enumerate(coarse.boundaries.values()):
        writer.array(f"mesh/boundaries/{number}.npy", np.asarray(facets, dtype=int))
    halved = tree.parents[len(coarse.cells) :: 2]
    writer.array("mesh/halvings.npy", np.column_stack([halved, tree.axes[halved]]))
    return {
        "regions": coarse.regions,
        "boundaries": list(coarse.boundaries),
        "extent": coarse.extent,
        "shape_error": coarse.shape_error,
    }


def read_coarse(reader: Reader, about: dict[str, Any], model: Model) -> CoarseMesh:
    """Every number that refers to another array is checked to lie in it."""
    dim, regions = len(model.geometry._axes), tuple(map(str, about["regions"]))
    points, curves = (
        reader.array("mesh/points.npy", (None, dim)),
        reader.array("mesh/curves.npy", None),
    )
    if not (np.isfinite(points).all() and np.isfinite(curves).all()):
        raise Damaged("its mesh has points that are not finite")
    cells = reader.numbers("mesh/cells.npy", (None, 2**dim), 0, len(points))
    facets = reader.numbers("mesh/facets.npy", (None, 2 ** (dim - 1)), 0, len(points))
    return CoarseMesh(
        points=points.copy(),
        cells=cells,
        facets=facets,
        cell_facets=reader.numbers("mesh/cell_facets.npy", (len(cells), 2 * dim), -1, len(facets)),
        regions=regions,
        cell_regions=reader.numbers("mesh/cell_regions.npy", (len(cells),), 0, len(regions)),
        boundaries={
            str(name): reader.numbers(f"mesh/boundaries/{number}.npy", (None,), 0, len(facets))
            for number, name in enumerate(about["boundaries"])
        },
        curved_rows=reader.numbers("mesh/curved_rows.npy", (len(cells),), -1, len(curves)),
        curves=curves.copy(),
        axisymmetric=model.geometry.axisymmetric,
        extent=float(about["extent"]),
        shape_error=float(about["shape_error"]),
    )


def read_halvings(reader: Reader, coarse: CoarseMesh, cells: int) -> Integers:
    """Each turns one cell into two, and so many `cells` must be left."""
    count = cells - len(coarse.cells)
    halvings: Integers = reader.numbers("mesh/halvings.npy", (count, 2), 0, cells + count + 3)
    nodes, axes = halvings.T
    is_earlier = nodes < len(coarse.cells) + 2 * np.arange(count)
    if not is_earlier.all() or (axes >= coarse.dim).any() or len(np.unique(nodes)) < count:
        raise Damaged("its cells cannot be halved as it says")
    return halvings


def replayed(tree: Tree, halvings: Integers) -> Tree:
    """A tree after the halvings. All that follow each other along one axis are made at once."""
    copied = 0
    while len(halvings):
        nodes, axes = halvings.T
        can_go = (axes == axes[0]) & (nodes < len(tree))
        count = len(halvings) if can_go.all() else int(can_go.argmin())
        marks = np.tile(np.arange(tree.dim) == axes[0], (count, 1))
        before, tree, halvings = len(tree), tree.halved(nodes[:count], marks), halvings[count:]
        copied += len(tree) + len(halvings)
        if len(tree) != before + 2 * count or copied > _MOST_COPIED:
            raise Damaged("its cells are halved too often")
    return tree
