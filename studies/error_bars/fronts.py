"""Random half-spaces that melt or freeze, or whose conductivity has a narrow peak.

The properties are constant between a few temperatures, so the exact field is made of error
functions of x / sqrt(t), and the flux at the face is found by shooting.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq
from scipy.special import erfc, erfcinv

import femheat as fh
from studies.error_bars.draws import spread


class Phase(NamedTuple):
    """From the face inwards. Temperatures count from the initial one towards the face."""

    lowest: float
    conductivity: float
    capacity: float
    latent: float = 0.0  # J/m³, at its lowest temperature


def _pieces(phases, face, flux):
    """Each phase's start, top and amplitude, and what is left of the temperature far away."""
    place, top, pieces = 0.0, face, []
    for phase in phases:
        root = 2 * np.sqrt(phase.conductivity / phase.capacity)
        # The flux, at t = 1, is k times the amplitude times the slope of erfc.
        slope = 2 / np.sqrt(np.pi) / root * np.exp(-min((place / root) ** 2, 600))
        amplitude = flux / (phase.conductivity * slope)
        pieces.append((place, top, amplitude, root))
        far = top - amplitude * erfc(place / root)
        if phase is phases[-1] or far >= phase.lowest:
            return pieces, far
        place, top = root * erfcinv((phase.lowest - far) / amplitude), phase.lowest
        flux = (
            phase.conductivity
            * amplitude
            * 2
            / np.sqrt(np.pi)
            / root
            * np.exp(-((place / root) ** 2))
        )
        flux = max(flux - phase.latent * place / 2, 0.0)


def _posed(rng, phases, face, sign, material, is_long):
    """`sign` is 1 if the face heats. The body starts at 0."""
    flux = brentq(lambda flux: _pieces(phases, face, flux)[1], 1e-3, 1e9, xtol=1e-12, rtol=1e-14)
    pieces = _pieces(phases, face, flux)[0]
    starts = [piece[0] for piece in pieces]

    def temperature(place):
        start, top, amplitude, root = pieces[np.searchsorted(starts, place, side="right") - 1]
        return top + amplitude * (erfc(place / root) - erfc(start / root))

    times = spread(rng, 100, 10_000) * np.array([1, rng.uniform(1.5, 6)])
    times = np.linspace(*times, 150) if is_long else times
    roots = np.sqrt(times)
    thickness = roots[-1] * (starts[-1] + 4.5 * pieces[-1][3])
    depths = starts[-1] * roots[0] * rng.uniform(0, 2.5, 3)
    exact = {
        f"probes.p{i}": (sign * np.array([temperature(depth / root) for root in roots]), 1e-7)
        for i, depth in enumerate(depths)
    }
    exact["heat_rates.inner"] = sign * flux / roots, 1e-8 * flux
    exact["energy.supplied.inner"] = sign * 2 * flux * roots[-1], 1e-6 * flux
    if "melting" in material:
        places = np.linspace(starts[1], starts[-1], 2001)
        within = np.array([temperature(place) for place in places]) - phases[-2].lowest
        changed = starts[1] + np.trapezoid(within / (within[0] or 1), places)
        exact["liquid_fraction.body"] = (sign < 0) + sign * changed * roots / thickness, 1e-7
    keys = {
        "geometry": fh.Wall(layers=[fh.Layer(name="body", thickness=thickness)]),
        "materials": {"body": fh.Material(density=1000, **material)},
        "boundaries": [fh.Temperature(on="inner", value=sign * face)],
        "transient": fh.Transient(initial=0, times=times),
        "probes": {f"p{i}": [min(depth, thickness), 0.5] for i, depth in enumerate(depths)},
    }
    return keys, exact


def _draw(rng):
    """The face, the melting point, the sign, k, the specific heat and the latent heat."""
    face, heat = spread(rng, 5, 100), spread(rng, 500, 4000)
    point = face * rng.choice([rng.uniform(0.1, 0.8), 1e-3], p=[0.8, 0.2])
    return (
        face,
        point,
        rng.choice([-1, 1]),
        spread(rng, 0.2, 50),
        heat,
        heat * face * spread(rng, 0.3, 15),
    )


