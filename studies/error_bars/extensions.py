"""Random problems with users' own terms, and with periodic boundaries."""

import numpy as np
from skfem import BilinearForm, LinearForm
from skfem.helpers import grad

import femheat as fh
from studies.error_bars.draws import anywhere, spread


def terms(rng):
    """A slab that moves at Pe up to 1,000 and is perfused, with a source that steps inside it."""
    length, k = spread(rng, 1e-3, 1), spread(rng, 0.1, 400)
    peclet, sink = rng.choice([-1, 0, 1]) * spread(rng, 0.1, 1e3), spread(rng, 0.1, 1e4)
    step, source = rng.uniform(0.1, 0.9), (rng.random() < 0.4) * rng.uniform(-20, 20)
    ends, place = rng.uniform(-50, 50, 2), anywhere(rng)
    # In fractions of the length: theta'' - Pe theta' - sink (theta - source below the step) = 0.
    rates = peclet / 2 + np.array([-1, 1]) * np.sqrt(peclet**2 / 4 + sink)

    def waves(x, part):
        """The values and slopes of the four solutions, of which two live on each part."""
        found = np.zeros((2, 2, 2))
        found[:, part] = np.exp(rates * (x - np.array([[0, step], [step, 1]])[part]))
        found[1, part] *= rates
        return found.reshape(2, 4)

    equations = [waves(0, 0)[0], waves(1, 1)[0], *(waves(step, 0) - waves(step, 1))]
    weights = np.linalg.solve(equations, [ends[0] - source, ends[1], -source, 0])
    scale = k / length**2

    @BilinearForm
    def leaving(u, v, w):
        return scale * (peclet * length * grad(u)[0] + sink * u) * v

    @LinearForm
    def supplied(v, w):
        return scale * sink * (273.15 + source * (w.x[0] < step * length)) * v

    keys = {
        "geometry": fh.Wall(layers=[fh.Layer(name="slab", thickness=length)]),
        "materials": {"slab": fh.Material(conductivity=k)},
        "boundaries": [
            fh.Temperature(on=name, value=value)
            for name, value in zip(("inner", "outer"), ends, strict=True)
        ],
        "terms": [fh.Term(on="slab", form=leaving), fh.Term(on="slab", form=supplied)],
        "probes": {"p": [place * length, 0.5]},
    }
    return keys, {
        "probes.p": waves(place, int(place > step))[0] @ weights + source * (place <= step),
        "heat_rates.inner": -k / length * waves(0, 0)[1] @ weights,
        "heat_rates.outer": k / length * waves(1, 1)[1] @ weights,
    }


def periodic(rng):
    """One of three bodies that repeat."""
    return [_wave, _strips, _plies][rng.integers(3)](rng)


def _cell(height, regions, **edges):
    """A section of width 1, with its four sides named unless other `edges` lie on them."""
    corners = np.array([[0, 0], [1, 0], [1, height], [0, height], [0, 0]])
    names = "bottom", "right", "top", "left"
    sides = {name: corners[i : i + 2].tolist() for i, name in enumerate(names)}
    return fh.Section(coordinates="planar", regions=regions, edges=sides | edges)


def _strips(rng):
    """A row of isothermal strips on a deep body. The seam is at a strip's end, or anywhere."""
    height, width, k = spread(rng, 3, 10), rng.uniform(0.05, 0.9), spread(rng, 0.1, 400)
    start = [0, 1 - width, rng.random()][rng.integers(3)]
    parts = [(start, min(start + width, 1)), (0, start + width - 1)]
    strip = [[[low, 0], [high, 0]] for low, high in parts if high > low + 1e-9]
    keys = {
        "geometry": _cell(
            height, [fh.Region(name="body", rectangle=[0, 0, 1, height])], bottom=strip
        ),
        "materials": {"body": fh.Material(conductivity=k)},
        "boundaries": [
            fh.Temperature(on="bottom", value=1),
            fh.Temperature(on="top", value=0),
            fh.Periodic(on=["left", "right"]),
        ],
        "probes": {"p": [rng.random(), height - 0.1]},
    }
    heat = k / (height - np.log(np.sin(np.pi * width / 2)) / np.pi)  # by conformal mapping
    return keys, {"heat_rates.bottom": heat, "probes.p": (0.1 * heat / k, 1e-8)}


