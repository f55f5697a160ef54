"""Random problems for the mean and the extremes of each region, and for layers' resistances."""

from itertools import pairwise

import numpy as np
from scipy.integrate import quad
from scipy.optimize import minimize_scalar

import femheat as fh
from femheat import analytic as an
from studies.error_bars.design import Comparison
from studies.error_bars.draws import layered, spread

_POWERS = {"wall": 0, "pipe": 1, "sphere": 2}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(200)


def regions(rng):
    """Layers, a singular corner, a transient, a volume or a projected sweep."""
    kinds = [_layers, _chessboard, _cooling, _block, _swept]
    return kinds[rng.choice(len(kinds), p=[0.3, 0.3, 0.2, 0.1, 0.1])](rng)


def _mean(temperature, start, end, power):
    r = start + (end - start) * (_NODES + 1) / 2
    return np.average([temperature(one) for one in r], axis=0, weights=_WEIGHTS * r**power)


def _of_layers(body, starts, power):
    """Heat is only generated, so a layer's lowest is at one of its faces."""
    exact = {}
    for i, (start, end) in enumerate(pairwise(starts)):
        faces, precision = body.face_temperatures[i], {"xatol": 1e-9 * (end - start)}
        peak = minimize_scalar(
            lambda r: -body.temperature(r), None, (start, end), options=precision
        )
        found = {
            "mean": _mean(body.temperature, start, end, power),
            "min": min(faces),
            "max": max(*faces, -peak.fun),
        }
        exact |= {f"regions.layer{i}.{key}": (t, 1e-12 * abs(t)) for key, t in found.items()}
    return exact


def _stack(rng, is_heated):
    """A model's keys, its layers, and a function from such layers to its exact results."""
    shape, size = str(rng.choice(list(_POWERS))), spread(rng, 1e-3, 1)
    radius = 0.0 if shape == "wall" else size
    thicknesses = [size * spread(rng, 1e-3, 5) for _ in range(rng.integers(2, 5))]
    stack = [
        an.Layer(
            thickness,
            spread(rng, 0.02, 400),
            spread(rng, 10, 1000) / size**2 * (is_heated and (i == 0 or rng.random() < 0.5)),
            spread(rng, 1e-5, 1e-1) * (i > 0 and rng.random() < 0.2),
        )
        for i, thickness in enumerate(thicknesses)
    ]
    geometry, closed_form, _ = layered(rng, shape, radius, thicknesses)
    films = {
        "inner": (spread(rng, 5, 1e4), rng.uniform(40, 300)),
        "outer": (spread(rng, 2, 99), 20),
    }

    def results(layers):
        body = closed_form(layers, **{side: an.Film(*film) for side, film in films.items()})
        exact = _of_layers(body, radius + np.cumsum([0, *thicknesses]), _POWERS[shape])
        if not is_heated:
            exact["resistances.total"] = body.resistance, 1e-13 * body.resistance
            for i, (before, after) in enumerate(body.face_temperatures):
                own = (before - after) / body.heat_rates["inner"]
                exact[f"resistances.layers.layer{i}.resistance"] = own, 1e-13 * body.resistance
        return exact

    keys = {
        "geometry": geometry,
        "materials": {
            f"layer{i}": fh.Material(conductivity=layer.conductivity, generation=layer.generation)
            for i, layer in enumerate(stack)
        },
        "contacts": [
            fh.Contact(between=[f"layer{i - 1}", f"layer{i}"], resistance=layer.contact_resistance)
            for i, layer in enumerate(stack)
            if layer.contact_resistance
        ],
        "boundaries": [fh.Convection(on=on, h=h, ambient=t) for on, (h, t) in films.items()],
    }
    return keys, stack, results


def _layers(rng):
    keys, stack, results = _stack(rng, is_heated=rng.random() < 0.6)
    return keys, results(stack)


def _swept(rng):
    """The hottest place moves through the first layer as its conductivity and source change."""
    keys, (first, *others), results = _stack(rng, is_heated=True)
    factors = np.geomspace(0.2, 5, 8)
    grid = {
        "materials.layer0.conductivity": first.conductivity * factors,
        "materials.layer0.generation": first.generation * factors,
    }

    def comparisons(tolerance):
        table = fh.sweep(fh.Model(**keys), grid, tolerance)
        for _, row in table.iloc[::9].iterrows():
            exact = results([an.Layer(first.thickness, *row[list(grid)]), *others])
            for path, (true, doubt) in exact.items():
                found = fh.Estimate(row[path], row[f"{path}.error"], "degC")
                yield Comparison(path, row.converged, found, true, doubt, row["temperature.max"])

    return comparisons


