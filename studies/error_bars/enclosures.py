"""Random problems with radiation between surfaces. Temperatures are in kelvin."""

import numpy as np
from scipy.constants import Stefan_Boltzmann as SIGMA

import femheat as fh
from femheat import analytic as an
from studies.error_bars.draws import anywhere, spread


def enclosures(rng):
    """One of the three kinds below."""
    keys, exact = (nested, off_centre, hollow_ball)[rng.choice(3, p=[0.4, 0.4, 0.2])](rng)
    return keys | {"temperature_unit": "K"}, exact


def _circles(names, radii):
    return {name: {"circle": [0, 0, radius]} for name, radius in zip(names, radii, strict=True)}


def nested(rng):
    """Two or three shells about one centre, thin or thick, with gaps from 2 % of the radius up."""
    revolved, count = rng.random() < 0.5, rng.integers(2, 4)
    radiated = an.nested_spheres if revolved else an.nested_cylinders
    resistance = an.sphere_resistance if revolved else an.cylinder_resistance
    steps = [spread(rng, 0.02, 1.5 if step % 2 else 0.5) for step in range(2 * count - 1)]
    radii = spread(rng, 0.005, 1) * np.cumprod([1, *np.add(1, steps)])
    names = [f"face{number}" for number in range(2 * count)]
    greys = [spread(rng, 0.02, 1) for _ in names]

    def conductance(face):
        """In W/K⁴, from a face across the gap outside it."""
        ends = {"inner_emissivity": greys[face], "outer_emissivity": greys[face + 1]}
        return float(radiated(*radii[face : face + 2], **ends, inner_kelvin=1, outer_kelvin=0))

    # March inwards from the skin with a known heat. Each shell takes a drawn drop in temperature.
    kelvins, materials = [spread(rng, 50, 900)], {}
    heat = conductance(2 * count - 3) * kelvins[0] ** 4 * spread(rng, 0.1, 30)
    for shell in reversed(range(count)):
        drop = kelvins[0] * spread(rng, 1e-3, 0.3)
        per_conductivity = float(resistance(*radii[2 * shell : 2 * shell + 2], 1))
        materials[f"shell{shell}"] = fh.Material(conductivity=heat * per_conductivity / drop)
        kelvins.insert(0, kelvins[0] + drop)
        if shell:
            kelvins.insert(0, (kelvins[0] ** 4 + heat / conductance(2 * shell - 1)) ** 0.25)
    regions = [
        fh.Region(name=f"shell{face // 2}" if face % 2 else "void", circle=[0, 0, radii[face]])
        for face in reversed(range(2 * count))
    ]
    coordinates = "axisymmetric" if revolved else "planar"
    inside = fh.Flux(on=names[0], power=heat), fh.Temperature(on=names[0], value=kelvins[0])
    keys = {
        "geometry": fh.Section(
            coordinates=coordinates, regions=regions, edges=_circles(names, radii)
        ),
        "materials": materials,
        "enclosures": [fh.Enclosure(emissivity=dict(zip(names[1:-1], greys[1:-1], strict=True)))],
        "boundaries": [inside[rng.integers(2)], fh.Temperature(on=names[-1], value=kelvins[-1])],
    }
    exact = {"heat_rates.face1": -heat, f"heat_rates.{names[-1]}": -heat}
    for name, kelvin in zip(names[1:-1], kelvins[1:-1], strict=True):
        exact |= {f"surfaces.{name}.{what}": kelvin for what in ("mean", "max")}
    return keys, exact


