"""Every reported value, as a functional of the solution."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import coo_array

from femheat.arrays import Flags, Floats, Integers
from femheat.fem.assembly import local_vectors
from femheat.fem.basis import FacetBasis
from femheat.fem.dofs import DofMap
from femheat.fem.mesh.mesh import Facets
from femheat.fem.quadrature import gauss
from femheat.linalg.operator import Operator
from femheat.physics import forms
from femheat.physics.system import System
from femheat.solver.functionals.extremes import Extremes, Searches
from femheat.solver.functionals.heat_rates import HeatRates, Key
from femheat.solver.functionals.liquid import melting_regions

Entries = tuple[Integers, Integers, Floats]  # of a sparse matrix: value, entry of u, weight
_ROUND_OFF = 1e-14


class Outputs:
    """The heat rates and liquid fractions, the means, probes and fluids, then the extremes."""

    def __init__(self, system: System, by_gradient: bool = False) -> None:
        self.system, problem, space = system, system.problem, system.space
        self.heat = HeatRates(system, by_gradient)
        self.keys: list[Key] = list(self.heat.keys)
        self.keys += [
            ("liquid_fraction", problem.coarse.regions[i]) for i in melting_regions(problem)
        ]
        named = [name for name, facets in space.mesh.boundaries.items() if len(facets)]
        self.surfaces = {name: space.mesh.boundary(name) for name in named}
        self.areas: dict[Key, float] = {}
        self._entries = [self._means()]
        self.volumes: dict[str, float] = {}
        self._entries.append(self._region_means())

        self.first_probe = len(self.keys)
        self.probe_cells, self.probe_places = space.mesh.tree.descend(
            problem.probe_cells, problem.probe_places
        )
        shapes = space.element.jets(self.probe_places.T)[0]
        self._entries.append(self._in_turn(len(self.keys), space.cells[self.probe_cells], shapes))
        self.keys += [("probes", name) for name in problem.model.probes]
        fluids = DofMap(space.global_dofs[:, None], np.ones((len(problem.fluids), 1)), space.size)
        self._entries.append(self._in_turn(len(self.keys), fluids, fluids.sign))
        self.keys += [("fluids", fluid.name) for fluid in problem.fluids]

        self.first_extreme = len(self.keys)
        domains = [("temperature",), *(("surfaces", name) for name in named)]
        self.first_in_regions = self.first_extreme + 2 * len(domains)
        # The extremes of the only region are the body's.
        several = list(self.volumes) if len(self.volumes) > 1 else []
        numbers = map(problem.coarse.regions.index, several)
        self.regions = [np.flatnonzero(space.mesh.regions == number) for number in numbers]
        domains += [("regions", name) for name in several]
        self.keys += [(*domain, end) for domain in domains for end in ("min", "max")]
        self._searches = self._searches_in(np.ones(len(space.mesh), bool))
        # The tolerance need not be met in these. A region's extreme often lies in a singular corner
        # that nothing else depends on, and that would take many more cells.
        self.is_optional = np.array([key[0] == "regions" for key in self.keys])
        # For each domain of the searches, whether its temperature is stated.
        is_fixed = [problem.fixed_facets[problem.boundaries[name]].all() for name in named]
        self.is_fixed = np.array([False, *is_fixed, *[False] * len(several)])
        self.is_heat = np.arange(len(self.keys)) < len(self.heat.keys)
        self.is_fraction = np.array([key[0] == "liquid_fraction" for key in self.keys])
        self.is_temperature = ~self.is_heat & ~self.is_fraction
        # Means, probes and fluids, which are fixed linear functionals of the field.
        self.is_linear = self.is_temperature & (np.arange(len(self.keys)) < self.first_extreme)

    def at(self, u: Floats, t: float, slack: float = 0.0) -> "Functionals":
        """The functionals for a state, which fixes where the extremes are and the conductivity.

        `slack` is that of `Searches.locate`.
        """
        space, searches = self.system.space, self._searches
        jumps = self.system.fixed.jumps(t)
        if (trusted := self._trusted(u, jumps)) is not None:
            searches = self._searches_in(trusted)
        extremes = searches.locate(u, slack)
        numbers, cells, weights = self.heat.gradient_terms(u, t)
        entries = [
            *self._entries,
            _entries(numbers, space.cells[cells], weights),
            self._in_turn(self.first_extreme, space.cells[extremes.cells], extremes.shapes),
        ]
        unbounded, points = np.zeros(len(self.keys), dtype=bool), space.mesh.p.T[jumps]
        if len(jumps):
            off_axis = points[:, 0] > 0 if space.mesh.coarse.axisymmetric else slice(None)
            unbounded[self.is_heat] = self.heat.weights.touching(jumps[off_axis])
            points = points[off_axis]
        values, indices, weights = map(np.concatenate, zip(*entries, strict=True))
        return Functionals(self, (values, indices, weights), searches, extremes, unbounded, points)

    def read_from_cells(self, kelvin: Floats) -> Floats:
        """As (cells, values): what an error inside each cell does to probes and regions' means."""
        mesh, volumes = self.system.space.mesh, self.system.basis.dx.sum(axis=1)
        weights = np.zeros((len(mesh), len(self.keys)))
        weights[self.probe_cells, self.first_probe + np.arange(len(self.probe_cells))] = 1
        for name, volume in self.volumes.items():
            cells = mesh.subdomains[name]
            weights[cells, self.keys.index(("regions", name, "mean"))] = volumes[cells] / volume
        return np.asarray(kelvin[:, None] * weights)

    def _searches_in(self, trusted: Flags) -> Searches:
        return Searches(self.system.space, [*self.surfaces.values()], self.regions, trusted)

    def _trusted(self, u: Floats, jumps: Integers) -> Flags | None:
        """The cells away from any jump in a fixed temperature, where polynomials overshoot."""
        space, mesh, fixed = self.system.space, self.system.space.mesh, self.system.fixed
        is_near = np.zeros(mesh.vertex_count, dtype=bool)
        is_near[jumps] = True
        if fixed.varies and space.order > 2:  # a formula's jump shows as a tiny, rough facet
            local, element = fixed.dofs.gather(u), space.trace_element
            highest = abs(local[:, element.degrees >= space.order - 1]).max(axis=1)
            is_rough = highest > 1e-2 * np.ptp(local[:, : element.corners])
            is_near[
                mesh.facet_vertices(fixed.facets[is_rough & mesh.is_tiny[fixed.facets.cells]])
            ] = 1
        if not is_near.any():
            return None
        touches = is_near[mesh.corners].any(axis=1)
        is_near[mesh.corners[touches]] = True
        trusted: Flags = ~(touches | (is_near[mesh.corners].any(axis=1) & mesh.is_tiny))
        return trusted if trusted.any() else None

    def _means(self) -> Entries:
        """Over each boundary, each interface, and each side of a contact."""
        space, mesh, problem = self.system.space, self.system.space.mesh, self.system.problem
        averaged: dict[Key, Facets] = {("surfaces", n, "mean"): f for n, f in self.surfaces.items()}
        for face in problem.interfaces:
            averaged["interfaces", face.name, "mean"] = facets = mesh.facets_on(face.facets)
            for region in face.regions if face.contact else ():
                key = "interfaces", face.name, "sides", problem.coarse.regions[region]
                averaged[key] = facets[mesh.regions[facets.cells] == region]
        facets, counts = Facets.joined(averaged.values()), [*map(len, averaged.values())]
        owners = np.repeat(np.arange(len(averaged)), counts)
        rule = gauss(48 // space.dim if len(mesh.coarse.curves) else space.order // 2 + 2)
        basis = FacetBasis(mesh, space.order, facets, rule, self.system.basis.assembly)
        areas = np.bincount(owners, basis.dx.sum(axis=1))
        weights = local_vectors(forms.load, basis, density=1.0) / areas[owners, None]
        numbers = len(self.keys) + owners
        self.keys += averaged
        self.areas = dict(zip(averaged, areas.tolist(), strict=True))
        return _entries(numbers, space.traces(facets), weights)

    def _region_means(self) -> Entries:
        """By volume."""
        space, basis = self.system.space, self.system.basis
        present, owners = np.unique(space.mesh.regions, return_inverse=True)
        volumes = np.bincount(owners, basis.dx.sum(axis=1))
        weights = local_vectors(forms.load, basis, density=1.0) / volumes[owners, None]
        names = [self.system.problem.coarse.regions[number] for number in present]
        numbers, indices, signed = _entries(len(self.keys) + owners, space.cells, weights)
        self.keys += [("regions", name, "mean") for name in names]
        self.volumes = dict(zip(names, volumes.tolist(), strict=True))
        # In a straight cell most functions average to 0, and every reported time would keep them.
        counts = (abs(weights) > _ROUND_OFF * weights[:, :1]).ravel()
        return numbers[counts], indices[counts], signed[counts]

    @staticmethod
    def _in_turn(first: int, dofs: DofMap, weights: Floats) -> Entries:
        return _entries(first + np.arange(len(weights)), dofs, weights)


def _entries(numbers: Integers, dofs: DofMap, weights: Floats) -> Entries:
    """Each row of local weights adds to the value with its number."""
    return numbers.repeat(weights.shape[1]), dofs.index.ravel(), (weights * dofs.sign).ravel()


@dataclass(frozen=True)
class Functionals:
    """The outputs, linearised about one state."""

    outputs: Outputs
    entries: Entries
    searches: Searches
    extremes: Extremes
    unbounded: Flags
    jump_points: Floats

    def values(self, u: Floats, heat: Floats) -> Floats:
        """Each value, in watts or as theta, given `HeatRates.of` the state's residual."""
        numbers, indices, weights = self.entries
        values = np.bincount(numbers, weights * u[indices], len(self.outputs.keys)).astype(float)
        values[: len(heat)] += heat
        return values

    @cached_property
    def matrix(self) -> Any:
        """The `entries`, as a sparse matrix from a state to the values."""
        numbers, indices, weights = self.entries
        shape = len(self.outputs.keys), self.outputs.system.space.size
        return coo_array((weights, (numbers, indices)), shape=shape).tocsr()

    @cached_property
    def can_change(self) -> Flags:
        """Which values depend on the solution: not a stated temperature, nor a heat rate of 0."""
        (numbers, indices, weights), outputs = self.entries, self.outputs
        is_free = np.ones(outputs.system.space.size, dtype=bool)
        is_free[outputs.system.fixed.index] = False
        changes = np.bincount(numbers, abs(weights) * is_free[indices], len(outputs.keys)) > 1e-12
        changes[outputs.is_heat] = outputs.heat.can_flow
        return changes

    def derivatives(self, operator: Operator, chosen: Integers) -> Floats:
        """How some values, in rising order, change with each entry of u: their adjoints' loads."""
        numbers, indices, weights = self.entries
        heat, size, count = self.outputs.heat, self.outputs.system.space.size, len(chosen)
        columns = np.full(len(self.outputs.keys), -1)
        columns[chosen] = np.arange(count)
        is_chosen = columns[numbers] >= 0
        places = (indices * count + columns[numbers])[is_chosen]
        loads = np.bincount(places, weights[is_chosen], size * count).astype(float, copy=False)
        loads = loads.reshape(size, count)
        # A heat rate is w times the residual, so it changes by w times the operator.
        if len(heats := chosen[chosen < len(heat.keys)]):
            for name, (functions, w) in heat.weights.blocks.items():
                tested = operator.block(name)[:, functions].swapaxes(1, 2) @ w.take(heats, axis=2)
                loads[:, : len(heats)] += operator.dofs.blocks[name].scatter(tested)
        return loads
