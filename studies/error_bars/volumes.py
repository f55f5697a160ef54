"""Random volumes whose exact answers are known."""

from itertools import permutations
from pathlib import Path
from tempfile import TemporaryDirectory

import meshio
import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation
from scipy.special import gamma, iv

import femheat as fh
from femheat import analytic as an
from studies.error_bars.draws import anywhere, spread


def spreading(rng):
    """A quarter of a source on an orthotropic plate, with probes on its edges and its corner."""
    size = np.array([1, spread(rng, 0.5, 2), spread(rng, 0.05, 1)])
    source, k = size[:2] * rng.uniform(0.15, 0.7, 2), [spread(rng, 0.5, 5) for _ in range(3)]
    h = spread(rng, 0.1, 30)
    probes = {
        "corner": [*source, size[2]],
        "edge": [source[0], anywhere(rng) * source[1], size[2]],
        "any": [anywhere(rng) * size[0], anywhere(rng) * size[1], rng.random() * size[2]],
    }

    def series(terms):
        a, b = (np.pi * np.arange(terms) / length for length in size[:2])
        means = [np.sinc(w * s / np.pi) for w, s in zip((a, b), source, strict=True)]
        flux = np.outer(*(m * (2 - (np.arange(terms) == 0)) for m in means))
        flux *= source.prod() / size[:2].prod()
        rate = np.sqrt((k[0] * a[:, None] ** 2 + k[1] * b**2) / k[2]).clip(1e-6)
        reflected = (k[2] * rate - h) / (k[2] * rate + h)

        def at(z):
            wave = np.exp(rate * (z - size[2])) + reflected * np.exp(-rate * (z + size[2]))
            found = flux * wave / (k[2] * rate * (1 - reflected * np.exp(-2 * rate * size[2])))
            found[0, 0] = flux[0, 0] * (1 / h + z / k[2])
            return found

        points = [np.cos(a * x) @ at(z) @ np.cos(b * y) for x, y, z in probes.values()]
        return np.array([*points, at(size[2]).sum(), means[0] @ at(size[2]) @ means[1]])

    few, many = series(400), series(800)
    paths = [*(f"probes.{name}" for name in probes), "surfaces.source.max", "surfaces.source.mean"]
    exact = dict(zip(paths, zip(many, 2 * abs(many - few) + 1e-6, strict=True), strict=True))
    faces = {"source": {"box": [0, 0, size[2], *source, size[2]]}}
    faces["sink"] = {"box": [0, 0, 0, *size[:2], 0]}
    keys = {
        "geometry": fh.Solid(regions=[{"name": "plate", "box": [0, 0, 0, *size]}], faces=faces),
        "materials": {"plate": {"conductivity": k}},
        "boundaries": [fh.Flux(on="source", value=1), fh.Convection(on="sink", h=h, ambient=0)],
        "probes": probes,
    }
    return keys, exact | {"surfaces.source.min": exact["probes.corner"]}


def blocks(rng):
    """An eighth of a quenched block, which is a product of three slabs."""
    size, time = [spread(rng, 0.5, 2) for _ in range(3)], spread(rng, 0.05, 1)
    h, unit = spread(rng, 0.3, 30), {"conductivity": 1, "density": 1, "specific_heat": 1}
    slabs = [
        an.TransientSeries("slab", size=s, initial=1, surface=an.Film(h, 0), **unit) for s in size
    ]

    def at(point):
        found = [slab.temperature(x, [time]) for slab, x in zip(slabs, point, strict=True)]
        return np.prod([value for value, _ in found]), sum(error for _, error in found)

    probes = {f"p{i}": [anywhere(rng) * s for s in size] for i in range(3)}
    skin = [{"box": [*(np.eye(3)[axis] * size), *size]} for axis in range(3)]
    keys = {
        "geometry": fh.Solid(
            regions=[{"name": "a", "box": [0, 0, 0, *size]}], faces={"skin": skin}
        ),
        "materials": {"a": unit},
        "boundaries": [fh.Convection(on="skin", h=h, ambient=0)],
        "transient": {"initial": 1, "times": [time]},
        "probes": probes,
    }
    exact = {f"probes.{name}": at(point) for name, point in probes.items()}
    return keys, exact | {"temperature.min": at(size), "temperature.max": at([0, 0, 0])}


