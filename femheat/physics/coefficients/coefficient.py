"""One stated value as a coefficient f(x, t, T) of the equations."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.arrays import Floats, Integers
from femheat.errors import InputError
from femheat.fem.mesh.mesh import Facets, Mesh
from femheat.model.fields import Field
from femheat.physics.body.capacity import Capacity
from femheat.physics.breakpoints import Breakpoints, Sampler, Scan, of_table
from femheat.physics.coefficients.places import Support, midpoint_grid
from femheat.physics.maximum_principle import Bounds

_TIMES, _SAMPLES = 2**16, 2**12  # of a scan in time, and of one over T or a coordinate
_PLACES = 24  # at which a function of position is scanned in time
_CROSS_PLACES, _CROSS_TIMES, _MOST_EVENTS = 2500, 1024, 12
_ROUND_OFF = 1e-9  # relative: a shorter interval is a point
_LEAST_EVENT = 1e-3  # of the largest


@dataclass(frozen=True)
class Event:
    """A place and a time at which a function of both does something that it does nowhere else."""

    x: Floats
    t: float
    seconds: float  # about how long it lasts


class Coefficient:
    """It knows where it acts, what it `depends` on ("x", "t", "T"), and its breakpoints."""

    def __init__(
        self,
        field: Field,
        support: Support,
        mesh: Mesh,
        reference: float,
        bounds: Bounds,
        melting: Floats | None = None,
    ) -> None:
        """`melting` is a table (n, 2) over T of the shape that a change of phase adds to it."""
        self.field, self.path, self._support, self._mesh = field, field.path, support, mesh
        self._reference, self._bounds, self._melting = reference, bounds, melting
        self.depends = field.depends if melting is None else field.depends | {"T"}
        self._typical_kelvin = bounds.clip(reference)
        self._histories: dict[float, Scan] = {}
        self._events: dict[float, list[Event]] = {}

    @property
    def acts(self) -> bool:
        """Whether the body has any of the cells or facets that it is stated for."""
        return bool(self._support.flags.any())

    def place(self, mesh: Mesh) -> Facets | Integers:
        """The facets or the cells of a mesh where it acts."""
        return self._support.within(mesh)

    def points(self, most: int = 64) -> Floats:
        """Some points (dim, n) spread over where it acts."""
        return self._support.points(self._mesh, most)

    @cached_property
    def integral(self) -> Capacity:
        """The integral over T of its field, which must depend on T alone."""
        return Capacity([self.field], self._reference, self._bounds, from_reference=False)

    def breakpoints(
        self,
        variable: str,
        low: float,
        high: float,
        x: Floats | None = None,
        kelvin: Floats | None = None,
    ) -> Breakpoints:
        """Those over "t", "T" or a coordinate's letter, from `low` to `high` in SI.

        Time starts at 0. Over T or a coordinate, the other variables are held at t = 0 and at each
        of the points `x` (dim, n) with its `kelvin` (n,). A formula that fails on those lines
        raises `OutOfRange`.
        """
        if high - low <= _ROUND_OFF * abs(high):
            return Breakpoints()
        if variable not in self.field.variables:
            found = Breakpoints()
        elif self.field.rows is not None:
            found = of_table(self.field.rows, low, high)
        elif variable != "t":
            found = Scan(self._sampler(variable, x, kelvin), low, high, _SAMPLES).breakpoints()
        elif self.history(high).is_aliased:
            reason = f"changes too fast to be followed for {high:.3g} s. Shorten the run."
            raise InputError(reason, self.path)
        else:
            found = self.history(high).breakpoints()
        if variable == "T" and self._melting is not None:
            return found | of_table(self._melting, low, high)
        return found

    def history(self, end: float) -> Scan:
        """It over the time from 0 to `end`, at places that between them show all that it does."""
        if end not in self._histories:
            x = None
            if "x" in self.depends:
                x = np.column_stack([self.points(_PLACES), *(e.x for e in self.events(end))])
            self._histories[end] = Scan(self._sampler("t", x, None), 0, end, _TIMES, graded=True)
        return self._histories[end]

    def events(self, end: float) -> list[Event]:
        """Those from t = 0 to `end`. There are none unless it depends on position and time."""
        if end not in self._events:
            self._events[end] = self._cross_pivots(end) if self.depends >= {"x", "t"} else []
        return self._events[end]

    def _cross_pivots(self, end: float) -> list[Event]:
        """By adaptive cross approximation, with full pivoting, of the matrix f(x_j, t_i)."""
        x = midpoint_grid(self._mesh, self.place(self._mesh), _CROSS_PLACES, 1)[1]
        x = x.reshape(len(x), -1)
        x = x[:, :: x.shape[1] // (2 * _CROSS_PLACES) + 1]
        times = end * (np.arange(_CROSS_TIMES) + 0.5) / _CROSS_TIMES
        values = self._sampler("t", x, None)(times)
        residual = values - values[0]
        found, least = [], _LEAST_EVENT * abs(residual).max()
        for _ in range(_MOST_EVENTS):
            when, where = np.unravel_index(abs(residual).argmax(), residual.shape)
            if abs(residual[when, where]) <= least:
                break
            column = residual[:, where] / residual[when, where]
            found.append(Event(x[:, where], float(times[when]), end * float(abs(column).mean())))
            residual -= np.outer(column, residual[when])
        return found

    def _sampler(self, variable: str, x: Floats | None, kelvin: Floats | None) -> Sampler:
        """Its field as a function of one variable, with a column for each of the points `x`."""
        field = self.field
        if x is None and "x" in field.depends:
            x = self.points()
        held = dict(zip(field.axes, x, strict=True)) if x is not None else {}
        held |= {"t": np.zeros(1), "T": self._typical_kelvin if kelvin is None else kelvin}

        def sample(arguments: Floats) -> Floats:
            known = held | {variable: arguments[..., None]}
            shape = np.broadcast_shapes(*(np.shape(known[name]) for name in field.variables))
            return np.broadcast_to(field.at(known), shape)

        return sample
