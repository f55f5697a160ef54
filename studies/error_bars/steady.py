"""Random steady problems whose exact answers are known."""

import numpy as np
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic as an
from studies.error_bars.draws import anywhere, face, layered, spread


def layers(rng):
    """1 to 4 layers of 1e-3 to 5 radii, k from 0.02 to 400, some with generation or a contact."""
    shape, size = rng.choice(["wall", "pipe", "sphere"], p=[0.1, 0.45, 0.45]), spread(rng, 1e-3, 1)
    solid = shape != "wall" and rng.random() < 0.15
    radius = 0.0 if solid or shape == "wall" else size
    thicknesses = [size * spread(rng, 1e-3, 5) for _ in range(rng.integers(1, 5))]
    stack = [
        an.Layer(
            thickness,
            spread(rng, 0.02, 400),
            spread(rng, 0.1, 100) / size**2 * (rng.random() < 0.25 or (solid and i == 0)),
            spread(rng, 1e-5, 1e-1) * (i > 0 and rng.random() < 0.15),
        )
        for i, thickness in enumerate(thicknesses)
    ]
    geometry, closed_form, point = layered(rng, shape, radius, thicknesses)
    faces = {"outer": face(rng, "outer", rng.uniform(-20, 40), False)}
    if not solid:
        faces["inner"] = face(rng, "inner", rng.uniform(60, 500), True)
    body = closed_form(stack, **{name: pair[1] for name, pair in faces.items()})
    starts = radius + np.cumsum([0, *thicknesses])
    radii = [starts[i] + rng.uniform(1e-3, 0.999) * t for i, t in enumerate(thicknesses)]
    exact = {f"probes.p{i}": body.temperature(r) for i, r in enumerate(radii)}
    exact |= {f"heat_rates.{name}": body.heat_rates[name] for name in faces}
    for name in faces:
        surface = body.temperature(starts[0 if name == "inner" else -1])
        exact |= {f"surfaces.{name}.{which}": surface for which in ("mean", "min", "max")}
    for i in range(1, len(stack)):
        sides = body.face_temperatures[i - 1][1], body.face_temperatures[i][0]
        exact[f"interfaces.layer{i - 1}/layer{i}.mean"] = sum(sides) / 2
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
        "boundaries": [pair[0] for pair in faces.values()],
        "probes": {f"p{i}": point(r) for i, r in enumerate(radii)},
    }
    return keys, exact


def fins(rng):
    """Bi from 1e-3 to 20, k_z/k_r from 0.02 to 50, thickness 0.01 to 2 lengths, probes anywhere."""
    length, along = spread(rng, 0.005, 0.5), spread(rng, 1, 400)
    thickness, across = length * spread(rng, 0.01, 2), along * spread(rng, 0.02, 50)
    h = 2 * spread(rng, 1e-3, 20) * across / thickness
    fancy = rng.random() < 0.3
    films = {name: h * spread(rng, 0.3, 1) ** fancy for name in ("top", "bottom", "tip")}
    amplitude, generation = fancy * rng.uniform(-30, 30), fancy * rng.uniform(0, 50) * h / thickness
    common = {
        "thickness": thickness,
        "conductivity": along,
        "conductivity_across": across,
        "h": h,
        "base_temperature": 120,
        "base_amplitude": amplitude,
        "ambient": 20,
        "generation": generation,
    } | {f"h_{name}": film for name, film in films.items()}
    if rng.random() < 0.35:
        start, axis = 0.0, "y"
        geometry = fh.StraightFin(length=length, base_thickness=thickness)
        series = an.StraightFinSeries(length=length, **common)
    else:
        start, axis = length * spread(rng, 0.05, 20), "z"
        radii = {"base_radius": start, "tip_radius": start + length}
        geometry = fh.AnnularFin(base_thickness=thickness, **radii)
        series = an.AnnularFinSeries(**radii, **common)
    base = {"formula": f"120 + {amplitude!r}*cos(pi*{axis}/{thickness!r})"} if fancy else 120
    probes = {
        f"p{i}": [start + anywhere(rng) * length, (anywhere(rng) - 0.5) * thickness]
        for i in range(3)
    }
    exact = {f"heat_rates.{name}": tuple(rate) for name, rate in series.heat_rates.items()}
    exact |= {f"probes.{name}": tuple(series.temperature(*at)) for name, at in probes.items()}
    if not fancy:
        exact["temperature.min"] = tuple(series.temperature(start + length, thickness / 2))
        exact["surfaces.tip.max"] = tuple(series.temperature(start + length, 0))
    keys = {
        "geometry": geometry,
        "materials": {"fin": fh.Material(conductivity=[along, across], generation=generation)},
        "boundaries": [
            fh.Temperature(on="base", value=base),
            *(fh.Convection(on=name, h=film, ambient=20) for name, film in films.items()),
        ],
        "probes": probes,
    }
    return keys, exact