def spheres(rng):
    """A sphere off centre in another, in any direction: a series in bispherical coordinates."""
    radius = rng.uniform(0.2, 0.7)
    offset, direction = rng.uniform(0.1, 0.8) * (1 - radius), rng.normal(size=3)
    inner = [*(offset * direction / np.linalg.norm(direction)), radius]
    outside = np.arccosh((1 - radius**2 + offset**2) / (2 * offset))
    inside, n = np.arcsinh(np.sinh(outside) / radius), np.arange(200) + 0.5
    terms = np.exp(-2 * n * inside) / -np.expm1(-2 * n * (inside - outside))
    heat = 8 * np.pi * np.sinh(outside) * terms.sum()
    regions = [{"name": "a", "sphere": [0, 0, 0, 1]}, {"name": "void", "sphere": inner}]
    keys = {
        "geometry": fh.Solid(regions=regions, faces={"tank": {"sphere": inner}, "skin": "rest"}),
        "materials": {"a": {"conductivity": 1}},
        "boundaries": [fh.Temperature(on="tank", value=1), fh.Temperature(on="skin", value=0)],
    }
    return keys, {"heat_rates.tank": heat}


def revolved(rng):
    """An annular fin, drawn as two cylinders along any axis, against its series."""
    base, thickness, h = spread(rng, 0.3, 3), spread(rng, 0.05, 1), spread(rng, 0.02, 5)
    series = an.AnnularFinSeries(
        base_radius=base,
        tip_radius=base + 1,
        thickness=thickness,
        conductivity=1,
        h=h,
        base_temperature=1,
        ambient=0,
    )
    turn = Rotation.random(rng=rng).apply
    ends = turn([[0, 0, -thickness / 2], [0, 0, thickness / 2]]).ravel().tolist()
    bore, disc = ({"cylinder": [*ends, radius]} for radius in (base, base + 1))
    r, z = base + anywhere(rng), (anywhere(rng) - 0.5) * thickness
    keys = {
        "geometry": fh.Solid(
            regions=[{"name": "fin"} | disc, {"name": "void"} | bore],
            faces={"base": bore, "air": "rest"},
        ),
        "materials": {"fin": {"conductivity": 1}},
        "boundaries": [fh.Temperature(on="base", value=1), fh.Convection(on="air", h=h, ambient=0)],
        "probes": {"p": turn([0.6 * r, 0.8 * r, z]).tolist()},
    }
    return keys, {
        "heat_rates.base": tuple(series.heat_rates["base"]),
        "probes.p": tuple(series.temperature(r, z)),
        "temperature.min": tuple(series.temperature(base + 1, thickness / 2)),
    }


def extruded(rng):
    """A wall with a stud or a thin web, drawn out in z, against the section at 1e-6."""
    width, depth, inside = spread(rng, 0.002, 0.1), rng.uniform(0.1, 0.35), rng.uniform(0.15, 0.25)
    rectangles = {"wall": [0, 0, 0.5, inside], "stud": [0, rng.choice([0, 0.05]), width, depth]}
    length, top = spread(rng, 0.1, 3), max(depth, inside)
    point = [width * rng.choice([1, anywhere(rng)]), rng.choice([inside, rectangles["stud"][1]])]
    common = {
        "materials": {
            "wall": {"conductivity": spread(rng, 0.03, 1)},
            "stud": {"conductivity": spread(rng, 0.1, 50)},
        },
        "boundaries": [
            fh.Convection(on="out", h=25, ambient=0),
            fh.Convection(on="in", h=7.7, ambient=20),
        ],
    }
    step = [[0, top], [width, top], [width, inside]] if depth > inside else [[0, inside]]
    section = fh.Section(
        coordinates="planar",
        depth=length,
        regions=[{"name": name, "rectangle": corners} for name, corners in rectangles.items()],
        edges={"out": [[0, 0], [0.5, 0]], "in": [*step, [0.5, inside]]},
    )
    flat = fh.solve(fh.Model(geometry=section, probes={"p": point}, **common), 1e-6)
    boxes = [{"name": n, "box": [*r[:2], 0, *r[2:], length]} for n, r in rectangles.items()]
    line = [*step, [0.5, inside]]
    faces = {"out": {"box": [0, 0, 0, 0.5, 0, length]}}
    faces["in"] = [{"box": [*line[i], 0, *line[i + 1], length]} for i in range(len(line) - 1)]
    keys = common | {
        "geometry": fh.Solid(regions=boxes, faces=faces),
        "probes": {"p": [*point, anywhere(rng) * length]},
    }
    return keys, {path: (found.value, found.error) for path, found in flat.estimates.items()}


