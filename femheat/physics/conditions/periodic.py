"""Periodic boundaries: the heat that leaves through one of them enters through the other.

Their facets match at every level of refinement, so the two simply share their functions. Where a
contact lies on the seam, its own term joins them instead.
"""

from collections.abc import Iterator

import numpy as np

from femheat.errors import InputError
from femheat.fem.constraints import Dependence
from femheat.fem.space import Space
from femheat.geometry.coarse import CoarseMesh
from femheat.model.conditions import Periodic
from femheat.physics.boundary import Site, Tied
from femheat.physics.cavities.pieces import cut_by_seam


def effect(condition: Periodic, site: Site) -> Tied:
    """T(x + shift) = T(x)."""

    def tie(space: Space) -> Iterator[Dependence]:
        mesh = space.mesh
        _check(condition, site, mesh.coarse)
        # With several pairs, a corner stands for more than two vertices. All follow the lowest.
        following = np.flatnonzero(mesh.tied_vertices != np.arange(mesh.vertex_count))
        yield Dependence(following, mesh.tied_vertices[following], np.ones(len(following)))
        first, second = mesh.tied_facets
        sources, dependents = space.traces(first), space.traces(second, facing=first)
        yield Dependence.between(dependents[:, 2:], sources[:, 2:], np.eye(space.order - 1))

    return Tied(site.facets, tie)


def _check(condition: Periodic, site: Site, coarse: CoarseMesh) -> None:
    """It is made only for a solve, as a saved solution's seam need not match."""
    path = f"{site.path}.on"
    if coarse.dim != 2 or not all(site.boundaries[name].any() for name in condition.on):
        raise InputError("needs two boundaries of a section.", path)
    if not coarse.on_seam[site.facets].all():
        raise InputError(
            "must name two straight boundaries that are parallel and equally long, with any gaps "
            "in the same places. In a revolved body they must also span the same radii.",
            path,
        )
    for region in cut_by_seam(site.model, coarse):
        raise InputError(
            f"cuts a cavity of {region!r} in two, but its conductivity follows from its whole "
            "size. Cut the repeating cell at another place.",
            path,
        )
