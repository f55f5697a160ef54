"""Manufactured solutions: choose a field, state the problem that it solves, and halve the cells.

With elements of order p the error must fall as h^(p + 1) in L2 and as h^p in H1. The first case
is Laplace's equation with fixed temperatures, and each of the others adds one thing to it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
from scipy.special import j0, j1

from femheat.adaptivity.steady import solve_fixed
from femheat.arrays import Floats
from femheat.fem.basis import CellBasis
from femheat.fem.mesh.mesh import refined
from femheat.fem.quadrature import gauss
from femheat.model.model import Model
from femheat.solution import answer_of, solve_quietly
from femheat.solver.answer import Answer
from femheat.verification.checks import Cases, Rate, film, held, model_of, one_layer, section

ORDERS = range(1, 9)
_MEAN, _AMPLITUDE, _FILM = 300.0, 100.0, 5.0  # K, K and W/(m² K)
_SIDES = ["inner", "outer", "bottom", "top"]


@dataclass(frozen=True)
class _Wave:
    """The field Re exp(w · (x, y − 1)), for a complex vector w."""

    w: tuple[complex, complex]

    def _phasor(self, x: Any, y: Any) -> Any:
        return _AMPLITUDE * np.exp(self.w[0] * x + self.w[1] * (y - 1) + 0.4j)

    def temperature(self, x: Any, y: Any) -> Any:
        return _MEAN + self._phasor(x, y).real

    def gradient(self, x: Any, y: Any) -> Any:
        return np.array([(part * self._phasor(x, y)).real for part in self.w])

    def generation(self, x: Any, y: Any) -> Any:
        """What keeps the field steady where k = 1."""
        return -((self.w[0] ** 2 + self.w[1] ** 2) * self._phasor(x, y)).real


@dataclass(frozen=True)
class _Bessel:
    """The field J0(a r) exp(a (z − 1)), which is steady in a revolved body."""

    a: float

    def temperature(self, r: Any, z: Any) -> Any:
        return _MEAN + _AMPLITUDE * j0(self.a * r) * np.exp(self.a * (z - 1))

    def gradient(self, r: Any, z: Any) -> Any:
        shapes = np.array([-j1(self.a * r), j0(self.a * r)])
        return _AMPLITUDE * self.a * shapes * np.exp(self.a * (z - 1))


@dataclass(frozen=True)
class _Problem:
    """A field and its statement. It is solved after `halvings`, and again after one more."""

    exact: _Wave | _Bessel
    material: dict[str, Any] = field(default_factory=lambda: {"conductivity": 1})
    geometry: dict[str, Any] = field(default_factory=lambda: one_layer("wall", 1))
    boundaries: list[dict[str, Any]] | None = None
    halvings: int = 2
    hanging: bool = False

    def model(self, order: int, halvings: int) -> Model:
        return model_of(
            self.geometry,
            temperature_unit="K",
            materials={"body": self.material},
            boundaries=self.boundaries or [held(_SIDES, self.exact.temperature)],
            solve={"fixed": {"order": order, "refinements": halvings}},
        )


def _unheated(waves: float, xx: float = 1, xy: float = 0, yy: float = 1) -> _Wave:
    """The wave along x that needs no generation in a given tensor: w · K w = 0."""
    return _Wave((1j * waves, waves * (np.sqrt(xx * yy - xy**2) - 1j * xy) / yy))


def _robin(on: str, exact: _Wave, normal: Callable[[Any, Any], Any]) -> dict[str, Any]:
    def ambient(x: Any, y: Any) -> Any:
        (along_x, along_y), (normal_x, normal_y) = exact.gradient(x, y), normal(x, y)
        return exact.temperature(x, y) + (along_x * normal_x + along_y * normal_y) / _FILM

    return film(on, _FILM, ambient)


def _orthotropy(waves: float) -> _Problem:
    return _Problem(_unheated(waves, 2, 0, 3), {"conductivity": [2, 3]})


def _full_tensor(waves: float) -> _Problem:
    return _Problem(_unheated(waves, 2, 0.8, 3), {"conductivity": [[2, 0.8], [0.8, 3]]})


def _turned_axes(waves: float) -> _Problem:
    # The tensor of 3 and 1, turned by 30°.
    return _Problem(_unheated(waves, 2.5, 0.75**0.5, 1.5), {"conductivity": [3, 1], "angle": 30})


def _generation(waves: float) -> _Problem:
    exact = _Wave((1j * waves, 0.7j * waves))
    return _Problem(exact, {"conductivity": 1, "generation": exact.generation})


def _films(waves: float) -> _Problem:
    exact = _unheated(waves)
    films = [_robin("outer", exact, lambda *_: (1, 0)), _robin("top", exact, lambda *_: (0, 1))]
    return _Problem(exact, boundaries=[held(["inner", "bottom"], exact.temperature), *films])


def _axis(waves: float) -> _Problem:
    exact = _Bessel(waves)
    rod = one_layer("pipe", 1, inner_radius=0)
    return _Problem(exact, geometry=rod, boundaries=[held(_SIDES[1:], exact.temperature)])


def _curved(waves: float) -> _Problem:
    # A film, since a fixed temperature would be just as right on a boundary in the wrong place.
    exact, circle = _unheated(2 * waves), {"circle": [0, 0.5, 0.5]}
    rim = _robin("rim", exact, lambda x, y: (2 * x, 2 * y - 1))
    disc = section("planar", [{"name": "body", **circle}], rim=circle)
    return _Problem(exact, geometry=disc, boundaries=[rim])


def _triangles(waves: float) -> _Problem:
    exact, corners = _unheated(2.5 * waves), [[0, 1], [0.4, 0], [1, 1]]
    triangle = section("planar", [{"name": "body", "polygon": corners}], rim=[*corners, corners[0]])
    rim = held("rim", exact.temperature)
    return _Problem(exact, geometry=triangle, boundaries=[rim], halvings=3)


def _solve(problem: _Problem, order: int, halvings: int) -> Answer:
    answer = answer_of(solve_quietly(problem.model(order, halvings)))
    if not problem.hanging:
        return answer
    # No key of a model asks for this mesh: two opposite quarters, each halved along one axis.
    mesh = answer.system.space.mesh
    left, low = (mesh.tree.origins[mesh.tree.leaves] < 0.5).T
    marks = np.column_stack([left & ~low, ~left & low])
    return solve_fixed(answer.system.problem, refined(mesh, marks), order)


def _errors(answer: Answer, exact: _Wave | _Bessel) -> Floats:
    """The error's L2 norm, and that of its gradient."""
    space, rule = answer.system.space, gauss(answer.order + 4)
    basis = CellBasis(space.mesh, space.order, [rule, rule])
    local = space.cells.gather(answer.states[0])
    values = answer.system.problem.reference + basis.values(local) - exact.temperature(*basis.x)
    slopes = basis.gradients(local) - exact.gradient(*basis.x)
    return np.sqrt([(values**2 * basis.dx).sum(), (slopes**2 * basis.dx).sum()])


def _rates(pose: Callable[[float], _Problem]) -> Iterator[Rate]:
    for order in ORDERS:
        # Shorter waves for higher orders, whose errors would else be lost in round-off.
        problem = pose((order + 1) / 2)
        coarse, fine = (
            _errors(_solve(problem, order, problem.halvings + more), problem.exact)
            for more in (0, 1)
        )
        in_l2, in_h1 = np.log2(coarse / fine).tolist()
        yield Rate("L2", order, order + 1, in_l2)
        yield Rate("H1", order, order, in_h1)


_PROBLEMS: dict[str, Callable[[float], _Problem]] = {
    "Laplace": lambda waves: _Problem(_unheated(waves)),
    "orthotropy": _orthotropy,
    "full tensor": _full_tensor,
    "turned axes": _turned_axes,
    "generation": _generation,
    "Robin": _films,
    "axis": _axis,
    "curved boundary": _curved,
    "triangles": _triangles,
    "hanging nodes": lambda waves: _Problem(_unheated(waves), hanging=True),
}
CASES: Cases = {name: partial(_rates, pose) for name, pose in _PROBLEMS.items()}