def wedges(rng):
    """Two materials round a re-entrant edge, turned in space, as bricks or tetrahedra.

    T = I(exponent, wave r) f(angle) cos(wave z), with the first face at 0 and the last insulated.
    The stated temperature is itself singular, so they stop at their limit on unknowns. That tests
    the bars of a mesh that is too coarse.
    """
    k, split, wave = spread(rng, 0.2, 3), rng.integers(1, 3) * np.pi / 2, spread(rng, 0.3, 2)

    def mismatch(e):
        rest = e * (1.5 * np.pi - split)
        return np.cos(e * split) * np.cos(rest) - k * np.sin(e * split) * np.sin(rest)

    tried = np.linspace(1e-3, 1, 500)
    exponent = brentq(mismatch, 1e-3, tried[np.argmax(mismatch(tried) < 0)], xtol=1e-15)
    turn = Rotation.random(rng=rng).as_matrix()

    def temperature(x, y, z):
        a, b, c = np.tensordot(turn.T, np.broadcast_arrays(x, y, z), 1)
        angle = (np.arctan2(b, a) + np.pi / 4) % (2 * np.pi) - np.pi / 4
        past = exponent * (angle - split)
        beyond = (
            np.sin(exponent * split) * np.cos(past) + np.cos(exponent * split) * np.sin(past) / k
        )
        f = np.where(past < 0, np.sin(exponent * angle), beyond)
        r = np.hypot(a, b)  # on the edge its round-off would show, raised to the exponent
        return iv(exponent, wave * r * (r > 1e-13)) * f * np.cos(wave * c)

    def outer(x, y, z):  # a face is named apart from `cold`, so it must agree with it exactly
        values = temperature(x, y, z)
        return np.where(abs(values) < 1e-13, 0, values)

    near = spread(rng, 1e-3, 0.9) * np.exp(1j * rng.uniform(0, 1.5 * np.pi))
    probes = {"p": turn @ [near.real, near.imag, rng.random()], "q": turn @ [0, -0.5, 0]}
    keys = {
        "geometry": _turned_mesh(turn, split, as_tetrahedra=rng.random() < 0.5),
        "materials": {"first": {"conductivity": 1}, "second": {"conductivity": k}},
        "boundaries": [fh.Temperature(on="cold", value=0), fh.Temperature(on="outer", value=outer)],
        "probes": {name: point.tolist() for name, point in probes.items()},
        "solve": {"max_unknowns": 4000},
    }
    # The integral of exponent * I / r along the first face, term by term.
    n = np.arange(30)
    powers = 2 * n + exponent
    through = (
        exponent * ((wave / 2) ** powers / (gamma(n + 1) * gamma(n + exponent + 1) * powers)).sum()
    )
    exact = {f"probes.{name}": (temperature(*point), 1e-12) for name, point in probes.items()}
    return keys, exact | {"heat_rates.cold": (-through * np.sin(wave) / wave, 1e-8)}


def _turned_mesh(turn, split, as_tetrahedra):
    """Three unit cubes round the z axis. The face at z = 0 is a plane of symmetry."""
    grid = np.array([[x, y, z] for x in (-1, 0, 1) for y in (-1, 0, 1) for z in (0, 1)], float)
    cells, regions, faces, names = [], [], [], []
    for quarter, first in enumerate((8, 2, 0)):
        region = 1 + ((quarter + 0.5) * np.pi / 2 > split)
        if as_tetrahedra:
            parts = [first + np.cumsum([0, *steps]) for steps in permutations([6, 2, 1])]
            sides = [np.delete(part, corner) for part in parts for corner in range(4)]
        else:
            parts = [first + np.array([0, 6, 8, 2, 1, 7, 9, 3])]
            rings = [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]
            sides = [parts[0][ring] for ring in rings]
        cells += parts
        regions += [region] * len(parts)
        for side in sides:
            x = grid[side]
            is_cold = (x[:, 1] == 0).all() and x[:, 0].min() >= 0
            if is_cold or (abs(x.mean(axis=0)) == 1).any():
                faces.append(side)
                names.append(3 if is_cold else 4)
    kinds = ("triangle", "tetra") if as_tetrahedra else ("quad", "hexahedron")
    groups = {"first": [1, 3], "second": [2, 3], "cold": [3, 2], "outer": [4, 2]}
    tags = dict.fromkeys(("gmsh:physical", "gmsh:geometrical"), (names, regions))
    mesh = meshio.Mesh(
        grid @ turn.T,
        list(zip(kinds, (faces, cells), strict=True)),
        cell_data={name: list(both) for name, both in tags.items()},
        field_data=groups,
    )
    with TemporaryDirectory() as folder:
        mesh.write(path := Path(folder, "wedge.msh"), "gmsh22")
        return fh.Mesh(file=path, coordinates="volume")
