"""The eigenfunction series of one rectangular fin, summed as a contour integral.

Lengths are in thicknesses, with x stretched by √(k_z/k_r), so that θ_xx + θ_x/r + θ_ss + Q = 0
for 0 ≤ s ≤ 1. Let A be −d²/ds² with the films of the two faces, and λ its eigenvalues. Each mode
of the base temperature g is carried along the fin by a factor F(λ), so the series is F(A) g.
The λ are positive and the poles of F are negative, so Cauchy's formula on the imaginary axis gives

    F(A) g = (1/π) Re ∫ F(it) (A − it)⁻¹ g dt,   t from 0 to ∞.

Both factors have closed forms. In ln t the integrand is analytic in a strip and falls
exponentially at both ends, so the trapezoidal rule sums every term of the series to round-off,
also at the base corners, where the terms themselves fall slowly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from femheat.analytic._estimate import Estimate
from femheat.analytic._hyperbolic import Numbers, bulge, ramp
from femheat.analytic._radial import Radial

# The rule's error is about exp(−π²/step): 1e-26, and 1e-13 for the doubled step that checks it.
_STEP = 1 / 6
# Per unit of the sum of the terms' sizes. It covers the Bessel functions and mild cancellation.
_ROUNDING = 1e-13
_CIRCLE = np.exp(2j * np.pi * (np.arange(56) + 0.5) / 56)
# sin(π s) is the cosine of the base; this is its own value of λ.
_COSINE = np.pi**2


def _regular(function: Callable[[Numbers], Numbers], nodes: Numbers, reach: float) -> Numbers:
    """Values of a function that is analytic for |λ| < reach, but whose formula cancels at 0.

    Near 0 they come from Cauchy's formula on a circle where it does not.
    """
    small, circle = abs(nodes) < reach / 4, _CIRCLE * reach / 2
    values = function(np.concatenate([circle, nodes[~small]]))
    result = np.empty((*values.shape[:-1], nodes.size), complex)
    result[..., ~small] = values[..., circle.size :]
    weights = circle[:, None] / (circle[:, None] - nodes[small]) / circle.size
    result[..., small] = values[..., : circle.size] @ weights
    return result


def _integrate(*parts: Numbers) -> Estimate:
    """Add the parts over the nodes, and bound the step's error, both tails and the rounding."""
    terms = np.sum(np.broadcast_arrays(*parts), axis=0).real
    step = abs(terms[..., ::2].sum(-1) - terms[..., 1::2].sum(-1))
    # Beyond either end the terms fall by exp(−step/2) each, or faster.
    tails = (abs(terms[..., 0]) + abs(terms[..., -1])) * 4 / _STEP
    size = sum(abs(part).sum(-1) for part in parts)
    return Estimate(terms.sum(-1), step + tails + _ROUNDING * size)


