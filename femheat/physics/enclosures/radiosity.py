"""The radiation in one enclosure, on one mesh, by collocation.

The radiosity J and the irradiation H are polynomials on each facet, held at its Gauss nodes:

    J = emissivity E + (1 - emissivity) H,    H = F J + sky E_ambient,    q = emissivity (H - E).

E is the black body's emissive power, and q the heat flux into the body. All three powers are taken
above that of the reference temperature, which keeps their digits. J and H are eliminated, so the
temperatures of all the facets are coupled by one dense matrix.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol
from weakref import WeakKeyDictionary

import numpy as np
from numpy.polynomial import legendre
from scipy.linalg import lu_factor, lu_solve

from femheat.arrays import Floats
from femheat.errors import TooLarge
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.basis import FacetBasis
from femheat.fem.dofs import DofMap
from femheat.fem.quadrature import Rule, gauss
from femheat.fem.space import Space
from femheat.model.model import Model
from femheat.physics import forms
from femheat.physics.body.state import FieldState
from femheat.physics.conditions.radiation import STEFAN_BOLTZMANN
from femheat.physics.enclosures.curves import Curves
from femheat.physics.enclosures.survey import MOST_FACETS, Enclosure
from femheat.physics.maximum_principle import Bounds

_ACCURACY = 2e-3  # of the tolerance: what a view factor may lose on one panel of the first mesh
_FINEST_ACCURACY = 1e-12
_LEAST_EMISSIVITY = 1e-12  # a closed enclosure that absorbs nothing has no one radiosity


class Setting(Protocol):
    """What an exchange needs to know of its problem."""

    model: Model
    reference: float
    bounds: Bounds


@dataclass(frozen=True)
class Radiating:
    """The state of some points of the surfaces. Arrays are (facets, points)."""

    kelvin: Floats
    emissivity: Floats
    black: Floats  # E


@dataclass(frozen=True)
class ViewMatrix:
    """The irradiation at some points, from the radiosity at the nodes and from the ambient."""

    matrix: Floats  # (points, nodes)
    sky: Floats  # (points,)
    errors: Floats  # (points, facets + 1), as in `Views`
    closure: Floats  # (points,): by how much the factors missed a sum of 1, before they were scaled


class Exchange:
    """An enclosure with so many `nodes` on each facet."""

    def __init__(self, problem: Setting, enclosure: Enclosure, space: Space, nodes: int) -> None:
        self.enclosure, self.rule, mesh = enclosure, gauss(nodes), space.mesh
        # One stated enclosure may be several closed spaces, which share its path.
        self.name = f"{enclosure.path} from facet {enclosure.facets.argmax()}"
        self._reference, self._bounds = problem.reference, problem.bounds
        self.facets = mesh.facets_on(enclosure.facets)
        if len(self.facets) > MOST_FACETS:
            raise TooLarge(
                f"{enclosure.path} would have {len(self.facets):,} facets, and at most "
                f"{MOST_FACETS} may see each other"
            )
        assembly = forms.assembly_for(problem.model)
        self.basis = FacetBasis(mesh, space.order, self.facets, self.rule, assembly)
        self.traces = traces = space.traces(self.facets)
        self.dofs = DofMap(traces.index.reshape(1, -1), traces.sign.reshape(1, -1), space.size)
        roots = mesh.facet_roots(self.facets)
        self._emissivities = [(on[roots], field) for on, field in enclosure.emissivities]
        self._curves = Curves.of(mesh, self.facets)
        # The view factors get better as the mesh does, so refinement lowers their error too.
        axes = mesh.cube.tangent_axes[self.facets.sides, 0]
        widths = mesh.tree.widths[mesh.tree.leaves[self.facets.cells], axes]
        fineness = np.average(widths, weights=self.basis.dx.sum(axis=1))
        self._accuracy = max(_ACCURACY * problem.model.solve.tolerance * fineness, _FINEST_ACCURACY)
        self._to_series = np.linalg.inv(legendre.legvander(2 * self.rule.points - 1, nodes - 1))
        self._factors: tuple[Floats, Any] | None = None
        self._response: Floats | None = None

    def interpolation(self, rule: Rule) -> Floats:
        """The matrix that takes rows of values at the nodes to those at a rule's points."""
        at_points = legendre.legvander(2 * rule.points - 1, len(self._to_series) - 1)
        return np.asarray((at_points @ self._to_series).T)

    def view_from(self, rule: Rule) -> ViewMatrix:
        """From a rule's points on every facet."""
        x, normals, _ = self._curves.along(2 * rule.points - 1)
        degrees, last = len(self._to_series), self.enclosure.last_views
        last[rule] = views = self.enclosure.scene.views(
            x.ravel(), normals.ravel(), self._curves, degrees, self._accuracy, last.get(rule)
        )
        sums = views.sums
        matrix = (views.moments[:, :-1] @ self._to_series).reshape(x.size, -1) / sums[:, None]
        return ViewMatrix(matrix, views.moments[:, -1, 0] / sums, views.errors, abs(sums - 1))

    @cached_property
    def view(self) -> ViewMatrix:
        """From the nodes. Each row adds up to 1, so no heat passes at a single temperature."""
        return self.view_from(self.rule)

    @cached_property
    def shortfall(self) -> Floats:
        """For a unit of each node's radiosity: the watts that the nodes fail to catch.

        That is the quadrature's breach of reciprocity, and it adds up to 0.
        """
        areas = self.basis.dx.ravel()
        return np.asarray(areas * (1 - self.view.sky) - areas @ self.view.matrix)

    @cached_property
    def _matrix(self) -> Floats:
        """F. The `shortfall` is spread over the surfaces, so energy is conserved to round-off."""
        shares = 1 - self.view.sky
        shares /= shares @ self.basis.dx.ravel() + 1e-300
        return np.asarray(self.view.matrix + np.outer(shares, self.shortfall))

    def _emissivity(self, basis: FacetBasis, t: float, kelvin: Floats) -> Floats:
        emissivity = np.empty(kelvin.shape)
        for rows, field in self._emissivities:
            emissivity[rows] = field(basis.x[:, rows], t, kelvin[rows])
        return np.maximum(emissivity, _LEAST_EMISSIVITY)

    def _black(self, theta: Any) -> Any:
        """E, which goes on rising through absolute zero, where an iterate may stray."""
        kelvin, reference = self._reference + theta, self._reference
        power = theta * (kelvin + reference) * (kelvin**2 + reference**2)
        return STEFAN_BOLTZMANN * (power - 2 * np.minimum(kelvin, 0) ** 4)

    def ambient(self, t: float) -> float:
        """E of what lies beyond the openings."""
        field = self.enclosure.ambient
        return float(self._black(field(t=t) - self._reference)) if field else 0.0

    def radiating(self, u: Floats, t: float, basis: FacetBasis | None = None) -> Radiating:
        """At the nodes, or at the points of another basis on the same facets."""
        basis = self.basis if basis is None else basis
        theta = basis.values(self.traces.gather(u))
        kelvin = self._reference + theta
        emissivity = self._emissivity(basis, t, self._bounds.clip(kelvin))
        return Radiating(kelvin, emissivity, self._black(theta))

    def arriving(self, emissivity: Floats, emitted: Floats, ambient: float = 0.0) -> Floats:
        """H after all reflections, given what is `emitted` as (facets, nodes) or with more axes."""
        first = self._matrix @ emitted.reshape(emissivity.size, -1)
        first += ambient * self.view.sky[:, None]
        solved = lu_solve(self._reflections(emissivity), first, check_finite=False)
        return np.reshape(solved, emitted.shape)

    def _reflections(self, emissivity: Floats) -> Any:
        """The factors of I - F (1 - emissivity), which last as long as the emissivity does."""
        if self._factors is None or not np.array_equal(self._factors[0], emissivity):
            matrix = np.eye(emissivity.size) - self._matrix * (1 - emissivity.ravel())
            self._factors = emissivity, lu_factor(matrix, overwrite_a=True, check_finite=False)
            self._response = None
        return self._factors[1]

    def irradiation(self, state: Radiating, t: float) -> Floats:
        """H at the nodes."""
        return self.arriving(state.emissivity, state.emissivity * state.black, self.ambient(t))

    def flux(self, u: Floats, t: float) -> Floats:
        """q at the nodes, in W/m²."""
        state = self.radiating(u, t)
        return state.emissivity * (self.irradiation(state, t) - state.black)

    def gained(self, u: Floats, t: float) -> Floats:
        """The watts that each facet's functions take in."""
        return local_vectors(forms.load, self.basis, density=self.flux(u, t))

    def emission_jacobian(self, u: Floats, t: float, exact: bool) -> Floats:
        """For each facet, how its own loss grows with its own temperatures."""
        slopes = self._emitting(self.radiating(u, t), t, exact)
        return local_matrices(forms.mass, self.basis, coefficient=slopes)

    def absorption_jacobian(self, u: Floats, t: float, exact: bool) -> Floats:
        """As one matrix on `dofs`: the rest of the residual's derivatives, through H."""
        state, functions = self.radiating(u, t), self.basis.tables.jets[0]
        factors = self._reflections(state.emissivity)
        if self._response is None:  # the watts that each function absorbs of each node's emission
            arriving = lu_solve(factors, self._matrix, check_finite=False)
            absorbed = (state.emissivity * self.basis.dx).reshape(-1, 1) * arriving
            self._response = functions @ absorbed.reshape(*state.black.shape, -1)
        by_node = self._response.reshape(-1, *state.black.shape) * self._emitting(state, t, exact)
        size = self.dofs.index.size
        return np.reshape(by_node.reshape(-1, functions.shape[1]) @ -functions.T, (1, size, size))

    def _emitting(self, state: Radiating, t: float, exact: bool) -> Floats:
        """What a kelvin adds to J at each node, if H stays as it is."""
        slopes: Floats = 4 * STEFAN_BOLTZMANN * state.emissivity * abs(state.kelvin) ** 3
        if exact and any("T" in field.depends for _, field in self._emissivities):
            change = self._bounds.slope(
                lambda kelvin: self._emissivity(self.basis, t, kelvin),
                self._bounds.clip(state.kelvin),
            )
            slopes += change * (state.black - self.irradiation(state, t))
        return slopes


class Irradiation:
    """The term that joins all of an enclosure's facets. The surface terms hold its residual."""

    def __init__(self, exchange: Exchange) -> None:
        self._exchange, self.block, self.dofs = exchange, exchange.name, exchange.dofs

    def residual(self, state: FieldState) -> float:
        return 0.0

    def jacobian(self, state: FieldState, exact: bool) -> Floats:
        return self._exchange.absorption_jacobian(state.u, state.t, exact)


# Several systems are built on one space, and view factors are dear.
_exchanges: WeakKeyDictionary[Space, dict[tuple[Enclosure, int], Exchange]] = WeakKeyDictionary()


def exchange_on(problem: Setting, enclosure: Enclosure, space: Space, nodes: int) -> Exchange:
    """An enclosure's `Exchange`, which is kept for as long as the space is."""
    known = _exchanges.setdefault(space, {})
    if (enclosure, nodes) not in known:
        known[enclosure, nodes] = Exchange(problem, enclosure, space, nodes)
    return known[enclosure, nodes]
