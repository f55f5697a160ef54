"""Random walls, pipes and spheres that melt or freeze under films, as people pose them.

The bath may be barely past the melting point, and the body may start far from it or barely short
of it. The reference is a finite volume enthalpy method with implicit Euler steps, run at two
resolutions.
"""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgtsv

import femheat as fh
from studies.error_bars.draws import spread

SHAPES = {0: fh.Wall, 1: fh.Pipe, 2: fh.Sphere}  # by the power of the radius in an area
FACES = "inner", "outer"


class Layer(NamedTuple):
    """It melts at 0 if it has latent heat. Pairs are for the solid and the liquid, by volume."""

    thickness: float
    conductivity: tuple[float, float]
    capacity: tuple[float, float]
    latent: float = 0.0


class Body(NamedTuple):
    power: int
    inner_radius: float
    layers: list[Layer]
    films: list[tuple[float, float]]  # h and the ambient, on each face
    initial: float


def _solved(body, times, cells, steps):
    """As (times, 5): the heat rate and the temperature of each face, and the liquid fraction."""
    counts = [cells if layer.latent else cells // 8 for layer in body.layers]
    widths = np.repeat(
        [layer.thickness / n for layer, n in zip(body.layers, counts, strict=True)], counts
    )
    k_solid, k_liquid, c_solid, c_liquid, latent = np.repeat(
        [(*layer.conductivity, *layer.capacity, layer.latent) for layer in body.layers], counts, 0
    ).T
    radii, factor = body.inner_radius + np.append(0, widths.cumsum()), (1, 2 * np.pi, 4 * np.pi)
    areas = factor[body.power] * radii**body.power
    volumes = np.diff(areas * radii) / (body.power + 1)
    h, ambients = np.transpose(body.films)

    def phases(enthalpy):
        """-1 for a solid cell, 0 for one that is melting, and 1 for a liquid."""
        return np.where(latent > 0, 1 * (enthalpy > latent) - (enthalpy < 0), -1)

    enthalpy = body.initial * c_solid if body.initial < 0 else latent + body.initial * c_liquid
    found, start = [], 0.0
    for end in times:
        for dt in np.diff(
            start + (end - start) * np.linspace(0, 1, steps + 1) ** (1 if start else 2)
        ):
            liquid = (enthalpy / (latent + 1e-100)).clip(0, 1)
            halves = widths / 2 * (liquid / k_liquid + (1 - liquid) / k_solid)
            films = h / (1 + h * halves[[0, -1]])
            g = areas * np.concatenate([films[:1], 1 / (halves[:-1] + halves[1:]), films[1:]])
            before, phase = enthalpy, phases(enthalpy)
            for _ in range(4 * cells):  # Newton's method, until no cell changes its phase
                slope, offset = (phase < 0) / c_solid + (phase > 0) / c_liquid, (phase > 0) * latent
                known = np.concatenate([ambients[:1], -slope * offset, ambients[1:]])
                load = volumes / dt * before + np.diff(g * np.diff(known))
                diagonal = volumes / dt + (g[:-1] + g[1:]) * slope
                enthalpy = dgtsv(-g[1:-1] * slope[:-1], diagonal, -g[1:-1] * slope[1:], load)[3]
                temperatures = slope * (enthalpy - offset)
                true = np.minimum(enthalpy, 0) / c_solid + (enthalpy - latent).clip(0) / c_liquid
                if abs(true - temperatures).max() < 1e-8:
                    break
                phase += np.sign(phases(enthalpy) - phase)  # one phase at a time, or it may cycle
            else:
                raise ArithmeticError("the reference did not converge")
        heat = g[[0, -1]] * (ambients - temperatures[[0, -1]])
        faces = temperatures[[0, -1]] + heat / areas[[0, -1]] * halves[[0, -1]]
        liquid = np.average(
            (enthalpy / (latent + 1e-100)).clip(0, 1), weights=volumes * (latent > 0)
        )
        found.append([*heat, *faces, liquid])
        start = end
    return np.array(found)


def _drawn(rng):
    """A body, and about how long it takes to melt or freeze."""
    thickness, k, capacity = spread(rng, 1e-3, 0.1), spread(rng, 0.2, 50), spread(rng, 1e6, 4e6)
    latent, sign = capacity * spread(rng, 30, 200), rng.choice([-1, 1])
    ratios = (spread(rng, 0.25, 1.2), spread(rng, 0.8, 2.2)) if rng.random() < 0.6 else (1, 1)
    layers = [Layer(thickness, (k, k * ratios[0]), (capacity, capacity * ratios[1]), latent)]
    h, drive = k / thickness * spread(rng, 0.02, 50), spread(rng, 0.2, 60)
    resistance, other = 1 / h + thickness / k / 2, (0.0, 0.0)
    if rng.random() < 0.4:  # a container, of metal or of plastic
        wall = Layer(thickness * spread(rng, 0.05, 0.5), (spread(rng, 0.2, 200),) * 2, (3e6,) * 2)
        layers.append(wall)
        resistance += wall.thickness / wall.conductivity[0]
    if rng.random() < 0.3:  # a weak film to a room, which may help or hinder
        room = rng.choice([-1, 1]) * spread(rng, 5, 200)
        other = drive / resistance * rng.uniform(0.05, 0.6) / abs(room), room
    power = int(rng.integers(3))
    radius = thickness * spread(rng, 0.3, 10) if power else 0.0
    body = Body(power, radius, layers, [other, (h, sign * drive)], -sign * spread(rng, 0.01, 200))
    return body, (latent + capacity * drive) * thickness * resistance / drive


def under_films(rng):
    """At two times, the later of which may be after the last of it has changed."""
    body, seconds = _drawn(rng)
    times = seconds * np.array([rng.uniform(0.05, 0.3), rng.uniform(0.35, 1.1)])
    coarse, fine = _solved(body, times, 240, 600), _solved(body, times, 480, 1200)
    # Both errors are of the first order, but one swings as the front passes each cell.
    doubts = abs(fine - coarse).max(axis=0) + 1e-9 * abs(fine).max(axis=0)
    doubts[:2] += abs(fine[:, :2]).max(axis=0) * 1e-3
    paths = [f"heat_rates.{face}" for face in FACES] + [f"surfaces.{face}.mean" for face in FACES]
    paths.append("liquid_fraction.layer0")
    exact = dict(zip(paths, zip(fine.T, doubts, strict=True), strict=True))

    materials = {}
    for number, (_, k, capacity, latent) in enumerate(body.layers):
        melting = {"temperature": 0, "latent_heat": latent / 1000}
        melting |= {"conductivity": k[1], "specific_heat": capacity[1] / 1000}
        materials[f"layer{number}"] = fh.Material(
            conductivity=k[0],
            density=1000,
            specific_heat=capacity[0] / 1000,
            melting=melting if latent else None,
        )
    pairs = zip(materials, body.layers, strict=True)
    shape = {"layers": [fh.Layer(name=name, thickness=layer.thickness) for name, layer in pairs]}
    if body.power:
        shape["inner_radius"] = body.inner_radius
    films = zip(FACES, body.films, strict=True)
    keys = {
        "geometry": SHAPES[body.power](**shape),
        "materials": materials,
        "boundaries": [fh.Convection(on=on, h=h, ambient=far) for on, (h, far) in films if h],
        "transient": fh.Transient(initial=body.initial, times=times),
    }
    return keys, exact