def off_centre(rng):
    """A hot rod or ball anywhere in a box or can, whose walls it shades from each other.

    The view factor from the wall to it is known. The wall's emissivity and a flux are made to vary
    so that both surfaces keep one temperature and one radiosity each.
    """
    revolved, (width, height) = rng.random() < 0.5, rng.uniform(0.5, 1.5, 2)
    radius = spread(rng, 0.03, 0.4) * min(width, height)
    a, b = (rng.uniform(1.1 * radius, side - 1.1 * radius) for side in (width, height))
    a *= not revolved
    hot, cold, grey = rng.uniform(700, 1200), rng.uniform(250, 500), rng.uniform(0.1, 1)
    wall_radiosity = SIGMA * cold**4 * (1 + rng.uniform(0, 0.5))
    hot_radiosity = grey * SIGMA * hot**4 + (1 - grey) * wall_radiosity

    def irradiation(x, y):
        to_sides = np.array([x + revolved, width - x, y, height - y])
        depth = np.array([a, width - a, b, height - b])[abs(to_sides).argmin(axis=0)]
        distance = np.hypot(x - a, y - b)
        factor = (radius / distance) ** (1 + revolved) * depth / distance
        return wall_radiosity + factor * (hot_radiosity - wall_radiosity)

    def emissivity(x, y):
        return (irradiation(x, y) - wall_radiosity) / (irradiation(x, y) - SIGMA * cold**4)

    def drawn(x, y):
        return wall_radiosity - irradiation(x, y)

    def placed(function):
        if revolved:
            return lambda r, z: function(*np.broadcast_arrays(r, z))
        return lambda x, y: function(*np.broadcast_arrays(x, y))

    wall = spread(rng, 0.02, 0.3)
    left = 0 if revolved else -wall
    frame = [[left, -wall], [width + wall, -wall], [width + wall, height + wall]]
    frame += [[left, height + wall]] + [frame[0]] * (not revolved)
    cavity = [[0, 0], [width, 0], [width, height], [0, height]] + [[0, 0]] * (not revolved)
    area = 4 * np.pi * radius**2 if revolved else 2 * np.pi * radius
    flux, k = hot_radiosity - wall_radiosity, spread(rng, 10, 400)
    keys = {
        "geometry": fh.Section(
            coordinates="axisymmetric" if revolved else "planar",
            regions=[
                fh.Region(name="wall", rectangle=[*frame[0], *frame[2]]),
                fh.Region(name="void", rectangle=[0, 0, width, height]),
                fh.Region(name="heater", circle=[a, b, radius]),
            ],
            edges={"skin": frame, "cavity": cavity, "hot": {"circle": [a, b, radius]}},
        ),
        "materials": {
            "wall": fh.Material(conductivity=spread(rng, 1, 200)),
            "heater": fh.Material(conductivity=k, power=area * flux),
        },
        "enclosures": [fh.Enclosure(emissivity={"hot": grey, "cavity": placed(emissivity)})],
        "boundaries": [
            fh.Flux(on="cavity", value=placed(drawn)),
            fh.Convection(on="skin", h=spread(rng, 10, 1e3), ambient=cold),
        ],
        "probes": {"wall": [anywhere(rng) * width, 0], "heater": [a, b]},
    }
    centre = hot + flux * radius / (2 * k)
    exact = {"probes.wall": cold, "probes.heater": centre, "surfaces.hot.min": hot}
    return keys, exact | {"surfaces.cavity.mean": cold, "surfaces.cavity.max": cold}


def hollow_ball(rng):
    """A shell with a uniform gradient. In a sphere, every point has the same irradiation."""
    inner, k, grey = spread(rng, 0.01, 1), spread(rng, 0.1, 100), spread(rng, 0.05, 1)
    outer, middle = inner * (1 + spread(rng, 0.03, 1)), rng.uniform(300, 1200)
    slope = rng.uniform(0.1, 0.7) * middle / outer
    swing, latitude = slope * inner, (anywhere(rng) - 0.5) * np.pi
    mean_fourth_power = middle**4 + 2 * (middle * swing) ** 2 + swing**4 / 5

    def supplied(z):
        radiated = grey * SIGMA * ((middle + slope * z) ** 4 - mean_fourth_power)
        return radiated - k * slope * z / inner

    keys = {
        "geometry": fh.Sphere(
            inner_radius=inner, layers=[fh.Layer(name="shell", thickness=outer - inner)]
        ),
        "materials": {"shell": fh.Material(conductivity=k)},
        "enclosures": [fh.Enclosure(emissivity={"inner": grey})],
        "boundaries": [
            fh.Flux(on="inner", value=supplied),
            fh.Temperature(on="outer", value=lambda z: middle + slope * z),
        ],
        "probes": {"p": [inner * np.cos(latitude), inner * np.sin(latitude)]},
    }
    return keys, {
        "probes.p": middle + swing * np.sin(latitude),
        "surfaces.inner.mean": middle,
        "surfaces.inner.min": middle - swing,
    }