def sharp_fronts(rng, is_long=False):
    """Neumann's problem. The liquid has its own properties, and some start at the melting point."""
    face, point, sign, k, heat, latent = _draw(rng)
    solid, liquid = (k, heat), (k * spread(rng, 0.25, 1.2), heat * spread(rng, 0.8, 2.2))
    near, far = (liquid, solid)[::sign]
    phases = [Phase(point, near[0], 1000 * near[1], 1000 * latent), Phase(0, far[0], 1000 * far[1])]
    melting = fh.Melting(
        temperature=sign * point,
        latent_heat=latent,
        conductivity=liquid[0],
        specific_heat=liquid[1],
    )
    material = {"conductivity": k, "specific_heat": heat, "melting": melting}
    return _posed(rng, phases, face, sign, material, is_long)


def melting_ranges(rng, is_long=False):
    """A range of 0.3 % to 20 % of the temperatures, stated as melting or as a peak in a table."""
    face, point, sign, k, heat, latent = _draw(rng)
    width = min(face * spread(rng, 0.003, 0.2), 0.9 * (face - point))
    plain, peak = (k, 1000 * heat), heat + latent / width
    phases = [Phase(point + width, *plain), Phase(point, k, 1000 * peak), Phase(0, *plain)]
    ends = sorted([sign * point, sign * (point + width)])
    material = {"conductivity": k, "specific_heat": heat}
    if rng.random() < 0.7:
        material["melting"] = fh.Melting(temperature=ends, latent_heat=latent)
    else:
        material["specific_heat"] = _box(ends, heat, peak)
    return _posed(rng, phases, face, sign, material, is_long)


def narrow_peaks(rng, is_long=False):
    """A conductivity that is 2 to 30 times as high over 0.1 % to 2 % of the temperatures."""
    face, _, sign, k, heat, _ = _draw(rng)
    point, width, peak = (
        face * rng.uniform(0.1, 0.8),
        face * spread(rng, 1e-3, 0.02),
        k * spread(rng, 2, 30),
    )
    plain = k, 1000 * heat
    phases = [Phase(point + width, *plain), Phase(point, peak, 1000 * heat), Phase(0, *plain)]
    conductivity = _box(sorted([sign * point, sign * (point + width)]), k, peak)
    return _posed(
        rng, phases, face, sign, {"conductivity": conductivity, "specific_heat": heat}, is_long
    )


def many_times(rng):
    """Any of those, reported 150 times."""
    return rng.choice([sharp_fronts, melting_ranges, narrow_peaks])(rng, is_long=True)


def _box(ends, plain, peak):
    low, high = ends
    rows = [[-150, plain], [low, plain], [low, peak], [high, peak], [high, plain], [150, plain]]
    return {"table": rows}


def last_of_the_melt(rng):
    """A thin plate of one temperature, a moment after it has wholly melted or frozen."""
    latent, heat, sign = spread(rng, 2e4, 3e5), spread(rng, 300, 3000), rng.choice([-1, 1])
    drive, short, h = spread(rng, 1, 100), spread(rng, 0.1, 100), 10
    lag, after = 2 * heat / h, spread(rng, 3e-3, 2)  # the time constant, and a multiple of it
    end = lag * (np.log1p(short / drive) + latent / heat / drive + after)
    melting = {"temperature": 150, "latent_heat": latent}
    plate = fh.Material(conductivity=1e6, density=1000, specific_heat=heat, melting=melting)
    keys = {
        "geometry": fh.Wall(layers=[fh.Layer(name="plate", thickness=0.002)]),
        "materials": {"plate": plate},
        "boundaries": [fh.Convection(on="inner", h=h, ambient=150 + sign * drive)],
        "transient": fh.Transient(initial=150 - sign * short, times=[end]),
    }
    left, doubt = sign * drive * np.exp(-after), 2e-8 * drive * end / lag  # by its Biot number
    return keys, {
        "heat_rates.inner": (h * left, h * doubt),
        "temperature.max": (150 + sign * drive - left, doubt),
    }
