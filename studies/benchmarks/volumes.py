"""Volumes beside NGSolve, and their growth. Run with `python -m studies.benchmarks.volumes`."""

import os
import resource
import time
import tomllib
from concurrent.futures import ProcessPoolExecutor
from itertools import pairwise
from multiprocessing import get_context
from pathlib import Path

import numpy as np

CASE = Path(__file__).with_name("iso10211_case3.toml")
# NGSolve's values on far finer meshes, and what a tolerance of 1e-3 allows each of them.
CONVERGED = {"heat_rates.outside": (-59.992, 0.06), "probes.upper_corner": (11.117, 0.02)}
CONVERGED["probes.lower_corner"] = 11.324, 0.02


def measured(start, **found):
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024 / 1e9
    return found | {"seconds": time.perf_counter() - start, "gigabytes": peak}


def balcony_by_femheat():
    import femheat as fh

    model, start = fh.load(CASE), time.perf_counter()
    solution = fh.solve(model)
    assert solution.converged
    answers = {path: solution[path].value for path in CONVERGED}
    return measured(start, unknowns=solution.unknowns, answers=answers)


def balcony_by_ngsolve(order, layers):
    """On bricks that shrink by quarters towards every inner plane. Meshing is not timed."""
    import ngsolve as ng

    case = tomllib.loads(CASE.read_text(encoding="utf-8"))
    mesh = _bricks(case, layers)
    ng.SetNumThreads(2)
    start = time.perf_counter()
    with ng.TaskManager():
        space = ng.H1(mesh, order=order)
        u, v = space.TnT()
        k = mesh.MaterialCF({n: m["conductivity"] for n, m in case["materials"].items()})
        h = mesh.BoundaryCF({c["on"]: 1 / c["resistance"] for c in case["boundaries"]})
        ambient = mesh.BoundaryCF({c["on"]: c["ambient"] for c in case["boundaries"]})
        stiffness = k * ng.grad(u) * ng.grad(v) * ng.dx + h * u * v * ng.ds
        form = ng.BilinearForm(stiffness, symmetric=True, condense=True).Assemble()
        load, field = ng.LinearForm(h * ambient * v * ng.ds).Assemble(), ng.GridFunction(space)
        field.vec.data = form.mat.Inverse(space.FreeDofs(True), "sparsecholesky") * load.vec
        heat = ng.Integrate(-h * field * ng.ds("outside"), mesh)
    answers = {f"probes.{n}": field(mesh(*np.divide(p, 1000))) for n, p in case["probes"].items()}
    return measured(start, unknowns=space.ndof, answers=answers | {"heat_rates.outside": heat})


def _bricks(case, layers):
    import netgen.meshing as netgen
    import ngsolve as ng

    regions, faces = case["geometry"]["regions"], case["geometry"]["faces"]
    lines = []
    for planes in map(np.unique, np.reshape([r["box"] for r in regions], (-1, 3)).T):
        steps, added = 0.25 ** np.arange(1, layers + 1), []
        for low, high in pairwise(planes):
            added += [low + (high - low) * steps] * int(low > planes[0])
            added += [high - (high - low) * steps] * int(high < planes[-1])
        lines.append(np.unique(np.concatenate([planes, *added])))
    grid = np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)
    centres = (grid[1:, 1:, 1:] + grid[:-1, :-1, :-1]) / 2

    def inside(x, box):
        return ((x >= box[:3]) & (x <= box[3:])).all(axis=-1)

    names = np.full(centres.shape[:3], "void", dtype=object)
    for region in regions:
        names[inside(centres, region["box"])] = region["name"]
    is_solid, mesh, points = np.pad(names != "void", 1), netgen.Mesh(dim=3), {}
    materials = {name: mesh.AddRegion(name, dim=3) for name in case["materials"]}
    boundaries = {name: mesh.AddRegion(name, dim=2) for name in faces}

    def point(index):
        if index not in points:
            points[index] = mesh.Add(netgen.MeshPoint(netgen.Pnt(*grid[index] / 1000)))
        return points[index]

    ring = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    for cell in np.argwhere(names != "void"):
        corners = cell + np.vstack([np.insert(ring, 2, level, axis=1) for level in (0, 1)])
        mesh.Add(netgen.Element3D(materials[names[*cell]], [point(tuple(c)) for c in corners]))
        for axis, level in np.ndindex(3, 2):
            if not is_solid[*(cell + 1 + (2 * level - 1) * np.eye(3, dtype=int)[axis])]:
                side = cell + np.insert(ring, axis, level, axis=1)
                for name, parts in faces.items():
                    boxes = [part["box"] for part in np.atleast_1d(parts)]
                    if any(inside(grid[*side.T].mean(axis=0), box) for box in boxes):
                        mesh.Add(
                            netgen.Element2D(boundaries[name], [point(tuple(c)) for c in side])
                        )
    return ng.Mesh(mesh)


def cube(across):
    """Quadratic elements on a fixed mesh, whose heat rate is known."""
    import femheat as fh

    faces = {"hot": {"box": [0, 0, 0, 1, 1, 0]}, "cold": {"box": [0, 0, 1, 1, 1, 1]}}
    wave = {"formula": "1 + cos(pi*x)*cos(pi*y)"}
    model = fh.Model(
        geometry=fh.Solid(regions=[{"name": "a", "box": [0, 0, 0, 1, 1, 1]}], faces=faces),
        materials={"a": {"conductivity": 1}},
        boundaries=[fh.Temperature(on="hot", value=wave), fh.Convection(on="cold", h=1, ambient=0)],
        solve={"fixed": {"order": 2, "size": 1 / across}},
    )
    fh.solve(model.with_values({"solve.fixed.size": 1}))  # which imports the libraries
    start = time.perf_counter()
    solution = fh.solve(model)
    assert abs(solution.heat_rates.hot.value - 0.5) < 1e-7
    return measured(start, unknowns=solution.unknowns)


def alone(job, *arguments):
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(job, *arguments).result()


def is_right(found):
    return all(abs(found["answers"][p] - true) <= room for p, (true, room) in CONVERGED.items())


def show(title, found):
    size = f"{found['unknowns']:,} | {found['seconds']:.1f} s | {found['gigabytes']:.1f} GB"
    print(f"| {title} | {size} |", flush=True)


if __name__ == "__main__":
    os.environ.setdefault("NUMPY_MADVISE_HUGEPAGE", "0")
    ours = alone(balcony_by_femheat)
    assert is_right(ours)
    show("ISO 10211 case 3 by femheat", ours)
    tried = {
        choice: alone(balcony_by_ngsolve, *choice) for choice in ((3, 1), (2, 2), (4, 1), (3, 2))
    }
    right = [choice for choice, found in tried.items() if is_right(found)]
    best = min(right, key=lambda choice: tried[choice]["seconds"])
    show(f"By NGSolve, of order {best[0]} with {best[1]} layers", tried[best])
    for across in (23, 50):
        show(f"A cube of {across} cells each way", alone(cube, across))
