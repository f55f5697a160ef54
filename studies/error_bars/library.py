"""Random problems with a material from the library, whose k(T) has kinks or spans decades."""

import numpy as np
from scipy.integrate import quad
from scipy.optimize import brentq

import femheat as fh
from femheat.materials.entry import Curve
from femheat.materials.library import search
from femheat.text.formula import compile_formula
from studies.error_bars.draws import anywhere, layered, spread

_STEEL_KINK = 273.15 + (54 - 27.3) / 0.0333


def library(rng):
    """One layer between two temperatures, at times past its range, by Kirchhoff's transform."""
    entries = search(str(rng.choice(["NIST", "NIST", "EN 199", "carbon steel EN 1993", "VDI"])))
    entry = entries[rng.integers(len(entries))]
    curve = entry.conductivity
    assert isinstance(curve, Curve)
    kinks = [entry.low, entry.high, _STEEL_KINK, *(kelvin for kelvin, _ in curve.rows)]

    def conductivity(kelvin):
        if curve.rows:
            return np.interp(kelvin, *np.transpose(curve.rows))
        return float(compile_formula(curve.formula)({"T": kelvin}))

    def integral(kelvin):
        inside = [kink for kink in kinks if cold < kink < kelvin]
        return quad(conductivity, cold, kelvin, points=inside or None, epsrel=1e-11)[0]

    cold = spread(rng, 0.8 * entry.low, 0.5 * entry.high)
    hot = rng.uniform(0.6, 1.1) * entry.high
    shape, radius = rng.choice(["wall", "pipe"]), spread(rng, 0.005, 0.5)
    thickness, part = spread(rng, 0.002, 0.3), anywhere(rng)
    geometry, _, point = layered(rng, shape, radius, [thickness])
    if shape == "wall":
        factor, place, share = geometry.height / thickness, part * thickness, part
    else:
        logarithm, place = np.log1p(thickness / radius), radius + part * thickness
        factor, share = 2 * np.pi * geometry.length / logarithm, np.log(place / radius) / logarithm
    whole = integral(hot)
    keys = {
        "temperature_unit": "K",
        "geometry": geometry,
        "materials": {"layer0": fh.Material(use=entry.name)},
        "boundaries": [
            fh.Temperature(on="inner", value=cold),
            fh.Temperature(on="outer", value=hot),
        ],
        "probes": {"p": point(place)},
    }
    probe = brentq(lambda kelvin: integral(kelvin) - share * whole, cold - 1e-6, hot + 1e-6)
    return keys, {"heat_rates.outer": factor * whole, "probes.p": probe}
