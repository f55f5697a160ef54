"""Random lines with a fluid in plug flow, against a cosine series that conducts along the wall."""

import numpy as np
from scipy.special import ive, kve

import femheat as fh
from studies.error_bars.draws import anywhere, spread

_TERMS = 1000


def plug_flow(rng):
    """1 to 3 layers, 3 to 30,000 diameters long, whose fluid loses from 0.1 % to all its heat."""
    radius = spread(rng, 0.003, 0.3)
    length = 2 * radius * spread(rng, 3, 3e4)
    layers = [(radius * spread(rng, 0.02, 0.3), spread(rng, 0.3, 400))]
    layers += [
        (radius * spread(rng, 0.01, 3), spread(rng, 0.02, 2)) for _ in range(rng.integers(3))
    ]
    line = Line(radius, length, layers, spread(rng, 5, 1e4), spread(rng, 2, 500))
    rate = line.admittances(np.zeros(1))[0][0] * length / spread(rng, 1e-3, 30)
    # The series must be able to follow the fluid's first fall, into the wall beside the inlet.
    shortest = np.array([np.pi * _TERMS / 2 / length])
    rate = max(rate, 10 * (line.admittances(shortest)[0] / shortest).item())
    inlet, ambient, z = rng.uniform(40, 400), rng.uniform(-20, 30), anywhere(rng) * length
    fine, coarse = ((inlet - ambient) * line.results(rate, z, n) for n in (_TERMS, _TERMS // 2))
    levels = {
        "heat_rates.inner": 0,
        "fluids.water": ambient,
        "surfaces.outer.mean": ambient,
        "surfaces.outer.max": ambient,
        "surfaces.outer.min": ambient,
        "probes.p": ambient,
    }
    # The series converges at least as 1/n, so what is left is no more than its last change.
    doubts = 3 * abs(fine - coarse) + 1e-10 * (abs(fine) + inlet)
    exact = {p: (level + fine[i], doubts[i]) for i, (p, level) in enumerate(levels.items())}
    # Half of the fluids expand as a gas does, and are given by their volume flow at the inlet.
    gas = {"flow": rate / 4000 * (inlet + 273.15) / 353, "density": {"formula": "353/(T + 273.15)"}}
    flow = gas if rng.random() < 0.5 else {"mass_flow": rate / 4000}
    keys = {
        "geometry": fh.Pipe(
            inner_radius=radius,
            length=length,
            layers=[fh.Layer(name=f"layer{i}", thickness=t) for i, (t, _) in enumerate(layers)],
        ),
        "materials": {f"layer{i}": fh.Material(conductivity=k) for i, (_, k) in enumerate(layers)},
        "fluids": {"water": fh.Fluid(mixing="plug", specific_heat=4000, inlet=inlet, **flow)},
        "boundaries": [
            fh.Convection(on="inner", h=line.h_inner, fluid="water"),
            fh.Convection(on="outer", h=line.h_outer, ambient=ambient),
        ],
        "probes": {"p": [line.radii[-1], z]},
    }
    return keys, exact


class Line:
    """A pipe with insulated ends. `layers` are pairs of a thickness and a conductivity."""

    def __init__(self, radius, length, layers, h_inner, h_outer):
        self.radii = radius + np.cumsum([0, *(thickness for thickness, _ in layers)])
        self.length, self.layers, self.h_inner, self.h_outer = length, layers, h_inner, h_outer

    def admittances(self, waves):
        """For a fluid at cos(wave z): the heat that a metre takes, and the outer temperature."""
        w, y, passed = np.maximum(waves, 1e-7 / self.length), self.h_outer, 1.0
        for (thickness, k), outer in zip(self.layers[::-1], self.radii[::-1], strict=False):
            a, b = w * (outer - thickness), w * outer
            ratio = (k * w * kve(1, b) - y * kve(0, b)) / (k * w * ive(1, b) + y * ive(0, b))
            growing = ratio * np.exp(-2 * w * thickness)
            inside = kve(0, a) + growing * ive(0, a)
            passed = passed * np.exp(-w * thickness) * (kve(0, b) + ratio * ive(0, b)) / inside
            y = k * w * (kve(1, a) - growing * ive(1, a)) / inside
        through_film = self.h_inner / (self.h_inner + y)
        return 2 * np.pi * self.radii[0] * y * through_film, passed * through_film

    def results(self, rate, z, terms):
        """For an inlet 1 K above the ambient: the heat, the outlet, and the outer surface's mean
        and its temperatures at the inlet, at the outlet and at z. `rate` is in W/K."""
        n, length = np.arange(terms), self.length
        waves = np.pi * n / length
        taken, passed = self.admittances(waves)
        # The cosine coefficients (rows) of the integral of each cosine from 0 to z.
        is_odd, gaps = (n[:, None] + n) % 2, waves**2 - waves[:, None] ** 2
        integrals = 4 / length * is_odd / np.where(is_odd, gaps, 1)
        integrals[0] /= 2
        integrals[0, 0] = length / 2
        fluid = np.linalg.solve(np.eye(terms) + integrals * taken / rate, 1.0 * (n == 0))
        heat, outside = taken[0] * fluid[0] * length, fluid * passed
        at_places = np.cos(np.outer([0, length, z], waves)) @ outside
        return np.array([heat, 1 - heat / rate, outside[0], *at_places])