def nonlinear(rng):
    """1 to 3 layers with k(T) as a formula or a table, cooled by convection and radiation."""
    shape, size = rng.choice(["wall", "pipe", "sphere"]), spread(rng, 0.01, 0.5)
    radius = 0.0 if shape == "wall" else size
    thicknesses = [size * spread(rng, 0.01, 3) for _ in range(rng.integers(1, 4))]
    geometry, closed_form, point = layered(rng, shape, radius, thicknesses)
    hot, ambient = rng.uniform(400, 1300), rng.uniform(3, 320)
    h, emissivity = spread(rng, 1, 100) * (rng.random() < 0.7), rng.uniform(0.05, 1)
    stated, transforms = [], []
    for _ in thicknesses:
        k, growth = spread(rng, 0.03, 50), rng.uniform(-2, 3) / hot
        if rng.random() < 0.5:
            stated.append({"formula": f"{k!r}*exp({growth!r}*T)"})
            transforms.append(
                (
                    lambda t, k=k, g=growth: k * np.expm1(g * t) / g,
                    lambda u, k=k, g=growth: np.log1p(g * u / k) / g,
                )
            )
        else:
            rows = [
                [t, k * spread(rng, 0.5, 2)] for t in (0, *np.sort(rng.uniform(0, hot, 2)), hot)
            ]
            stated.append({"table": rows})
            table = an.Kirchhoff(rows)
            transforms.append((table.transform, table.inverse))
    # With k = 1 and a unit drop, the closed form gives each layer's share of the resistance.
    unit = closed_form([an.Layer(t, 1) for t in thicknesses], inner=an.Fixed(1), outer=an.Fixed(0))
    filmed = closed_form(
        [an.Layer(t, 1) for t in thicknesses], inner=an.Fixed(1), outer=an.Film(1, 0)
    )
    area, starts = 1 / (filmed.resistance - unit.resistance), radius + np.cumsum([0, *thicknesses])

    def temperature(heat, r):
        t = hot
        for (forward, inverse), start, end in zip(transforms, starts, starts[1:], strict=False):
            drop = (
                heat
                * unit.resistance
                * (unit.temperature(start) - unit.temperature(np.clip(r, start, end)))
            )
            t = float(inverse(max(forward(t) - drop, 0)))
        return t

    def surplus(heat):
        t = temperature(heat, starts[-1])
        return (
            area * (h * (t - ambient) + emissivity * 5.670374419184429e-8 * (t**4 - ambient**4))
            - heat
        )

    heat = brentq(surplus, 0, surplus(0), xtol=1e-300, rtol=1e-15)
    radii = [start + rng.random() * t for start, t in zip(starts, thicknesses, strict=False)]
    exact = {f"probes.p{i}": (temperature(heat, r), 1e-11 * hot) for i, r in enumerate(radii)}
    exact["surfaces.outer.mean"] = temperature(heat, starts[-1]), 1e-11 * hot
    exact["heat_rates.inner"] = heat, 1e-11 * heat
    keys = {
        "temperature_unit": "K",
        "geometry": geometry,
        "materials": {f"layer{i}": fh.Material(conductivity=k) for i, k in enumerate(stated)},
        "boundaries": [
            fh.Temperature(on="inner", value=hot),
            fh.Convection(on="outer", h=h, ambient=ambient),
            fh.Radiation(on="outer", emissivity=emissivity, ambient=ambient),
        ],
        "probes": {f"p{i}": point(r) for i, r in enumerate(radii)},
    }
    return keys, exact


