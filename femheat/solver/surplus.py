"""The hierarchical surplus: the part of a field that its highest orders carry.

A solution of order p + 2 checks one of order p. Its functions above order p are its surplus.
"""

from functools import cache

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.element import HierarchicalElement
from femheat.linalg.operator import Operator, in_batches
from femheat.physics.system import System
from femheat.physics.term import SURFACES

EXTRA_ORDERS = 2  # one would be blind to a solution that is even or odd in a cell
_NOTABLE = 0.02  # of the roughest axis's energy: what makes another axis worth halving too


def surplus_functions(element: HierarchicalElement) -> Integers:
    """The numbers of an element's functions that make up the surplus."""
    return np.flatnonzero(element.degrees > element.order - EXTRA_ORDERS)


@cache
def _bands(element: HierarchicalElement) -> Floats:
    """As (functions, bands): 1 where a function counts in a column of `surplus_energies`."""
    degrees, reported = element.factors, element.order - EXTRA_ORDERS
    is_surplus = degrees > reported
    is_just_below = ~is_surplus & (degrees > max(reported - EXTRA_ORDERS, 1))
    return np.vstack([is_surplus.any(axis=0), is_surplus, is_just_below]).T.astype(float)


def energies(matrices: Floats, fields: Floats) -> Floats:
    """From (cells, n, n) and (cells, n, fields): each field's squared energy norm in each cell."""
    return np.asarray(abs(np.einsum("cif,cif->cf", fields, matrices @ fields)))


def surplus_energies(system: System, operator: Operator, u: Floats) -> Floats:
    """A field's energies as (cells, 1 + 2 dim).

    The first column is that of the whole surplus. Then comes the surplus along each axis, and then
    the two orders below it along each axis, which show how fast the orders die away.
    """
    space, surfaces = system.space, system.surfaces
    local, masks = space.cells.gather(u), _bands(space.element)
    found = np.empty((len(local), masks.shape[1]))
    for part in in_batches(len(local), masks.size):
        found[part] = energies(operator.cells[part], local[part, :, None] * masks)
    # A Robin term adds to the energy of its cell, and to the axes that run along its facet.
    bands = surfaces.near.gather(u)[..., None] * _bands(space.trace_element)[:, : space.dim]
    count = space.trace_element.count
    on_facets = energies(operator.block(SURFACES)[:, :count, :count], bands)
    columns = np.insert(1 + space.mesh.cube.tangent_axes, 0, 0, axis=1)[surfaces.facets.sides]
    np.add.at(found, (surfaces.facets.cells[:, None], columns), on_facets)
    return found


def by_axis(surplus: Floats) -> list[Floats]:
    """Of `surplus_energies`: that along each axis, and that of the orders below it."""
    return np.split(surplus[:, 1:], 2, axis=1)


def rough_axes(surplus: Floats) -> Flags:
    """The axes that hold a fair part of each cell's `surplus_energies`."""
    along, _ = by_axis(surplus)
    return np.asarray(along >= _NOTABLE * along.max(axis=1, keepdims=True))