@dataclass(frozen=True)
class FinModes:
    """A fin in the units above. `bottom`, `top` and `tip` are its films."""

    length: float
    curvature: float
    bottom: float
    top: float
    tip: float
    excess: float
    amplitude: float
    heating: float

    @property
    def volume(self) -> float:
        """Per unit of the base's width. It is also the area of one face."""
        return self.length * (1 + self.curvature * self.length / 2)

    @cached_property
    def _reach(self) -> float:
        """A lower bound on the distance to the first pole of F: 1/(resistance × volume)."""
        growth = self.curvature * self.length
        resistance = self.length * (np.log1p(growth) / growth if growth else 1)
        return float(1 / (resistance * self.volume))

    @cached_property
    def _nodes(self) -> Numbers:
        """Points of the imaginary axis that reach far past every scale of the problem."""
        films = self.bottom + self.top
        lowest = min(1, self._reach, films or 1)
        highest = max(1, 1 / self.length, self.curvature, films, self.tip) ** 2
        steps = np.arange(int((np.log(lowest) - 38) / _STEP), int((np.log(highest) + 76) / _STEP))
        return np.asarray(1j * np.exp(_STEP * steps))

    @cached_property
    def _weights(self) -> Numbers:
        return np.asarray(self._nodes.imag * _STEP / np.pi)

    def _across(self, s: Numbers) -> tuple[Numbers, Numbers]:
        """(A − λ)⁻¹ g at s, for g = 1 and for the base temperature."""
        p = np.sqrt(-self._nodes)
        (uniform_bottom, uniform_top), (cosine_bottom, cosine_top) = self._on_faces
        down, up = ramp(p, 1 - s), ramp(p, s)
        uniform = bulge(p, s) + uniform_bottom * down + uniform_top * up
        cosine = np.sin(np.pi * s) / (_COSINE - self._nodes)
        cosine = cosine + cosine_bottom * down + cosine_top * up
        return uniform, self.excess * uniform + self.amplitude * cosine

    @cached_property
    def _on_faces(self) -> tuple[Numbers, Numbers]:
        """(A − λ)⁻¹ g on the bottom and the top, for g = 1 and for g = sin(π s)."""
        p = np.sqrt(-self._nodes)
        half, opposite = np.tanh(p / 2), np.array([[self.top], [self.bottom]])
        # The equations of the two faces, divided through by cosh²(p/2).
        determinant = 2 * half * (p**2 + self.bottom * self.top)
        determinant += p * (self.bottom + self.top) * (1 + half**2)
        uniform = 2 * half * (1 + opposite * half / p) / determinant
        cosine = 2 * np.pi * (p + opposite * half) / (determinant * (_COSINE - self._nodes))
        return uniform, cosine

    def _means(self) -> tuple[Numbers, Numbers]:
        """The means of `_across` over the thickness."""

        def mean_ramp(nodes: Numbers) -> Numbers:
            return np.asarray(np.tanh(np.sqrt(-nodes) / 2) / np.sqrt(-nodes))

        mean_bulge = _regular(lambda nodes: (2 * mean_ramp(nodes) - 1) / nodes, self._nodes, 9)
        uniform, cosine = (faces.sum(0) * mean_ramp(self._nodes) for faces in self._on_faces)
        uniform, cosine = uniform + mean_bulge, cosine + 2 / np.pi / (_COSINE - self._nodes)
        return uniform, self.excess * uniform + self.amplitude * cosine

    def _along(self, nodes: Numbers, x: Numbers) -> Numbers:
        """A mode's response at x to a unit base temperature and to a unit source."""
        radial = Radial(np.sqrt(nodes), np.asarray(self.curvature), np.asarray(self.length))
        base, here, tip = radial.base, radial.at(x), radial.tip
        insulated, held = radial.cross(here, 0, tip, 1), radial.cross(here, 0, tip, 0)
        all_insulated, all_held = radial.cross(base, 0, tip, 1), radial.cross(base, 0, tip, 0)
        whole = radial.m * all_insulated + self.tip * all_held
        source = radial.m * (all_insulated - insulated)
        source = source + self.tip * (all_held - radial.cross(base, 0, here, 0) - held)
        return np.stack([(radial.m * insulated + self.tip * held) / whole, source / nodes / whole])

    def _totals(self, nodes: Numbers) -> Numbers:
        """`_along` at the tip, then integrated over a face by each mode's heat balance."""
        radial = Radial(np.sqrt(nodes), np.asarray(self.curvature), np.asarray(self.length))
        film = np.asarray(self.tip)
        at_tip = self._along(nodes, radial.tip.x)
        shed = self.tip * radial.tip.radius * at_tip
        entering = radial.profile(radial.base, film, 1) / radial.profile(radial.base, film)
        from_base = (radial.m * entering - shed[0]) / nodes
        return np.stack([at_tip, [from_base, (self.volume - from_base - shed[1]) / nodes]])

    def _factors(self, function: Callable[[Numbers], Numbers]) -> Numbers:
        """A function of λ at the nodes, then at λ = π² and λ = 0."""
        return _regular(function, np.append(self._nodes, [_COSINE, 0]), self._reach)

    def _sum(self, factors: Numbers, uniform: Numbers, base: Numbers, *more: Numbers) -> Estimate:
        """The series with these responses to the base and to the source."""
        carried, heated = factors[..., :-2] * self._weights
        value, error = _integrate(carried * base, self.heating * heated * uniform, *more)
        if self.bottom + self.top > 0:
            return Estimate(value, error)
        # Insulated faces put an eigenvalue at 0, on the path, which then finds half its residue.
        mean_base = self.excess + self.amplitude * 2 / np.pi
        rest = (factors[0, ..., -1] * mean_base + factors[1, ..., -1] * self.heating).real / 2
        return Estimate(value + rest, error + _ROUNDING * abs(rest))

    def temperature(self, x: Numbers, s: Numbers) -> Estimate:
        """θ at points given as two flat arrays."""
        (xs, x_index), (ss, s_index) = (np.unique(v, return_inverse=True) for v in (x, s))
        factors = self._factors(lambda nodes: self._along(nodes, xs[:, None]))[:, x_index]
        uniform, base = (part[s_index] for part in self._across(ss[:, None]))
        # At the base F does not fall with λ. Taking out F(π²) g, as g/(π² − λ), leaves a
        # remainder that does.
        profile = self.excess + self.amplitude * np.sin(np.pi * s)
        taken = factors[0, :, :-2] * self._weights * profile[:, None] / (self._nodes - _COSINE)
        value, error = self._sum(factors, uniform, base, taken)
        return Estimate(value + factors[0, :, -2].real * profile, error)

    def heat_rates(self) -> Estimate:
        """Into the base, top, bottom and tip, per unit of the base's width."""
        at_tip, over_face = self._factors(self._totals)
        faces = self._sum(over_face, *self._across(np.array([[1.0], [0.0]])))
        films = np.array([self.top, self.bottom, self.tip * (1 + self.curvature * self.length)])
        shed, error = films * np.column_stack([faces, self._sum(at_tip, *self._means())])
        # The balance keeps its digits at small Biot numbers, where the base gradient does not.
        made = self.heating * self.volume
        base_error = error.sum() + _ROUNDING * abs(made)
        return Estimate(np.append(shed.sum() - made, -shed), np.append(base_error, error))