def corners(rng):
    """A wedge of two materials, up to 340 degrees and maybe anisotropic, with T = r^λ f(angle)."""
    opening = rng.uniform(0.6, 1.9) * np.pi
    split, contrast = opening * rng.uniform(0.25, 0.75), spread(rng, 0.05, 20)
    last_is_held = rng.random() < 0.5

    def shape(exponent, angle):
        """f, and the stream function's k f'/λ, from a first edge that is held at 0."""
        first, rest = exponent * np.minimum(angle, split), exponent * np.maximum(angle - split, 0)
        value, flow = np.sin(first), np.cos(first)
        return (
            value * np.cos(rest) + flow * np.sin(rest) / contrast,
            flow * np.cos(rest) - contrast * value * np.sin(rest),
        )

    tried = np.linspace(1e-3, 4, 4000)
    at = np.argmax(shape(tried, opening)[not last_is_held] <= 0)
    exponent = brentq(
        lambda e: shape(e, opening)[not last_is_held], *tried[at - 1 : at + 1], xtol=1e-15
    )
    # A map that keeps areas turns this into an anisotropic problem with the same heat rates.
    turn, stretch = rng.uniform(0, np.pi), spread(rng, 1, 2) ** (rng.random() < 0.5)
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    skew = rotation @ np.diag([stretch, 1 / stretch])

    def point(r, angle):
        return (skew @ [r * np.cos(angle), r * np.sin(angle)]).tolist()

    def temperature(x, y):
        u, v = np.tensordot(np.linalg.inv(skew), np.array([x, y]), 1)
        angle = (np.arctan2(v, u) - opening / 2 + np.pi) % (2 * np.pi) + opening / 2 - np.pi
        return 10 * np.hypot(u, v) ** exponent * shape(exponent, angle)[0]

    arcs = [[point(1, a) for a in np.linspace(*ends, 4)] for ends in ((0, split), (split, opening))]
    probes = {f"p{i}": point(0.7 * anywhere(rng), opening * anywhere(rng)) for i in range(3)}
    stream = [10 * shape(exponent, angle)[1] for angle in (0, split, opening)]
    exact = {f"probes.{name}": (temperature(*at), 1e-11) for name, at in probes.items()}
    exact |= {
        "heat_rates.first": (-stream[0], 1e-11),
        "heat_rates.rim": (stream[0] - stream[2], 1e-11),
        "interfaces.one/two.heat_rate": (-stream[1], 1e-11),
    }
    tensor = skew @ skew.T
    keys = {
        "geometry": fh.Section(
            coordinates="planar",
            regions=[
                fh.Region(name=n, polygon=[[0, 0], *a])
                for n, a in zip(("one", "two"), arcs, strict=True)
            ],
            edges={
                "first": [[0, 0], arcs[0][0]],
                "last": [[0, 0], arcs[1][-1]],
                "rim": arcs[0] + arcs[1][1:],
            },
        ),
        "materials": {
            "one": fh.Material(conductivity=tensor),
            "two": fh.Material(conductivity=contrast * tensor),
        },
        "boundaries": [
            fh.Temperature(on=["first", "last"][: 1 + last_is_held], value=0),
            fh.Temperature(on="rim", value=temperature),
        ],
        "probes": probes,
    }
    return keys, exact


def steps(rng):
    """A wall whose conductivity or generation steps inside a cell, by a formula."""
    step, hot = rng.uniform(0.05, 0.95), rng.uniform(50, 200)
    k, generation = [spread(rng, 0.1, 10)] * 2, [0.0, 0.0]
    if rng.random() < 0.5:
        k[1] *= spread(rng, 0.05, 20)
    else:
        generation[rng.integers(2)] = k[0] * spread(rng, 10, 1000)
    outer, outer_exact = face(rng, "outer", 20.0, False)
    parts = [an.Layer(t, *pair) for t, *pair in zip((step, 1 - step), k, generation, strict=True)]
    body = an.layered_wall(parts, inner=an.Fixed(hot), outer=outer_exact)
    probes = {f"p{i}": [rng.random(), rng.random()] for i in range(2)}
    exact = {f"probes.{name}": body.temperature(at[0]) for name, at in probes.items()}
    exact |= {f"heat_rates.{name}": rate for name, rate in body.heat_rates.items()}
    stepped = [{"formula": f"where(x < {step!r}, {a!r}, {b!r})"} for a, b in (k, generation)]
    keys = {
        "geometry": fh.Wall(layers=[fh.Layer(name="wall", thickness=1)]),
        "materials": {"wall": fh.Material(conductivity=stepped[0], generation=stepped[1])},
        "boundaries": [fh.Temperature(on="inner", value=hot), outer],
        "probes": probes,
    }
    return keys, exact
