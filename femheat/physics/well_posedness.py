"""Whether anything fixes the level of a steady temperature."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from femheat.arrays import Integers
from femheat.errors import InputError
from femheat.model.geometry.sections import OwnShape
from femheat.physics.problem import Problem


def check_well_posed(problem: Problem) -> None:
    """Refuse a steady model with a part whose temperature nothing fixes."""
    coarse = problem.coarse
    # A built-in shape is all of one piece, so any such condition will do and no graph is needed.
    is_one_piece = not isinstance(problem.model.geometry, OwnShape) and not problem.fluids
    if is_one_piece and (
        problem.dirichlet or any(r.exchanges and r.ambient for r in problem.robin)
    ):
        return
    # A graph of cells, facets, fluids, and one last node for the surroundings.
    first_facet = len(coarse.cells)
    first_fluid = first_facet + len(coarse.facets)
    ground = first_fluid + len(problem.fluids)
    cell, side = np.nonzero(coarse.cell_facets >= 0)
    links: list[tuple[Integers | int, Integers | int]] = [
        (cell, first_facet + coarse.cell_facets[cell, side]),
        (first_facet + np.flatnonzero(problem.fixed_facets), ground),
        (first_facet + coarse.seam[:, 0], first_facet + coarse.seam[:, 1]),
    ]
    for robin in problem.robin:
        if robin.exchanges and robin.near_region is None:
            far = ground if robin.fluid is None else first_fluid + robin.fluid
            links.append((first_facet + np.flatnonzero(robin.facets), far))
    for enclosure in problem.enclosures:
        absorbing = [on for on, emissivity in enclosure.emissivities if emissivity.constant != 0]
        facets = first_facet + np.flatnonzero(np.any(absorbing, axis=0))
        links.append((facets, ground if enclosure.ambient else int(facets[0])))
    links += [(first_fluid + i, ground) for i, fluid in enumerate(problem.fluids) if fluid.is_fed]
    for name, material in zip(coarse.regions, problem.materials, strict=True):
        if "T" in material.source.depends:
            links.append((problem.mesh.subdomains[name], ground))
    for term in (term for term in problem.terms if term.is_bilinear):
        if term.facets is None:
            links.append((problem.mesh.subdomains[term.on], ground))
        else:
            links.append((first_facet + np.flatnonzero(term.facets), ground))
    pairs = np.hstack([np.reshape(np.broadcast_arrays(*link), (2, -1)) for link in links])
    graph = coo_array((np.ones(pairs.shape[1]), tuple(pairs)), shape=(ground + 1,) * 2)
    parts = connected_components(graph, directed=False)[1]
    is_loose = parts != parts[ground]
    if is_loose[:first_facet].any():
        first = int(np.argmax(is_loose))
        where = problem.bare.place(coarse.points[coarse.cells[first]].mean(axis=0))
        region = coarse.regions[coarse.cell_regions[first]]
        what = "the body" if is_loose[:first_facet].all() else f"the piece of {region!r} at {where}"
        raise InputError(
            f"there is no steady state: nothing fixes the temperature of {what}. Give one of "
            "its boundaries a temperature, convection, radiation or air.",
            "boundaries",
        )
    for fluid, is_adrift in zip(problem.fluids, is_loose[first_fluid:], strict=False):
        if is_adrift:
            reason = "has no steady state: give it a flow, or a convection that names it."
            raise InputError(reason, f"fluids.{fluid.name}")
