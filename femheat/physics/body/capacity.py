"""Storage: heat capacity, and the heat content (enthalpy) that is its integral over T."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from femheat.arrays import Floats
from femheat.errors import InputError
from femheat.fem.assembly import local_matrices, local_vectors
from femheat.fem.quadrature import composite_lobatto, gauss
from femheat.model.fields import Field, OutOfRange
from femheat.physics import forms
from femheat.physics.body.melting import ApparentHeat
from femheat.physics.body.state import Body
from femheat.physics.maximum_principle import Bounds

_STEP = 0.25  # kelvin between the knots that the integral starts from
_AHEAD = 32.0  # kelvin that are tabulated before they are asked for, so that it is seldom done
_SAMPLES = 2000  # of a formula, to find its peak
_RULE = gauss(3)
# From a value at the rule's points to the integral of its parabola, by powers 1 to 3 of the place.
_INTEGRATED = np.linalg.inv(_RULE.points[:, None] ** np.arange(3)).T / np.arange(1, 4)


class Capacity:
    """A product of factors, such as density and specific heat, in J/(m³ K).

    Time steps advance the content, not the temperature, so that energy is conserved across a
    peak of specific heat, however sharp.
    """

    def __init__(
        self,
        factors: Sequence[Field | ApparentHeat],
        reference: float,
        bounds: Bounds,
        scale: float = 1.0,
        from_reference: bool = True,
    ) -> None:
        for factor in factors:
            if factor.depends == {"x", "T"}:
                raise InputError(
                    "may vary with position or with T, but not with both.", factor.path
                )
        self.reference, self.scale, self._bounds = reference, scale, bounds
        self._thermal = [factor for factor in factors if "T" in factor.depends]
        self._spatial = [factor for factor in factors if "T" not in factor.depends]
        self.depends = frozenset[str]().union(*(factor.depends for factor in factors))
        # Unless `from_reference`, contents count from where they are first asked for.
        self._knots, self._contents = np.array([reference][:from_reference]), np.zeros(1)
        self._cubics = np.zeros((4, 0))  # for each interval: its three powers, and 1 / width
        self._at_ends = 1.0, 1.0  # the capacity at the first knot and at the last

    def value(self, x: Floats | None, rise: Any) -> Any:
        """The capacity at a temperature `theta` above the reference."""
        return self._at(x) * self._with(self.reference + rise)

    def content(self, x: Floats | None, rise: Any) -> Any:
        """The heat in J/m³ that it takes to get there from the reference."""
        if not self._thermal:
            return self._at(x) * rise
        unclipped = self.reference + np.asarray(rise)
        kelvin = self._bounds.clip(unclipped)
        self._cover(float(kelvin.min()), float(kelvin.max()))
        below = np.searchsorted(self._knots[1:], kelvin, side="right")
        linear, square, cube, per_width = self._cubics[:, below]
        part = (kelvin - self._knots[below]) * per_width
        content = self._contents[below] + part * (linear + part * (square + part * cube))
        if (beyond := unclipped - kelvin).any():
            content = content + beyond * np.where(beyond < 0, *self._at_ends)
        return self._at(x) * content

    def theta(self, x: Floats | None, content: Floats) -> Floats:
        """About the temperature that has a content: its inverse, straight between the knots."""
        own: Floats = content / self._at(x)
        if not self._thermal:
            return own
        if not self._cubics.size:
            self._cover(*self._bounds.clip(np.full(2, self.reference)))
        knots, contents = self._knots, self._contents
        within = np.interp(own, contents, knots - self.reference)
        below, above = np.minimum(own - contents[0], 0), np.maximum(own - contents[-1], 0)
        if not (below.any() or above.any()):
            return np.asarray(within)
        first, last = self._at_ends
        return np.asarray(within + below / first + above / last)

    def extremes(self, low: float, high: float) -> tuple[float, float]:
        """The least and the greatest of the part that varies with T, over rows and some kelvin."""
        kelvin: list[Floats] = [np.linspace(low, high, _SAMPLES)]
        for factor in self._thermal:
            if factor.rows is not None:
                corners = np.unique(factor.rows[:, 0])
                kelvin += [corners, (corners[1:] + corners[:-1]) / 2]
        try:
            values = self._with(np.concatenate(kelvin))
        except OutOfRange:  # a formula need not hold at temperatures that are never reached
            values = self._with(self._knots)
        return float(np.min(values)), float(np.max(values))

    def sensible(self, x: Floats | None, low: float, high: float) -> Any:
        """The least capacity between two temperatures, which leaves out any latent heat."""
        return self._at(x) * self.extremes(low, high)[0]

    def _at(self, x: Floats | None) -> Any:
        product = self.scale
        for factor in self._spatial:
            product = product * factor(x)
        return product

    def _with(self, kelvin: Any) -> Any:
        product = 1.0
        for factor in self._thermal:
            product = product * factor(kelvin=self._bounds.clip(kelvin))
        return product

    def _integral(self, start: Floats, end: Floats, checking: bool = False) -> Floats:
        rule = composite_lobatto(4) if checking else _RULE
        width = end - start
        integral: Floats = (
            self._with(start[..., None] + width[..., None] * rule.points) @ rule.weights
        )
        return integral * width

    def _cover(self, low: float, high: float) -> None:
        """Extend the table of contents: only as far as needed, if a formula fails further out."""
        if not len(self._knots):
            self._knots = np.array([low])
        if self._cubics.size and self._knots[0] <= low and high <= self._knots[-1]:
            return
        with suppress(OutOfRange):
            self._extend(*self._bounds.clip(np.array([low - _AHEAD, high + _AHEAD])))
        self._extend(low, high)
        widths = np.diff(self._knots)
        values = self._with(self._knots[:-1, None] + widths[:, None] * _RULE.points)
        cubics = np.vstack([(values @ _INTEGRATED).T * widths, 1 / widths])
        self._cubics = np.pad(cubics, ((0, 0), (0, 1)))  # the last knot itself has no interval
        self._at_ends = tuple(np.broadcast_to(self._with(self._knots[[0, -1]]), 2))

    def _extend(self, low: float, high: float) -> None:
        if low < self._knots[0]:
            knots, gained = self._tabulate(low, self._knots[0])
            self._knots = np.append(knots[:-1], self._knots)
            self._contents = np.append(gained[:-1] - gained[-1] + self._contents[0], self._contents)
        if high > self._knots[-1]:
            knots, gained = self._tabulate(self._knots[-1], high)
            self._knots = np.append(self._knots, knots[1:])
            self._contents = np.append(self._contents, self._contents[-1] + gained[1:])

    def _rough(self, knots: Floats) -> Any:
        plain, checked = (self._integral(knots[:-1], knots[1:], c) for c in (False, True))
        return abs(plain - checked) > 1e-10 * abs(checked) * _STEP / np.diff(knots).clip(1e-300)

    def _tabulate(self, low: float, high: float) -> tuple[Floats, Floats]:
        knots = np.linspace(low, high, min(int((high - low) / _STEP) + 2, 20_000))
        for factor in self._thermal:
            if factor.rows is not None:
                corners = factor.rows[:, 0]
                knots = np.union1d(knots, corners[(corners > low) & (corners < high)])
        for _ in range(32):
            rough = self._rough(knots)
            if not rough.any() or len(knots) > 200_000:
                break
            knots = np.union1d(knots, (knots[:-1] + knots[1:])[rough] / 2)
        return knots, np.append(0, np.cumsum(self._integral(knots[:-1], knots[1:])))


class Storage:
    """The term, on one basis: the integral of the content times v, whose rate is stored."""

    def __init__(self, body: Body, capacities: Sequence[Capacity]) -> None:
        self._body, self._is_uniform = body, not any(c.depends for c in capacities)
        self._contents = [lambda x, _, theta, c=c: c.content(x, theta) for c in capacities]
        self._thetas = [lambda x, _, held, c=c: c.theta(x, held) for c in capacities]
        self._values = [lambda x, _, theta, c=c: c.value(x, theta) for c in capacities]

    def density(self, theta: Floats) -> Floats:
        """The heat held in J/m³, for temperatures at the quadrature points."""
        return self._body.by_region(self._contents, 0.0, theta)

    def theta(self, density: Floats) -> Floats:
        """About the temperatures at which so much is held."""
        return self._body.by_region(self._thetas, 0.0, density)

    def capacities(self, theta: Floats) -> Floats:
        """The density's derivatives."""
        shape = (len(theta), 1) if self._is_uniform else None
        return self._body.by_region(self._values, 0.0, theta, shape)

    def content(self, density: Floats) -> Floats:
        """The joules that each local function holds."""
        return local_vectors(forms.load, self._body.basis, density=density)

    def matrices(self, capacities: Floats) -> Floats:
        """The content's derivatives."""
        return local_matrices(forms.mass, self._body.basis, coefficient=capacities)
