"""Whether anything fixes the level of a steady temperature."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.model.sections import OwnShape
from femheat.physics.problem import Problem


def check_anchored(problem: Problem) -> None:
    """Refuse a steady model with a part whose temperature nothing fixes."""
    # A built-in shape is all of one piece, so any anchor will do and no graph is needed.
    is_one_piece = not isinstance(problem.model.geometry, OwnShape) and not problem.fluids
    if is_one_piece and (
        problem.held or any(law.exchanges and law.ambient for law in problem.laws)
    ):
        return
    count, edges = len(problem.coarse.cells), len(problem.coarse.facets)
    # A graph of cells, edges, fluids, and one last node for the surroundings.
    cell, side = np.nonzero(problem.coarse.cell_facets >= 0)
    ground = count + edges + len(problem.fluids)
    links: list[tuple[Integers | int, Integers | int]] = [
        (cell, count + problem.coarse.cell_facets[cell, side]),
        (count + np.flatnonzero(problem.held_edges), ground),
    ]
    for law in problem.laws:
        if law.exchanges and law.near_region is None:
            far = ground if law.fluid is None else count + edges + law.fluid
            links.append((count + np.flatnonzero(law.edges), far))
    links += [(count + edges + i, ground) for i, f in enumerate(problem.fluids) if f.is_fed]
    for region, medium in enumerate(problem.media):
        if "T" in medium.source_depends:
            links.append((np.flatnonzero(problem.coarse.cell_regions == region), ground))
    pairs = np.hstack([np.reshape(np.broadcast_arrays(*link), (2, -1)) for link in links])
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(ground + 1,) * 2)
    parts = connected_components(graph, directed=False)[1]
    loose = parts != parts[ground]
    if loose[:count].any():
        first = int(np.argmax(loose))
        where = problem.bare.place(problem.coarse.points[problem.coarse.cells[first]].mean(axis=0))
        region = problem.coarse.regions[problem.coarse.cell_regions[first]]
        what = "the body" if loose[:count].all() else f"the piece of {region!r} at {where}"
        raise InputError(
            f"there is no steady state: nothing fixes the temperature of {what}. Give one of "
            "its boundaries a temperature, convection, radiation or air.",
            "boundaries",
        )
    for fluid, is_loose in zip(problem.fluids, loose[count + edges :], strict=False):
        if is_loose:
            reason = "has no steady state: give it a flow, or a convection that names it."
            raise InputError(reason, f"fluids.{fluid.name}")
