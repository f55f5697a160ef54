"""The test functions that extract heat rates from the residual.

Tested with a function w, the residual of a set of cells is the heat that enters them through
fixed-temperature facets and interfaces, weighted with w. With w = 1 on one boundary, that is the
boundary's heat rate, far more accurate than a gradient gives, and in balance to round-off. Where
two such boundaries share a vertex, w is a share there, and the gradient makes up the difference
on the few facets concerned.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.dofs import CELLS
from femheat.physics.system import System
from femheat.physics.term import SURFACES
from femheat.solver.functionals.seam_weights import SeamWeights

_CLEARLY_BETTER = 2  # a ratio of conductivities


class HeatPath(NamedTuple):
    """Heat that enters a region, or the whole body, through some coarse facets."""

    facets: Flags
    region: int | None = None
    sign: float = 1.0


class TestFunctions(NamedTuple):
    """The w of every heat rate on one block. It is 0 in all but some of the local functions."""

    functions: Integers
    weights: Floats  # (rows, functions, heat rates)


class ExtractionWeights:
    """The w of some paths and then of the generation, at the vertices of cells and surface rows.

    A reaction facet is one whose heat no term states: it has a fixed or a tied temperature, or is
    an interface with no contact. With `by_gradient`, all their heat is left to the gradient.
    """

    def __init__(self, system: System, paths: Sequence[HeatPath], by_gradient: bool) -> None:
        problem, space, mesh = system.problem, system.space, system.space.mesh
        self._system, self._paths, self._by_residual = system, paths, not by_gradient
        corners, values = space.trace_element.corners, len(paths) + 1
        self.cells = np.zeros((len(mesh), space.element.corners, values))
        self.cells[..., -1] = -1.0 if system.sources else 0.0
        self.surfaces = np.zeros((len(system.surfaces.facets), 2 * corners, values))
        # Which of a surface row's functions those are: the near vertices, then the far ones.
        self.surface_functions = np.add.outer(
            [0, space.trace_element.count], range(corners)
        ).ravel()

        self._held = problem.fixed_facets | problem.tied_facets
        perfect = [face.facets for face in problem.interfaces if not face.contact]
        has_reaction = np.any([self._held, *perfect], axis=0)
        self._reactions = facets = mesh.facets_on(has_reaction)
        # A flux between two regions belongs to neither: each takes its part as a reaction.
        self._is_on_interface = has_reaction[system.surfaces.roots]
        self._roots, self._vertices = mesh.facet_roots(facets), mesh.facet_vertices(facets)
        # Across a perfect interface the flux is the same on both sides, and the gradient gives it
        # far better in the poorer conductor.
        own = problem.typical_conductivities[mesh.regions[facets.cells]]
        least = np.full(len(has_reaction), np.inf)
        np.minimum.at(least, self._roots, own)
        least = np.minimum(least, least[problem.coarse.partners])
        is_continuous = (~problem.active_facets | problem.tied_facets)[self._roots]
        is_continuous &= self._by_residual
        self._is_read_across = is_continuous & (own > _CLEARLY_BETTER * least[self._roots])
        # The facets at a vertex share it by the errors that their gradients would make.
        spans = mesh.spans[facets.cells[:, None], mesh.cube.tangent_axes[facets.sides]]
        self._sizes = spans.prod(axis=1) * self._by_residual
        self._sizes *= np.where(self._is_read_across, least[self._roots], own)
        has_seam = problem.tied_facets.any() and self._by_residual
        self._seam = SeamWeights(mesh, facets) if has_seam else None

        remainders = np.zeros((values, *self._vertices.shape))
        for number, path in enumerate(paths):
            remainders[number] = self._weigh(number, path)
        # For each facet that the gradient corrects: the value's number, and its vertices' weights.
        self.corrected_values, chosen = np.nonzero((abs(remainders) > 1e-14).any(axis=2))
        self.corrected, self.remainders = facets[chosen], remainders[self.corrected_values, chosen]
        self.can_flow = np.array(self.cells.any(axis=(0, 1)) | self.surfaces.any(axis=(0, 1)))
        self.can_flow[self.corrected_values] = True
        self.blocks = {
            CELLS: TestFunctions(np.arange(space.element.corners), self.cells),
            SURFACES: TestFunctions(self.surface_functions, self.surfaces),
        }
        for exchange, rows in system.surfaces.exchanges:  # its one row has all its facets
            firsts = space.trace_element.count * np.arange(len(exchange.facets))
            weights = self.surfaces[rows, :corners].reshape(1, -1, values)
            vertices = np.add.outer(firsts, range(corners)).ravel()
            self.blocks[exchange.name] = TestFunctions(vertices, weights)

    def touching(self, vertices: Integers) -> Flags:
        """Which values pass through a reaction facet that has one of these vertices."""
        roots = self._roots[np.isin(self._vertices, vertices).any(axis=1)]
        return np.array([path.facets[roots].any() for path in self._paths] + [False])

    def _weigh(self, number: int, path: HeatPath) -> Floats:
        """Fill in one path's weights. Gives what they miss, at the reaction facets' vertices."""
        space, surfaces = self._system.space, self._system.surfaces
        near, far = np.split(self.surfaces[..., number], 2, axis=1)
        if path.region is None:
            is_inside = np.ones(len(space.mesh), dtype=bool)
            is_bounding = self._held[self._roots]
            counts = np.ones(len(surfaces.roots), dtype=bool)
        else:
            is_inside = space.mesh.regions == path.region
            is_bounding = is_inside[self._reactions.cells]
            counts = ~self._is_on_interface
        is_own = is_bounding & path.facets[self._roots]
        of_rows = 1.0 * (counts & path.facets[surfaces.roots])
        if path.region is None:  # what a contact on a seam takes from one side, it gives the other
            coarse = space.mesh.coarse
            of_rows -= (coarse.on_seam & path.facets[coarse.partners])[surfaces.roots]
        near -= path.sign * of_rows[:, None]
        # A contact is read from one side's residual too, as a tiny resistance leaves no digits.
        is_contact = (of_rows != 0) & (surfaces.far_cells >= 0) & self._by_residual
        if not (is_own.any() or is_contact.any()):
            return np.zeros(self._vertices.shape)

        is_inner = self._seam.inside(is_bounding) if self._seam else np.zeros_like(is_bounding)
        own, whole = (self._sizes_at_vertices(one & ~is_inner) for one in (is_own, is_bounding))
        w: Floats = np.zeros(len(whole))
        w[surfaces.near.index[is_contact, : near.shape[1]]] = of_rows[is_contact, None]
        np.divide(own, whole, out=w, where=whole > 0)
        if self._seam:
            w = self._seam.fitted(w, whole, is_inner, 1.0 * is_own, self._sizes)
        w = path.sign * space.hanging.conformed(w)
        self.cells[..., number] = w[space.mesh.corners] * is_inside[:, None]
        at_near, at_far = np.split(w[surfaces.dofs.index[:, self.surface_functions]], 2, axis=1)
        near += at_near * (counts & is_inside[surfaces.facets.cells])[:, None]
        far += at_far * np.append(is_inside, False)[surfaces.far_cells, None]
        # The gradient is read on each bounding facet or, with the other sign, on those facing it.
        is_faced = np.isin(self._roots, self._roots[is_bounding & self._is_read_across])
        direction = np.where(is_faced, is_bounding - 1.0, is_bounding)
        missed = path.sign * path.facets[self._roots, None] - w[self._vertices]
        remainders: Floats = missed * direction[:, None]
        if self._seam:
            self._seam.read_once(remainders, missed * is_bounding[:, None], self._is_read_across)
        return remainders

    def _sizes_at_vertices(self, chosen: Flags) -> Floats:
        sizes = np.zeros(self._system.space.skeleton)
        np.add.at(sizes, self._vertices[chosen], self._sizes[chosen, None])
        return sizes
