"""Where in the body a stated value acts, and points at which to sample it there."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.basis import FacetBasis
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.fem.quadrature import gauss
from femheat.geometry.coarse import CoarseMesh, on_sides, tensor_grid
from femheat.model.model import Model
from femheat.physics.interfaces import Interface


class Support(NamedTuple):
    """Flags over the coarse mesh's facets, or else over its regions."""

    flags: Flags
    is_surface: bool

    def within(self, mesh: Mesh) -> Facets | Integers:
        """Its facets or its cells in a mesh."""
        if self.is_surface:
            return mesh.facets_on(self.flags)
        return np.flatnonzero(self.flags[mesh.regions])

    def points(self, mesh: Mesh, most: int = 64) -> Floats:
        """Some Gauss points (dim, n) spread over it."""
        place, dim = self.within(mesh), mesh.cube.dim
        if isinstance(place, Facets):
            x = FacetBasis(mesh, 1, place, gauss(9)).x
        else:
            x = mesh.map_points(place, *tensor_grid(*[gauss(3).points] * dim))[0]
        x = x.reshape(dim, -1)
        return x[:, :: x.shape[1] // most + 1]


def supports(
    model: Model,
    coarse: CoarseMesh,
    boundaries: Mapping[str, Flags],
    interfaces: Sequence[Interface],
) -> Iterator[tuple[str, Support]]:
    """The path of each part of a model that acts in only a part of the body, with that part."""
    nowhere = np.zeros(len(coarse.facets), dtype=bool)

    def surface(parts: list[Flags]) -> Support:
        return Support(np.logical_or.reduce([nowhere, *parts]), is_surface=True)

    for name in model.materials:
        is_own = np.array([region == name for region in coarse.regions])
        yield f"materials.{name}", Support(is_own, is_surface=False)
    for index, condition in enumerate(model.boundaries):
        yield f"boundaries.{index}", surface([boundaries[name] for name in condition.on])
    for index, enclosure in enumerate(model.enclosures):
        yield f"enclosures.{index}", surface([boundaries[name] for name in enclosure.emissivity])
        for name in enclosure.emissivity:
            yield f"enclosures.{index}.emissivity.{name}", surface([boundaries[name]])
    for index, contact in enumerate(model.contacts):
        pair = tuple(n for n, region in enumerate(coarse.regions) if region in contact.between)
        yield (
            f"contacts.{index}",
            surface([one.facets for one in interfaces if one.regions == pair]),
        )


def midpoint_grid(
    mesh: Mesh, place: Facets | Integers, total: int, least: int
) -> tuple[Floats, Floats]:
    """Even fractions (n,), and the points (dim, len(place), n, ...) at them in each cell or facet.

    There are about `total` points in all, but at `least` so many along each axis.
    """
    dim = mesh.cube.dim - isinstance(place, Facets)
    count = max(int((total / len(place)) ** (1 / dim)), least)
    along = (np.arange(count) + 0.5) / count
    grid = tensor_grid(*[along] * dim)
    if not isinstance(place, Facets):
        return along, mesh.map_points(place, *grid)[0]
    within = [axis.ravel() for axis in np.broadcast_arrays(*grid)]
    x = mesh.map_points(place.cells, *on_sides(place.sides, *within))[0]
    return along, x.reshape(*x.shape[:2], *[count] * dim)
