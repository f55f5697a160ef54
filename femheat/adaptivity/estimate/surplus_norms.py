"""The energy norms of two fields' hierarchical surpluses, multiplied cell by cell.

The plain product is too large for a temperature that varies one way, as in a wall: it would be
charged for all that an adjoint does along the other axes. So a surplus is split into parts that are
nearly orthogonal in energy, and only like parts are multiplied. There is one part for each axis,
which varies along that axis alone, and then the remainder.

In a volume that is still a hundred times too large for a point's value, whose adjoint has unbounded
energy. There each cell counts with the size of the energy product itself.
"""

from functools import cache

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.fem.dofs import DofMap
from femheat.fem.element import HierarchicalElement, shapes
from femheat.fem.quadrature import gauss
from femheat.linalg.operator import Operator, in_batches
from femheat.physics.system import System
from femheat.physics.term import SURFACES
from femheat.solver.surplus import EXTRA_ORDERS, energies, surplus_functions


def norm_products(system: System, operator: Operator, u: Floats, adjoints: Floats) -> Floats:
    """As (cells, adjoints): the bound on a(surplus of u, surplus of the adjoint) in each cell."""
    space, fields = system.space, np.column_stack([u, adjoints])
    products = np.empty((len(space.mesh), adjoints.shape[1]))
    for cells in in_batches(len(products), space.element.count * fields.shape[1]):
        in_cells = _surplus(space.element, space.cells[cells], operator.cells[cells], fields)
        products[cells] = (_by_parts if space.dim == 2 else _by_size)(space.element, *in_cells)

    on_facets = _surplus(
        space.trace_element, system.surfaces.near, operator.block(SURFACES), fields
    )
    robin = np.zeros((len(products), fields.shape[1]))  # the energy of each cell's surface terms
    np.add.at(robin, system.surfaces.facets.cells, energies(*on_facets))
    if system.surfaces.streams:  # a fluid in plug flow has a surplus of its own
        of_fluids = _surplus(
            space.trace_element, system.surfaces.far, operator.block(SURFACES), fields
        )
        is_wetted = system.surfaces.far_cells[:, None] < 0
        np.add.at(robin, system.surfaces.facets.cells, energies(*of_fluids) * is_wetted)
    return np.asarray(products + np.sqrt(robin[:, :1] * robin[:, 1:]))


def _by_parts(element: HierarchicalElement, matrices: Floats, surplus: Floats) -> Floats:
    whole, parts = _split_energies(element, matrices, surplus)
    plain = np.sqrt(whole[:, :1] * whole[:, 1:])
    by_parts = np.sqrt(parts[..., :1] * parts[..., 1:]).sum(axis=1)
    return np.asarray(
        np.minimum(np.maximum(by_parts, safety_factors.LEAST_PRODUCT_IN_SECTION * plain), plain)
    )


def _by_size(_: HierarchicalElement, matrices: Floats, surplus: Floats) -> Floats:
    image = matrices @ surplus
    norms = np.sqrt(abs(np.einsum("cif,cif->cf", surplus, image)))
    sizes = abs(surplus[:, None, :, 0] @ image[..., 1:])[:, 0]
    return np.asarray(
        np.maximum(sizes, safety_factors.LEAST_PRODUCT_IN_VOLUME * norms[:, :1] * norms[:, 1:])
    )


def _surplus(
    element: HierarchicalElement, dofs: DofMap, matrices: Floats, fields: Floats
) -> tuple[Floats, Floats]:
    """The surplus's block of some local matrices, and the fields' coefficients of it."""
    functions, width = surplus_functions(element), matrices.shape[1]
    pairs = functions[:, None] * width + functions
    blocks = matrices.reshape(len(matrices), width**2).take(pairs, axis=1)
    return blocks, dofs[:, functions].gather(fields)


@cache
def _one_way_parts(element: HierarchicalElement) -> tuple[Floats, Floats]:
    """Two matrices for the parts that vary along one axis. Each part has `EXTRA_ORDERS` functions.

    `averaging` takes a surplus's coefficients to the parts', by the mean over the other axes.
    `embedding` writes the parts' functions as a surplus again.
    """
    factors = element.factors[:, surplus_functions(element)]
    rule = gauss(element.order)
    means = rule.weights @ shapes(rule.points, element.order)[0]  # of the interval's functions
    averaging, embedding = [], []
    for axis, along in enumerate(factors):
        across = np.delete(factors, axis, axis=0)
        for degree in range(element.order - EXTRA_ORDERS + 1, element.order + 1):
            averaging.append((along == degree) * means[across].prod(axis=0))
            embedding.append((along == degree) & (across < 2).all(axis=0))  # which add up to 1
    return np.array(averaging), np.array(embedding, dtype=float).T


def _split_energies(
    element: HierarchicalElement, matrices: Floats, surplus: Floats
) -> tuple[Floats, Floats]:
    """The whole surplus's energy as (cells, fields), and its parts' as (cells, parts, fields)."""
    averaging, embedding = _one_way_parts(element)
    image = matrices @ surplus
    whole = np.einsum("cif,cif->cf", surplus, image)

    one_way, between_parts = averaging @ surplus, embedding.T @ matrices @ embedding
    is_same_part = np.kron(np.eye(element.dim), np.ones((EXTRA_ORDERS, EXTRA_ORDERS)))
    by_function = one_way * ((between_parts * is_same_part) @ one_way)
    by_axis = by_function.reshape(len(surplus), element.dim, EXTRA_ORDERS, -1).sum(axis=2)
    # a(s - w, s - w) = a(s, s) + a(w, w) - 2 a(w, s), where w is the sum of the one-way parts.
    change = one_way * (between_parts @ one_way - 2 * (embedding.T @ image))
    remainder = whole + change.sum(axis=1)
    return abs(whole), abs(np.concatenate([by_axis, remainder[:, None]], axis=1))
