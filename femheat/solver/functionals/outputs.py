"""Every reported value, as a functional of the solution."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import forms
from femheat.fem.assembly import Operator
from femheat.fem.basis import FacetBasis
from femheat.fem.element import cell_shapes, gauss
from femheat.fem.joins import Facets
from femheat.fem.numbering import Numbering
from femheat.physics.problem import Interface
from femheat.physics.system import System
from femheat.reuse import reused
from femheat.solver.functionals.extremes import Peaks, Searches
from femheat.solver.functionals.heat_rates import HeatRates, Key

Terms = tuple[Integers, Integers, Floats]  # of a sparse matrix: value, entry of u, weight


class _Places:
    """The facets that values are taken over. `regions` are their names."""

    def __init__(
        self,
        space: Numbering,
        boundaries: Sequence[tuple[str, Flags]],
        interfaces: Sequence[Interface],
        regions: Sequence[str],
        held_edges: Flags,
    ) -> None:
        joins, named = space.joins, {name: edges for name, edges in boundaries if edges.any()}
        self.surfaces = {name: joins.facets(edges) for name, edges in named.items()}
        self.is_held = np.array([False, *(held_edges[edges].all() for edges in named.values())])
        self.searches = Searches(space, [*self.surfaces.values()], np.ones(len(joins), dtype=bool))
        averaged: dict[Key, Facets] = {("surfaces", n, "mean"): f for n, f in self.surfaces.items()}
        for face in interfaces:
            facets = joins.facets(face.edges)
            averaged["interfaces", face.name, "mean"] = facets
            for region in face.regions if face.is_contact else ():
                side = facets[joins.regions[facets.cells] == region]
                averaged["interfaces", face.name, "sides", regions[region]] = side
        self.means, self.facets = list(averaged), Facets.joined(averaged.values())
        self.owners = np.repeat(np.arange(len(averaged)), [*map(len, averaged.values())])
        self.traces = space.traces(self.facets)


_places = reused(_Places)


class Outputs:
    """The heat rates, then the means, probes and fluids, then the extremes."""

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system, problem, space = system, system.problem, system.space
        self.heat = HeatRates(system, by_gradient)
        self.keys: list[Key] = list(self.heat.keys)
        parts = [*problem.boundaries.items()], problem.interfaces, problem.coarse.regions
        self._places = places = _places(space.numbering, *parts, problem.held_edges)
        self.surfaces = places.surfaces
        self.is_held = places.is_held  # of each holder of extremes
        self.areas: dict[Key, float] = {}
        self._terms = [self._means()] if places.means else []
        self.first_probe, self.probe_cells = len(self.keys), problem.probe_cells
        if problem.model.probes:
            self.probe_cells, at = space.mesh.joins.descend(
                problem.probe_cells, problem.probe_places
            )
            shapes = cell_shapes(at[:, 0], at[:, 1], space.order)[0]
            self._terms.append(self._points(len(self.keys), self.probe_cells, shapes))
            self.keys += [("probes", name) for name in problem.model.probes]
        if problem.fluids:
            lumps = len(self.keys) + np.arange(len(space.lumps))
            self._terms.append((lumps, space.lumps, np.ones(len(lumps))))
            self.keys += [("fluids", fluid.name) for fluid in problem.fluids]
        self.first_extreme = len(self.keys)
        holders = [("temperature",), *(("surfaces", name) for name in self.surfaces)]
        self.keys += [(*holder, end) for holder in holders for end in ("min", "max")]
        self.is_heat = np.arange(len(self.keys)) < len(self.heat.keys)

    def at(self, u: Floats, t: float, slack: float = 0.0) -> "Functionals":
        """The functionals for a state, which fixes where the extremes are and the conductivity.

        `slack` is that of `Searches.locate`.
        """
        system, mesh, searches = self.system, self.system.space.mesh, self._places.searches
        jumps = system.held.jumps(t)
        if (trusted := self._trusted(u, jumps)) is not None:
            searches = Searches(system.space.numbering, [*self.surfaces.values()], trusted)
        peaks = searches.locate(u, slack)
        terms = [*self._terms, self._points(self.first_extreme, peaks.cells, peaks.shapes)]
        if len(self.heat.weights.rows):
            terms.insert(-1, self._in_cells(*self.heat.gradient_terms(u, t)))
        unbounded, points = np.zeros(len(self.keys), dtype=bool), mesh.vertex_points(jumps)
        if len(jumps):
            off_axis = points[:, 0] > 0 if mesh.coarse.axisymmetric else slice(None)
            unbounded[self.is_heat] = self.heat.weights.touching(jumps[off_axis])
            points = points[off_axis]
        rows, entries, weights = map(np.concatenate, zip(*terms, strict=True))
        return Functionals(self, (rows, entries, weights), searches, peaks, unbounded, points)

    def _trusted(self, u: Floats, jumps: Integers) -> Flags | None:
        """The cells away from any jump in a fixed temperature, where polynomials overshoot."""
        mesh, held = self.system.space.mesh, self.system.held
        near = np.zeros(mesh.vertices, dtype=bool)
        near[jumps] = True
        if held.varies and self.system.space.order > 2:
            local = held.dofs.gather(u)
            rough = abs(local[:, -2:]).max(axis=1) > 1e-2 * np.ptp(local[:, :2])
            near[held.dofs.index[rough & mesh.is_tiny[held.facets.cells], :2]] = True
        if not near.any():
            return None
        touching = near[mesh.corners].any(axis=1)
        near[mesh.corners[touching]] = True
        trusted: Flags = ~(touching | (near[mesh.corners].any(axis=1) & mesh.is_tiny))
        return trusted if trusted.any() else None

    def _means(self) -> Terms:
        space, places = self.system.space, self._places
        rule = gauss(24 if len(space.mesh.coarse.curves) else space.order // 2 + 2)
        basis = FacetBasis(space.mesh, space.order, places.facets, rule)
        areas = np.bincount(places.owners, basis.dx.sum(axis=1))
        weights = forms.supplied.cellwise(basis, density=1.0) * places.traces.sign
        rows = (len(self.keys) + places.owners).repeat(space.order + 1)
        self.keys += places.means
        self.areas = dict(zip(places.means, areas.tolist(), strict=True))
        return rows, places.traces.index.ravel(), (weights / areas[places.owners, None]).ravel()

    def _points(self, first: int, cells: Integers, shapes: Floats) -> Terms:
        return self._in_cells(np.arange(first, first + len(cells)), cells, shapes)

    def _in_cells(self, rows: Integers, cells: Integers, weights: Floats) -> Terms:
        dofs = self.system.space.cells
        signed = weights * dofs.sign[cells]
        return rows.repeat(weights.shape[1]), dofs.index[cells].ravel(), signed.ravel()


@dataclass(frozen=True)
class Functionals:
    """The outputs, linearised about one state."""

    outputs: Outputs
    terms: Terms
    searches: Searches
    peaks: Peaks
    unbounded: Flags
    jump_points: Floats

    def values(self, u: Floats, heat: Floats) -> Floats:
        """Each value, in watts or as a rise in kelvin, given `HeatRates.of` the state's flows."""
        rows, entries, weights = self.terms
        values = np.bincount(rows, weights * u[entries], len(self.outputs.keys)).astype(float)
        values[: len(heat)] += heat
        return values

    @cached_property
    def can_change(self) -> Flags:
        """Which values depend on the solution: not a stated temperature, nor a heat rate of 0."""
        (rows, entries, weights), outputs = self.terms, self.outputs
        system = outputs.system
        is_free = np.ones(system.space.size, dtype=bool)
        is_free[system.held.index] = False
        changes = np.bincount(rows, abs(weights) * is_free[entries], len(outputs.keys)) > 1e-12
        changes[outputs.is_heat] = outputs.heat.can_flow
        return changes

    def slopes(self, operator: Operator, columns: Integers) -> Floats:
        """How some values, in rising order, change with each entry of u: their adjoints' loads."""
        rows, entries, weights = self.terms
        heat, size, count = self.outputs.heat, self.outputs.system.space.size, len(columns)
        places = np.full(len(self.outputs.keys), -1)
        places[columns] = np.arange(count)
        chosen = places[rows] >= 0
        flat = np.bincount((entries * count + places[rows])[chosen], weights[chosen], size * count)
        slopes = flat.astype(float, copy=False).reshape(size, count)
        heats, by = columns[columns < len(heat.keys)], heat.weights
        (cells, links, *_), (in_cells, on_links, *_) = operator.dofs, operator.matrices
        if len(heats):
            tested = in_cells[:, :4].swapaxes(1, 2)
            found = cells.scatter(operator.groups.times(tested, by.cells.take(heats, axis=2)))
            if len(on_links):
                tested = on_links.take(by.link_places, axis=1).swapaxes(1, 2)
                found += links.scatter(tested @ by.links.take(heats, axis=2))
            slopes[:, : len(heats)] += found
        return slopes
