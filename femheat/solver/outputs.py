"""Every reported value, as a functional of the solution."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.arrays import Flags, Floats, Integers
from femheat.fem import forms
from femheat.fem.assembly import Operator
from femheat.fem.basis import FacetBasis
from femheat.fem.element import cell_shapes, gauss
from femheat.fem.mesh import Facets
from femheat.fem.space import Space
from femheat.solver.extremes import Searches
from femheat.solver.heat import HeatRates, Key
from femheat.solver.system import System

Terms = tuple[Integers, Integers, Floats]  # of a sparse matrix: value, entry of u, weight


def point_values(space: Space, u: Floats, cells: Integers, places: Floats) -> Floats:
    """A field at one place in each of some cells."""
    shapes = cell_shapes(places[:, 0], places[:, 1], space.order)[0]
    return space.weighed(u, cells, shapes)


class Outputs:
    """The heat rates, then the means, probes and fluids, then the extremes."""

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system = system
        problem, space, mesh = system.problem, system.space, system.space.mesh
        self.heat = HeatRates(system, by_gradient)
        self.keys: list[Key] = list(self.heat.keys)
        self.surfaces = {n: mesh.facets(on) for n, on in problem.boundaries.items() if on.any()}
        averaged: dict[Key, Facets] = {("surfaces", n, "mean"): f for n, f in self.surfaces.items()}
        for face in problem.interfaces:
            facets = mesh.facets(face.edges)
            averaged["interfaces", face.name, "mean"] = facets
            for region in face.regions if face.is_contact else ():
                side = facets[mesh.regions[facets.cells] == region]
                averaged["interfaces", face.name, "sides", problem.coarse.regions[region]] = side
        self.areas: dict[Key, float] = {}
        self._terms = [self._means(averaged)] if averaged else []
        self.first_probe = len(self.keys)
        self.probe_cells, places = mesh.descend(problem.probe_cells, problem.probe_places)
        if problem.model.probes:
            self._terms.append(self._points(len(self.keys), self.probe_cells, places))
            self.keys += [("probes", name) for name in problem.model.probes]
        lumps = len(self.keys) + np.arange(len(space.lumps))
        self._terms.append((lumps, space.lumps, np.ones(len(lumps))))
        self.keys += [("fluids", fluid.name) for fluid in problem.fluids]
        self.first_extreme = len(self.keys)
        holders = [("temperature",), *(("surfaces", name) for name in self.surfaces)]
        self.keys += [(*holder, end) for holder in holders for end in ("min", "max")]
        self.is_heat = np.arange(len(self.keys)) < len(self.heat.keys)

    def at(self, u: Floats, t: float) -> "Functionals":
        """The functionals for a state, which fixes where the extremes are and the conductivity."""
        system, mesh = self.system, self.system.space.mesh
        jumps = system.held.jumps(t)
        jump_points = mesh.vertex_points(jumps)
        wanted = Searches(system.space, list(self.surfaces.values()), self._trusted(u, jumps))
        cells, places = wanted.locate(u)
        extremes = self._points(self.first_extreme, cells, places)
        terms = [*self._terms, self._in_cells(*self.heat.gradient_terms(u, t)), extremes]
        unbounded = np.zeros(len(self.keys), dtype=bool)
        off_axis = jump_points[:, 0] > 0 if mesh.coarse.axisymmetric else slice(None)
        if len(jumps):
            unbounded[self.is_heat] = self.heat.touching(jumps[off_axis])
        rows, entries, weights = map(np.concatenate, zip(*terms, strict=True))
        where = mesh.locus(cells, places[:, 0], places[:, 1])[0].T
        return Functionals(
            self, (rows, entries, weights), wanted, cells, where, unbounded, jump_points[off_axis]
        )

    def _trusted(self, u: Floats, jumps: Integers) -> Flags:
        """The cells away from a jump in a fixed temperature, where every polynomial overshoots."""
        mesh, held = self.system.space.mesh, self.system.held
        near = np.zeros(mesh.vertices, dtype=bool)
        near[jumps] = True
        if held.varies and self.system.space.order > 2:
            local = held.dofs.gather(u)
            rough = abs(local[:, -2:]).max(axis=1) > 1e-2 * np.ptp(local[:, :2])
            near[held.dofs.index[rough & mesh.is_tiny[held.facets.cells], :2]] = True
        if not near.any():
            return np.ones(len(mesh), dtype=bool)
        touching = near[mesh.corners].any(axis=1)
        near[mesh.corners[touching]] = True
        trusted: Flags = ~(touching | (near[mesh.corners].any(axis=1) & mesh.is_tiny))
        return trusted if trusted.any() else ~trusted

    def _means(self, averaged: dict[Key, Facets]) -> Terms:
        space = self.system.space
        facets = Facets.joined(averaged.values())
        owners = np.repeat(np.arange(len(averaged)), [len(part) for part in averaged.values()])
        rule = gauss(24 if len(space.mesh.coarse.bends) else space.order // 2 + 2)
        basis = FacetBasis(space.mesh, space.order, facets, rule)
        areas = np.bincount(owners, basis.dx.sum(axis=1))
        traces = space.traces(facets)
        weights = forms.supplied.cellwise(basis, density=1.0) * traces.sign / areas[owners, None]
        rows = np.repeat(len(self.keys) + owners, space.order + 1)
        self.keys += averaged
        self.areas = dict(zip(averaged, areas.tolist(), strict=True))
        return rows, traces.index.ravel(), weights.ravel()

    def _points(self, first: int, cells: Integers, places: Floats) -> Terms:
        values = cell_shapes(places[:, 0], places[:, 1], self.system.space.order)[0]
        return self._in_cells(first + np.arange(len(cells)), cells, values)

    def _in_cells(self, rows: Integers, cells: Integers, weights: Floats) -> Terms:
        dofs = self.system.space.cells
        signed = weights * dofs.sign[cells]
        return np.repeat(rows, weights.shape[1]), dofs.index[cells].ravel(), signed.ravel()


@dataclass(frozen=True)
class Functionals:
    """The outputs, linearised about one state."""

    outputs: Outputs
    terms: Terms
    searches: Searches
    extreme_cells: Integers
    extreme_points: Floats
    unbounded: Flags
    jump_points: Floats

    def values(self, u: Floats, heat: Floats) -> Floats:
        """Each value, in watts or as a rise in kelvin, given `HeatRates.of` the state's flows."""
        rows, entries, weights = self.terms
        values = np.bincount(rows, weights * u[entries], len(self.outputs.keys)).astype(float)
        values[self.outputs.is_heat] += heat
        return values

    @cached_property
    def can_change(self) -> Flags:
        """Which values depend on the solution: not a stated temperature, nor a heat rate of 0."""
        (rows, entries, weights), outputs = self.terms, self.outputs
        system = outputs.system
        is_free = ~np.append(system.held.flags, False)[np.minimum(entries, system.space.skeleton)]
        changes = np.bincount(rows, abs(weights) * is_free, len(outputs.keys)) > 1e-12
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
        heats = columns[columns < len(heat.keys)]
        parts = (np.arange(4), heat.cell_weights), (heat.link_places, heat.link_weights)
        for dofs, matrices, (tested, by) in zip(
            operator.dofs, operator.matrices, parts, strict=False
        ):
            if (part := by[..., heats]).size:
                slopes[:, : len(heats)] += dofs.scatter(matrices[:, tested].swapaxes(1, 2) @ part)
        return slopes
