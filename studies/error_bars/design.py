"""Random sweeps, sensitivities and sizings, of bodies whose results are known for any values.

A family here gives a function of the tolerance, which yields each `Comparison`.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic as an
from studies.error_bars.draws import anywhere, spread

STEFAN_BOLTZMANN = 5.670374419184429e-8


class Comparison(NamedTuple):
    """An estimate beside the true value, which has a `doubt` of its own."""

    path: str
    converged: bool
    estimate: fh.Estimate
    true: Any
    doubt: Any
    scale: Any  # what the error is relative to
    allowed: float = 0.0  # by the tolerance


def lagging(rng, is_linear):
    """Layers from a foil to thick lagging, with contacts, and else tables of k and radiation.

    Gives the model, its values by path, and a function from such values to the exact results.
    """
    power, size = int(rng.integers(3)), spread(rng, 0.01, 0.5)  # a wall, a pipe or a sphere
    names = [f"layer{i}" for i in range(rng.integers(1, 4))]
    hot, ambient = rng.uniform(400, 1100), rng.uniform(250, 320)
    values = {"boundaries.0.h": spread(rng, 10, 1e4), "boundaries.1.h": spread(rng, 2, 100)}
    values |= {f"geometry.layers.{n}.thickness": size * spread(rng, 1e-3, 3) for n in names}
    values |= {"geometry.inner_radius": size} if power else {}
    tables = {}
    for name in names:
        k = spread(rng, 0.03, 50)
        if is_linear or rng.random() < 0.3:
            values[f"materials.{name}.conductivity"] = k
        else:
            kinks = np.linspace(200, hot, rng.integers(3, 8))
            kinks[1:-1] += rng.uniform(-0.4, 0.4, len(kinks) - 2) * (kinks[1] - kinks[0])
            tables[name] = [[t, k * spread(rng, 0.5, 2)] for t in kinks]
    has_contact = len(names) > 1 and rng.random() < 0.4
    values |= {"contacts.0.resistance": spread(rng, 1e-4, 0.1)} if has_contact else {}
    values |= {} if is_linear else {"boundaries.2.emissivity": rng.uniform(0.05, 0.95)}

    def results(at):
        thicknesses = [at[f"geometry.layers.{name}.thickness"] for name in names]
        radii = at.get("geometry.inner_radius", 0) + np.cumsum([0, *thicknesses])
        areas = (1, 2 * np.pi, 4 * np.pi)[power] * radii**power
        widths = (  # each layer's resistance at a conductivity of 1
            thicknesses if power == 0
            else np.log1p(thicknesses / radii[:-1]) / (2 * np.pi) if power == 1
            else thicknesses / (4 * np.pi * radii[:-1] * radii[1:])
        )  # fmt: skip
        transforms = {name: an.Kirchhoff(rows) for name, rows in tables.items()}

        def outside(heat):
            t = hot - heat / (at["boundaries.0.h"] * areas[0])
            for i, (name, width) in enumerate(zip(names, widths, strict=True)):
                t -= (i == 1) * heat * at.get("contacts.0.resistance", 0) / areas[1]
                if name in tables:
                    t = transforms[name].inverse(transforms[name].transform(t) - heat * width)
                else:
                    t -= heat * width / at[f"materials.{name}.conductivity"]
            return max(float(t), 0)

        def surplus(heat):
            t, emissivity = outside(heat), at.get("boundaries.2.emissivity", 0)
            radiated = emissivity * STEFAN_BOLTZMANN * (t**4 - ambient**4)
            return areas[-1] * (at["boundaries.1.h"] * (t - ambient) + radiated) - heat

        heat = brentq(surplus, 0, surplus(0), xtol=1e-300, rtol=1e-15)
        return {
            "heat_rates.inner": (heat, 1e-13 * heat),
            "surfaces.outer.mean": (outside(heat), 1e-13 * hot),
            "surfaces.outer.max": (outside(heat), 1e-13 * hot),
        }

    layers = [fh.Layer(name=name, thickness=size) for name in names]
    bore = {"inner_radius": size} if power else {}
    radiation = fh.Radiation(on="outer", emissivity=0.5, ambient=ambient)
    model = fh.Model(
        temperature_unit="K",
        geometry=(fh.Wall, fh.Pipe, fh.Sphere)[power](layers=layers, **bore),
        materials={n: {"conductivity": {"table": tables[n]} if n in tables else 1} for n in names},
        contacts=[fh.Contact(between=names[:2], resistance=1)] if has_contact else [],
        boundaries=[
            fh.Convection(on="inner", h=1, ambient=hot),
            fh.Convection(on="outer", h=1, ambient=ambient),
            *[radiation] * (not is_linear),
        ],
    )
    return model.with_values(values), values, results


def fin(rng):
    """An orthotropic annular fin with Bi from 0.01 to 5, given as `lagging` gives its body."""
    length, along = spread(rng, 0.01, 0.3), spread(rng, 1, 400)
    thickness, across = length * spread(rng, 0.03, 1), along * spread(rng, 0.1, 10)
    start, h = length * spread(rng, 0.1, 10), 2 * spread(rng, 0.01, 5) * across / thickness
    stated = {  # by path, with the series' own name
        "materials.fin.conductivity.0": ("conductivity", along),
        "materials.fin.conductivity.1": ("conductivity_across", across),
        "materials.fin.generation": ("generation", rng.uniform(1, 50) * h / thickness),
        "boundaries.1.h": ("h", h),
        "geometry.tip_radius": ("tip_radius", start + length),
        "geometry.base_thickness": ("thickness", thickness),
    }
    # The probe stays inside the body, however that is changed.
    probe = [start + 0.6 * anywhere(rng) * length, 0.6 * (anywhere(rng) - 0.5) * thickness]

    def results(at):
        keys = {name: at[path] for path, (name, _) in stated.items()}
        series = an.AnnularFinSeries(base_radius=start, base_temperature=120, ambient=20, **keys)
        rates = {f"heat_rates.{name}": tuple(series.heat_rates[name]) for name in ("base", "tip")}
        return rates | {"probes.p": tuple(series.temperature(*probe))}

    model = fh.Model(
        geometry=fh.AnnularFin(base_radius=start, tip_radius=2 * start, base_thickness=1),
        materials={"fin": fh.Material(conductivity=[1, 1])},
        boundaries=[
            fh.Temperature(on="base", value=120),
            fh.Convection(on=["top", "bottom", "tip"], h=1, ambient=20),
        ],
    )
    values = {path: value for path, (_, value) in stated.items()}
    return model.with_values(values | {"probes.p": probe}), values, results


def wide_fin_sweep(rng):
    """A grid of 64 rows over k_r, k_z and h, each over 10 to 300 times. Bi reaches the thousands.

    A probe's error then differs by many powers of ten between the rows, and all are compared.
    """
    length, k = spread(rng, 0.01, 0.3), spread(rng, 0.3, 30)
    start, thickness = length * spread(rng, 0.2, 3), length * spread(rng, 0.05, 0.5)
    middles = {
        "materials.fin.conductivity.0": k,
        "materials.fin.conductivity.1": k * spread(rng, 0.3, 3),
        "boundaries.1.h": 2 * spread(rng, 0.3, 30) * k / thickness,
    }
    grid = {
        path: middle * spread(rng, 10, 300) ** np.linspace(-0.5, 0.5, 4)
        for path, middle in middles.items()
    }
    tip_film = spread(rng, 0.3, 3) * middles["boundaries.1.h"]
    probes = {
        "tip": [start + length, 0.0],
        "any": [start + anywhere(rng) * length, (anywhere(rng) - 0.5) * thickness],
    }
    model = fh.Model(
        geometry=fh.AnnularFin(
            base_radius=start, tip_radius=start + length, base_thickness=thickness
        ),
        materials={"fin": fh.Material(conductivity=[1, 1])},
        boundaries=[
            fh.Temperature(on="base", value=120),
            fh.Convection(on=["top", "bottom"], h=1, ambient=20),
            fh.Convection(on="tip", h=tip_film, ambient=20),
        ],
        probes=probes,
    )

    def compare(tolerance):
        # Tighter than this, such rows are seldom projected.
        table = fh.sweep(model, grid, max(tolerance, np.sqrt(1e-3 * tolerance)))
        along, across, h = (table[path].to_numpy() for path in grid)
        series = an.AnnularFinSeries(
            base_radius=start,
            tip_radius=start + length,
            thickness=thickness,
            conductivity=along,
            conductivity_across=across,
            h=h,
            h_tip=tip_film,
            base_temperature=120,
            ambient=20,
        )
        exact = {f"heat_rates.{name}": series.heat_rates[name] for name in ("base", "tip")}
        exact |= {f"probes.{name}": series.temperature(*at) for name, at in probes.items()}
        for number, row in enumerate(table.to_dict("records")):
            for path, true in exact.items():
                estimate = fh.Estimate(row[path], row[f"{path}.error"], "")
                scale = row["heat_rates.base" if "heat" in path else "temperature.max"]
                reference = true.value[number], true.error[number]
                yield Comparison(path, row["converged"], estimate, *reference, scale)

    return compare


def _stepped_conductivity(rng, cold, warm, at, width):
    """A material whose k goes from `cold` to `warm` at a temperature, and the exact law of k."""
    sharp = [[at - 1e-10, cold], [at + 1e-10, warm]]
    ramp = [[at - width / 2, cold], [at + width / 2, warm]]
    middle, half = (cold + warm) / 2, (warm - cold) / 2

    def melts(temperature):
        melting = {"temperature": temperature, "latent_heat": 1e5, "conductivity": warm}
        return {"conductivity": cold, "melting": melting}

    def formula(text):
        return {"conductivity": {"formula": text}}

    spellings = [
        (melts(at), sharp),
        (melts([ramp[0][0], ramp[1][0]]), ramp),
        (formula(f"{cold} + {warm - cold}*(T ≥ {at})"), sharp),
        (formula(f"{middle} + {half}*max(-1, min(1, (T - {at})/{width / 2}))"), ramp),
        (
            formula(f"{middle} + {half}*tanh((T - {at})/{width / 4})"),
            lambda T: middle + half * np.tanh((T - at) / (width / 4)),
        ),
        ({"conductivity": {"table": [[-500, cold], [at, cold], [at, warm], [500, warm]]}}, sharp),
        ({"conductivity": {"table": [[-500, cold], *ramp, [500, warm]]}}, ramp),
        ({"conductivity": lambda T: np.where(at > T, cold, warm)}, sharp),
    ]
    return spellings[rng.integers(len(spellings))]


def front(rng):
    """A wall between films, whose k steps or ramps over T, given as `lagging` gives its body.

    A ramp covers from a thousandth to a half of the difference between the two ambients.
    """
    cold, thickness, hot = spread(rng, 0.1, 10), spread(rng, 0.01, 0.5), spread(rng, 2, 400)
    at, width = hot * rng.uniform(0.3, 0.7), hot * spread(rng, 1e-3, 0.5)
    material, law = _stepped_conductivity(rng, cold, cold * spread(rng, 0.2, 5), at, width)
    kirchhoff, depth = an.Kirchhoff(law, at), thickness * rng.uniform(0.1, 0.9)
    values = {f"boundaries.{n}.h": spread(rng, 1, 100) * cold / thickness for n in range(2)}
    values |= {"geometry.layers.wall.thickness": thickness, "boundaries.0.ambient": hot}

    def results(at):
        inner_h, outer_h, length, ambient = (at[path] for path in values)

        def potential(heat, x):
            return kirchhoff.transform(ambient - heat / inner_h) - heat * x

        def surplus(heat):
            return potential(heat, length) - kirchhoff.transform(heat / outer_h)

        most = ambient / (1 / inner_h + 1 / outer_h)
        heat = brentq(surplus, 0, most, xtol=1e-300, rtol=1e-15)
        return {
            "heat_rates.inner": (heat, 1e-11 * heat),
            "surfaces.outer.mean": (heat / outer_h, 1e-11 * hot),
            "probes.p": (float(kirchhoff.inverse(potential(heat, depth))), 1e-11 * hot),
        }

    model = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="wall", thickness=thickness)]),
        materials={"wall": material},
        boundaries=[fh.Convection(on=side, h=1, ambient=0) for side in ("inner", "outer")],
        probes={"p": [depth, 0.5]},
    )
    return model.with_values(values), values, results


def sweeps(rng):
    """60 projected rows, of which 12 are compared. Up to 4 values range over 1.5 to 100 times.

    Three sweeps in ten are a `wide_fin_sweep` instead.
    """
    if rng.random() < 0.3:
        return wide_fin_sweep(rng)
    model, values, results = fin(rng) if rng.random() < 0.6 else lagging(rng, is_linear=True)
    paths = rng.permutation([path for path in values if not path.startswith("geometry")])
    reaches = {str(path): np.sqrt(spread(rng, 1.5, 100)) for path in paths[: rng.integers(1, 5)]}
    rows = [
        {path: values[path] * spread(rng, 1 / reach, reach) for path, reach in reaches.items()}
        for _ in range(60)
    ]

    def compare(tolerance):
        table = fh.sweep(model, rows, tolerance)
        for changes, row in zip(rows[:12], table.to_dict("records"), strict=False):
            exact = results(values | changes)
            heat = max(abs(true) for path, (true, _) in exact.items() if "heat" in path)
            for path, (true, doubt) in exact.items():
                estimate = fh.Estimate(row[path], row[f"{path}.error"], "")
                scale = heat if "heat" in path else row["temperature.max"]
                yield Comparison(path, row["converged"], estimate, true, doubt, scale)

    return compare


def sensitivities(rng):
    """One result's derivatives by every value, against differences of the closed form."""
    if (kind := rng.random()) < 0.7:
        model, values, results = fin(rng) if kind < 0.3 else lagging(rng, rng.random() < 0.2)
    else:
        model, values, results = front(rng)
    result = str(rng.choice(list(results(values))))

    def difference(path, relative_step):
        """The five-point formula, and what the closed form's own error may do to it."""
        step = relative_step * values[path]
        found = [results(values | {path: values[path] + n * step})[result] for n in (-2, -1, 1, 2)]
        levels, doubts = np.transpose(found)
        return levels @ [1, -8, 8, -1] / (12 * step), 1.5 * doubts.max() / step

    def compare(tolerance):
        table = fh.sensitivities(model, result, list(values), tolerance)
        largest = 100 * abs(table.per_percent).max() or 1  # nothing moves a probe on the base
        for path, row in table.iterrows():
            (true, noise), (rougher, _) = difference(path, 3e-4), difference(path, 6e-4)
            estimate = fh.Estimate(row.derivative, row["derivative.error"], "")
            doubt = noise + abs(true - rougher)
            yield Comparison(path, True, estimate, true, doubt, largest / row.value)

    return compare


def sizings(rng):
    """Any one value, found again from the exact result that it gives."""
    model, values, results = fin(rng) if rng.random() < 0.3 else lagging(rng, rng.random() < 0.5)
    result = "heat_rates.base" if model.probes else str(rng.choice(list(results(values))))
    paths = [path for path in values if not path.endswith(("emissivity", "tip_radius"))]
    path = str(rng.choice(paths))
    true, (target, doubt) = values[path], results(values)[result]
    limits = true / rng.uniform(1.2, 4), true * rng.uniform(1.2, 4)
    slope = (results(values | {path: 1.0001 * true})[result][0] - target) / (1e-4 * true)

    def compare(tolerance):
        sizing = fh.size(model, path, limits, {result: target}, tolerance)
        nearest = min(sizing.crossings, key=lambda crossing: abs(crossing.value - true))
        yield Comparison(path, sizing.converged, nearest, true, abs(doubt / slope), true)

    return compare
