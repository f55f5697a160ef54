"""Random problems with a flux or a temperature on a line between two regions."""

import numpy as np

import femheat as fh
from studies.error_bars.draws import anywhere, spread

_WAVES = np.pi * np.arange(1, 200_001)


def inner_lines(rng):
    """A foil or a plate over a part of the joint between two layers, which are sometimes turned."""
    angle = rng.choice([0, rng.uniform(0, np.pi)])
    turn = np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])
    k = np.array([spread(rng, 0.03, 3), spread(rng, 0.03, 100)])
    draw = _foil if rng.random() < 0.6 else _plate
    (below, above), width, condition, probes, exact = draw(rng, k)

    def turned(*points):
        return (np.array(points) @ turn).tolist()

    def layer(name, y):
        return fh.Region(name=name, polygon=turned([0, 0], [1, 0], [1, y], [0, y]))

    edges = {
        "line": turned([0, 0], [width, 0]),
        "bottom": turned([0, -below], [1, -below]),
        "top": turned([0, above], [1, above]),
    }
    regions = [layer("a", -below), layer("b", above)]
    keys = {
        "geometry": fh.Section(coordinates="planar", regions=regions, edges=edges),
        "materials": {n: fh.Material(conductivity=own) for n, own in zip("ab", k, strict=True)},
        "boundaries": [condition, fh.Temperature(on=["bottom", "top"], value=0)],
        "probes": {name: turned(point)[0] for name, point in probes.items()},
    }
    return keys, exact


def _foil(rng, k):
    """By a cosine series along the joint."""
    depths = np.array([spread(rng, 0.01, 1), spread(rng, 0.01, 1)])
    width, flux = rng.uniform(0.02, 0.98), spread(rng, 1, 1e3)
    x, y = anywhere(rng), rng.uniform(0.05, 1) * depths[1]
    level = flux * width / (k / depths).sum()
    stiffness = _WAVES * (k / np.tanh(np.outer(_WAVES, depths))).sum(axis=1)
    amplitudes = 2 * flux * np.sin(_WAVES * width) / _WAVES / stiffness
    decay = np.exp(-_WAVES * y) * np.expm1(-2 * _WAVES * (depths[1] - y))
    decay /= np.expm1(-2 * _WAVES * depths[1])
    mean = level + amplitudes @ (np.sin(_WAVES * width) / (_WAVES * width))
    tail = flux / (np.pi * width * k.sum() * _WAVES[-1] ** 2)
    exact = {
        "heat_rates.line": flux * width,
        "heat_rates.top": -level * k[1] / depths[1],
        "interfaces.a/b.heat_rate": -level * k[0] / depths[0],
        "surfaces.line.mean": (mean, tail),
        "probes.p": level * (1 - y / depths[1]) + amplitudes @ (decay * np.cos(_WAVES * x)),
    }
    return depths, width, fh.Flux(on="line", value=flux), {"p": [x, y]}, exact


def _plate(rng, k):
    """Midway between two planes, a plate's edge adds 2 ln 2 / pi to each side's shape factor."""
    depth, width, warm = spread(rng, 0.005, 0.04), rng.uniform(0.3, 0.6), rng.uniform(1, 100)
    each = warm * k * (width / depth + 2 * np.log(2) / np.pi)
    exact = {
        "heat_rates.line": each.sum(),
        "heat_rates.top": -each[1],
        "interfaces.a/b.heat_rate": -each[0],
    }
    return (depth, depth), width, fh.Temperature(on="line", value=warm), {}, exact
