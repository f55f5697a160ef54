"""femheat's side of each job. Every function gives its seconds and its answers."""

import resource
import time
from itertools import count

import numpy as np

import femheat as fh
from studies.benchmarks import frame, jobs, records

_TURNS = count()
FIN = fh.load(jobs.FIN_FILE).with_values({"probes": {}})
CYLINDER = fh.Model(
    geometry=fh.Pipe(
        inner_radius=0, length=jobs.LENGTH, layers=[fh.Layer(name="steel", thickness=jobs.RADIUS)]
    ),
    materials={"steel": fh.Material(**jobs.STEEL)},
    boundaries=[fh.Temperature(on=["outer", "top", "bottom"], value=jobs.SURFACE)],
    transient=fh.Transient(initial=0, times=[jobs.SECONDS]),
    probes={"P": jobs.PROBE},
)


def timed(function, *arguments):
    start = time.perf_counter()
    answer = function(*arguments)
    return time.perf_counter() - start, answer


def one_fin():
    def solve(tip_radius):
        return fh.solve(FIN.with_values({"geometry.tip_radius": tip_radius})).heat_rates.base

    times, rates = zip(*(timed(solve, radius) for radius in jobs.TIP_RADII), strict=True)
    return {
        "seconds": float(np.median(times)),
        "answers": [r.value for r in rates],
        "bars": [r.error for r in rates],
    }


def many_fins():
    paths = "materials.fin.conductivity.0", "materials.fin.conductivity.1", "boundaries.1.h"
    runs = [timed(fh.sweep, FIN, dict(zip(paths, jobs.GRID, strict=True))) for _ in range(3)]
    table = runs[0][1]
    assert table.converged.all()
    return {
        "seconds": min(seconds for seconds, _ in runs),
        "answers": table["heat_rates.base"].tolist(),
        "bars": table["heat_rates.base.error"].tolist(),
    }


def fixed(cells_across, variant, repeats):
    """The best of some solves with quadratic elements, and the process's peak memory."""
    model = FIN
    if variant == "anisotropy":
        model = FIN.with_values({"materials.fin.conductivity": [20, 0.02]})
    elif variant == "contrast":
        parts = {"fin": [0.25, -0.05, 0.35, 0.05], "insert": [0.275, -0.025, 0.325, 0.025]}
        outline = [[0.25, 0.05], [0.35, 0.05], [0.35, -0.05], [0.25, -0.05]]
        model = fh.Model(
            geometry=fh.Section(
                coordinates="axisymmetric",
                regions=[
                    fh.Region(name=name, rectangle=corners) for name, corners in parts.items()
                ],
                edges={"base": outline[::3], "cooled": outline},
            ),
            materials={
                "fin": fh.Material(conductivity=0.04),
                "insert": fh.Material(conductivity=400),
            },
            boundaries=[
                fh.Temperature(on="base", value=120),
                fh.Convection(on="cooled", h=100, ambient=20),
            ],
        )
    model = model.with_values({"solve.fixed": {"order": 2, "size": jobs.THICKNESS / cells_across}})

    def solve():
        solution = fh.solve(model)
        return solution.unknowns, solution.heat_rates.base.value

    runs = [timed(solve) for _ in range(repeats)]
    unknowns, answer = runs[0][1]
    return {
        "seconds": min(seconds for seconds, _ in runs),
        "answers": [answer],
        "unknowns": unknowns,
        "gigabytes": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9,
    }


def million():
    return fixed(jobs.CELLS_ACROSS, "plain", 4)


def cylinder():
    runs = [timed(lambda: fh.solve(CYLINDER).probes.P[0]) for _ in range(5)]
    found = runs[0][1]
    return {
        "seconds": min(seconds for seconds, _ in runs),
        "answers": [found.value],
        "bars": [found.error],
    }


def probing():
    """The slower of a fin and a layered sphere, whose cells are curved."""
    rng = np.random.default_rng(0)
    radius, angle = rng.uniform([0.25, -np.pi / 2], [0.281, np.pi / 2], (100_000, 2)).T
    bodies = [
        (FIN, rng.uniform([0.25, -0.05], [0.35, 0.05], (100_000, 2))),
        (
            fh.load(jobs.FIN_FILE.with_name("layered_sphere.toml")),
            (radius * [np.cos(angle), np.sin(angle)]).T,
        ),
    ]
    return {
        "seconds": max(timed(fh.solve(model).temperature_at, points)[0] for model, points in bodies)
    }


def window_frame():
    """Moved by another nanometre each time, so that no earlier mesh serves it."""
    model, shift = fh.load(frame.FILE), 1e-6 * next(_TURNS)

    def moved(points):
        return [[x + shift, y] for x, y in points]

    regions = [
        {"name": each.name, "polygon": moved(each.polygon)} for each in model.geometry.regions
    ]
    edges = {name: moved(points) for name, points in model.geometry.edges.items()}
    model = model.with_values({"geometry.regions": regions, "geometry.edges": edges})
    seconds, solution = timed(fh.solve, model)
    rates = [solution.heat_rates[name] for name in frame.FILMS]
    return {
        "seconds": seconds,
        "answers": [rate.value for rate in rates],
        "bars": [rate.error + frame.DOUBT for rate in rates],
    }


def over_time(model, paths):
    seconds, solution = timed(fh.solve, model, records.TOLERANCE)
    found = [solution[path] for path in paths]
    return {
        "seconds": seconds,
        "answers": np.array([each.value for each in found]),
        "bars": np.array([each.error for each in found]),
    }


def weather_year():
    keys = "conductivity", "density", "specific_heat"
    layers = [fh.Layer(name=name, thickness=values[0]) for name, values in records.WALL.items()]
    model = fh.Model(
        geometry=fh.Wall(layers=layers),
        materials={n: dict(zip(keys, v[1:], strict=True)) for n, v in records.WALL.items()},
        boundaries=[
            fh.Convection(on="inner", h=records.INNER_H, ambient=records.INSIDE),
            fh.Convection(on="outer", h=records.OUTER_H, ambient={"table": records.weather()}),
        ],
        transient=fh.Transient(initial="steady", times={"every": "1 h", "until": "365 d"}),
    )
    return over_time(model, ["heat_rates.inner", "heat_rates.outer"])


def battery_cell():
    roll = fh.Material(
        conductivity=[records.K_R, records.K_Z],
        density=records.DENSITY,
        specific_heat=records.SPECIFIC_HEAT,
        power={"table": records.load(), "of": "t"},
    )
    layers = [fh.Layer(name="roll", thickness=records.RADIUS)]
    model = fh.Model(
        geometry=fh.Pipe(inner_radius=0, length=records.LENGTH, layers=layers),
        materials={"roll": roll},
        boundaries=[
            fh.Convection(on="outer", h=records.SIDE_H, ambient=records.AMBIENT),
            fh.Convection(on="bottom", h=records.BOTTOM_H, ambient=records.AMBIENT),
        ],
        transient=fh.Transient(
            initial=records.AMBIENT, times={"every": records.EVERY, "until": 3000}
        ),
        probes=records.PROBES,
    )
    return over_time(model, [f"probes.{name}" for name in records.PROBES])