def _plies(rng):
    """Two plies that repeat both ways, mostly with a contact, under a source that waves along them.

    The contact crosses one seam. The other runs along it, or through the first ply.
    """
    height, width, phase = spread(rng, 0.5, 3), rng.uniform(0.3, 0.7), rng.uniform(0, 2 * np.pi)
    k, sink = np.array([spread(rng, 0.1, 30), spread(rng, 0.1, 30)]), spread(rng, 0.1, 30)
    resistance, wave = (rng.random() < 0.7) * spread(rng, 1e-3, 10), 2 * np.pi / height
    shift = (rng.random() < 0.4) * rng.uniform(0.05, width - 0.2)

    def profile(wavenumber):
        """Under a unit source in the first ply: T(x) there, and the flux that leaves it."""
        rates = np.sqrt(wavenumber**2 + sink / k)
        level = 1 / (k[0] * wavenumber**2 + sink)
        resistances = 1 / (k * rates * np.tanh(rates * np.array([width, 1 - width]) / 2))
        flux = level / (resistances.sum() + resistance)
        dip = flux * resistances[0] / np.cosh(rates[0] * width / 2)
        return lambda x: level - dip * np.cosh(rates[0] * (x - width / 2)), flux

    (mean, leaving), (swing, _) = profile(0), profile(wave)
    regions = [
        fh.Region(name="a", rectangle=[0, 0, 1, height]),
        fh.Region(name="b", rectangle=[width - shift, 0, 1 - shift, height]),
    ]
    heated = {"formula": f"1 + cos({wave}*y + {phase}) - {sink}*T"}
    materials = {
        "a": fh.Material(conductivity=k[0], generation=heated),
        "b": fh.Material(conductivity=k[1], generation={"formula": f"-{sink}*T"}),
    }
    if rng.random() < 0.5:  # so that the sides are meshed unalike
        regions.append(fh.Region(name="disc", circle=[0.09, rng.uniform(0.1, 0.3), 0.07]))
        materials["disc"] = materials["a"]
    x, y = rng.uniform(shift, width), anywhere(rng) * height
    keys = {
        "geometry": _cell(height, regions),
        "materials": materials,
        "contacts": [fh.Contact(between=["a", "b"], resistance=resistance)],
        "boundaries": [
            fh.Periodic(on=rng.permutation(pair).tolist())
            for pair in (["left", "right"], ["bottom", "top"])
        ],
        "probes": {"p": [x - shift, y]},
    }
    exact = {
        "probes.p": mean(x) + swing(x) * np.cos(wave * y + phase),
        "temperature.max": mean(width / 2) + swing(width / 2),
        "interfaces.a/b.heat_rate": 2 * leaving * height,
    }
    return keys, exact | ({} if shift else {"heat_rates.left": -leaving * height})


def _wave(rng):
    """A wave along a tilted laminate, whose two periodic sides are mostly meshed unalike."""
    height, phase = spread(rng, 0.3, 3), rng.uniform(0, 2 * np.pi)
    along, across = spread(rng, 0.3, 3), spread(rng, 0.3, 3)
    mixed = rng.uniform(-0.7, 0.7) * np.sqrt(along * across)
    k, h = 2 * np.pi * rng.integers(1, 3), spread(rng, 0.1, 100)
    # T = Im(exp(i (k x + phase)) f(y)), with f = 1 at the bottom and convection at the top.
    rates = (-1j * mixed + np.array([-1, 1]) * np.sqrt(along * across - mixed**2)) * k / across
    at_top = (across * rates + 1j * k * mixed + h) * np.exp(rates * height)
    weights = np.array([at_top[1], -at_top[0]]) / (at_top[1] - at_top[0]) * np.exp(1j * phase)
    x, y = anywhere(rng), anywhere(rng) * height
    regions = [fh.Region(name="body", rectangle=[0, 0, 1, height])]
    if rng.random() < 0.7:
        regions.append(fh.Region(name="disc", circle=[0.1, rng.uniform(0.3, 0.7) * height, 0.07]))
    material = fh.Material(conductivity=[[along, mixed], [mixed, across]])
    keys = {
        "geometry": _cell(height, regions),
        "materials": {region.name: material for region in regions},
        "boundaries": [
            fh.Temperature(on="bottom", value={"formula": f"sin({float(k)}*x + {phase})"}),
            fh.Convection(on="top", h=h, ambient=0),
            fh.Periodic(on=rng.permutation(["left", "right"]).tolist()),
        ],
        "probes": {"p": [x, y]},
    }
    through = (weights * (1j * k * along + mixed * rates) * np.expm1(rates * height) / rates).sum()
    return keys, {
        "probes.p": (np.exp(1j * k * x) * weights @ np.exp(rates * y)).imag,
        "heat_rates.right": through.imag,
        "heat_rates.left": -through.imag,
        "surfaces.top.max": abs(weights @ np.exp(rates * height)),
    }