def _chessboard(rng):
    """Kellogg's four quadrants. Two have an extreme at the singular point where all meet."""
    contrast = spread(rng, 0.03, 0.8)
    exponent = 4 / np.pi * np.arctan(np.sqrt(contrast))
    right, top, left, bottom = (spread(rng, 0.3, 3) for _ in range(4))

    def temperature(x, y):
        angle = np.arctan2(y, x)
        sign, angle = np.where(angle < 0, -1, 1), np.where(angle < 0, angle + np.pi, angle)
        better = np.cos(exponent * (angle - np.pi / 4))
        poorer = np.sin(exponent * (3 * np.pi / 4 - angle)) / np.sqrt(contrast)
        return 10 * sign * np.hypot(x, y) ** exponent * np.where(angle < np.pi / 2, better, poorer)

    def mean(width, height):
        def along_ray(angle):
            reach = min(width / np.cos(angle), height / np.sin(angle))
            return temperature(np.cos(angle), np.sin(angle)) * reach ** (exponent + 2)

        diagonal = [np.arctan2(height, width)]
        whole = quad(along_ray, 0, np.pi / 2, points=diagonal, epsrel=1e-13)[0]
        return whole / ((exponent + 2) * width * height)

    boxes = {
        "one": [0, 0, right, top],
        "two": [-left, 0, 0, top],
        "three": [-left, -bottom, 0, 0],
        "four": [0, -bottom, right, 0],
    }
    exact = {
        "regions.one.min": 0.0,
        "regions.one.max": temperature(right, top),
        "regions.one.mean": mean(right, top),
        "regions.three.max": 0.0,
        "regions.three.mean": -mean(left, bottom),
    }
    keys = {
        "geometry": fh.Section(
            coordinates="planar",
            regions=[fh.Region(name=name, rectangle=box) for name, box in boxes.items()],
            edges={"rim": "rest"},
        ),
        "materials": {
            n: fh.Material(conductivity=contrast ** (i % 2)) for i, n in enumerate(boxes)
        },
        "boundaries": [fh.Temperature(on="rim", value=temperature)],
    }
    return keys, {path: (value, 1e-11) for path, value in exact.items()}


def _cooling(rng):
    """A core and a skin of one material after a step: by modes or, with h(T), by time steps."""
    shape, size, k = str(rng.choice(list(_POWERS))), spread(rng, 0.005, 0.5), spread(rng, 0.1, 200)
    h, core = spread(rng, 0.05, 200) * k / size, size * (1 - spread(rng, 0.01, 0.8))
    properties = {"conductivity": k, "density": 2000, "specific_heat": 900}
    times = np.sort([spread(rng, 1e-3, 3) for _ in range(2)]) * size**2 * 2000 * 900 / k
    kind = {"wall": "slab", "pipe": "cylinder"}.get(shape, shape)
    series = an.TransientSeries(kind, size=size, initial=100, surface=an.Film(h, 20), **properties)

    def temperature(r):
        return series.temperature(r, times)[0]

    exact = {}
    for name, ends in (("layer0", (0, core)), ("layer1", (core, size))):
        exact[f"regions.{name}.mean"] = _mean(temperature, *ends, _POWERS[shape])
        exact[f"regions.{name}.max"], exact[f"regions.{name}.min"] = map(temperature, ends)
    film = {"formula": f"{h!r} + 0*T"} if rng.random() < 0.3 else h
    keys = {
        "geometry": layered(rng, shape, 0.0, [core, size - core])[0],
        "materials": dict.fromkeys(("layer0", "layer1"), fh.Material(**properties)),
        "boundaries": [fh.Convection(on="outer", h=film, ambient=20)],
        "transient": fh.Transient(initial=100, times=times),
    }
    return keys, {path: (value, 1e-9) for path, value in exact.items()}


def _block(rng):
    """Two boxes with T = cos(ax) cos(by) cosh(cz), cooled on two sides."""
    width, depth, height = (spread(rng, 0.5, 2) for _ in range(3))
    a, b, split = (
        rng.uniform(0.3, 1.4) / width,
        rng.uniform(0.3, 1.4) / depth,
        rng.uniform(0.2, 0.8),
    )
    c = float(np.hypot(a, b))
    levels = {"lower": (0, split * height), "upper": (split * height, height)}
    exact = {}
    for name, (low, high) in levels.items():
        along_z = (np.sinh(c * high) - np.sinh(c * low)) / (c * (high - low))
        across = np.sinc(a * width / np.pi) * np.sinc(b * depth / np.pi)
        exact[f"regions.{name}.mean"] = across * along_z
        exact[f"regions.{name}.max"] = np.cosh(c * high)
        exact[f"regions.{name}.min"] = np.cos(a * width) * np.cos(b * depth) * np.cosh(c * low)
    model = fh.Model(
        geometry=fh.Solid(
            regions=[
                {"name": name, "box": [0, 0, low, width, depth, high]}
                for name, (low, high) in levels.items()
            ],
            faces={
                "side": {"box": [width, 0, 0, width, depth, height]},
                "back": {"box": [0, depth, 0, width, depth, height]},
                "top": {"box": [0, 0, height, width, depth, height]},
            },
        ),
        materials=dict.fromkeys(levels, fh.Material(conductivity=1)),
        boundaries=[
            fh.Convection(on="side", h=a * np.tan(a * width), ambient=0),
            fh.Convection(on="back", h=b * np.tan(b * depth), ambient=0),
            fh.Temperature(on="top", value={"formula": f"cos({a}*x)*cos({b}*y)*cosh({c}*z)"}),
        ],
    )

    def comparisons(tolerance):
        solution = fh.solve(model, max(tolerance, 1e-4))  # as tight as a volume is asked for
        scale = np.cosh(c * height)
        for path, true in exact.items():
            yield Comparison(path, solution.converged, solution[path], true, 1e-13 * scale, scale)

    return comparisons
