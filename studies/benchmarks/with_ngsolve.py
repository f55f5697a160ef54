"""NGSolve's side of each job. Every function gives its seconds and its answers."""

import time
from functools import cache
from itertools import product

import ngsolve as ng
import numpy as np
from netgen.geom2d import SplineGeometry
from ngsolve.meshes import MakeStructured2DMesh

from studies.benchmarks import frame, jobs

R = 2 * np.pi * ng.x


def graded_fin(tip_radius):
    geometry, half = SplineGeometry(), jobs.THICKNESS / 2
    corners = [
        (jobs.BASE_RADIUS, -half),
        (tip_radius, -half),
        (tip_radius, half),
        (jobs.BASE_RADIUS, half),
    ]
    points = [geometry.AppendPoint(*at, hpref=int(at[0] == jobs.BASE_RADIUS)) for at in corners]
    for i, name in enumerate(("cooled", "cooled", "cooled", "base")):
        geometry.Append(["line", points[i], points[(i + 1) % 4]], bc=name)
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.04))  # the coarsest that reaches 1e-6
    mesh.RefineHP(2, factor=0.125)
    return mesh


class Fin:
    """Solves for the drop below the base temperature, so that the fixed values are zero."""

    def __init__(self, mesh, order, base="base", cooled="cooled", condense=True, **bddc):
        self.parameters = k_r, k_z, h = [ng.Parameter(v) for v in (jobs.K_R, jobs.K_Z, jobs.H)]
        self.space = ng.H1(mesh, order=order, dirichlet=base)
        u, v = self.space.TnT()
        self.form = ng.BilinearForm(self.space, symmetric=True, condense=condense)
        conducted = k_r * ng.grad(u)[0] * ng.grad(v)[0] + k_z * ng.grad(u)[1] * ng.grad(v)[1]
        self.form += R * conducted * ng.dx(bonus_intorder=1) + R * h * u * v * ng.ds(
            cooled, bonus_intorder=1
        )
        self.load = ng.LinearForm(R * v * ng.ds(cooled, bonus_intorder=1)).Assemble()
        self.area = ng.Integrate(R * ng.ds(cooled), mesh)
        self.free, self.drop = self.space.FreeDofs(condense), ng.GridFunction(self.space)
        self.bddc = ng.Preconditioner(self.form, "bddc", **bddc) if bddc else None

    def heat(self, *values):
        for parameter, value in zip(self.parameters, values, strict=False):
            parameter.Set(value)
        self.form.Assemble()
        if self.bddc:
            inverse = ng.CGSolver(
                self.form.mat, self.bddc.mat, tol=1e-10, maxiter=500, printrates=False
            )
        else:
            inverse = self.form.mat.Inverse(self.free, inverse="sparsecholesky")
        self.drop.vec.data = inverse * self.load.vec
        h = self.parameters[2].Get()
        return (
            h
            * (jobs.BASE - jobs.AMBIENT)
            * (self.area - h * ng.InnerProduct(self.load.vec, self.drop.vec))
        )


def one_fin():
    ng.SetNumThreads(1)
    times, answers = [], []
    for tip_radius in jobs.TIP_RADII:
        start = time.perf_counter()
        answers.append(Fin(graded_fin(tip_radius), 6).heat())
        times.append(time.perf_counter() - start)
    return {"seconds": float(np.median(times)), "answers": answers}


def many_fins():
    ng.SetNumThreads(1)
    times = []
    for _ in range(3):
        start = time.perf_counter()
        fin = Fin(graded_fin(jobs.TIP_RADIUS), 6)
        answers = [fin.heat(*row) for row in jobs.ROWS]
        times.append(time.perf_counter() - start)
    return {"seconds": min(times), "answers": answers}


@cache
def fine_mesh(quads):
    length = jobs.TIP_RADIUS - jobs.BASE_RADIUS
    return MakeStructured2DMesh(
        quads,
        jobs.CELLS_ACROSS,
        jobs.CELLS_ACROSS,
        mapping=lambda x, y: (jobs.BASE_RADIUS + length * x, jobs.THICKNESS * (y - 0.5)),
    )


def timed_million(quads, bddc):
    mesh, options = fine_mesh(quads), {"coarsetype": "h1amg"} if bddc else {}
    start = time.perf_counter()
    with ng.TaskManager():
        answer = Fin(mesh, 2, "left", "top|right|bottom", condense=quads, **options).heat()
    how = f"{'quadrilaterals' if quads else 'triangles'}, {'BDDC' if bddc else 'Cholesky'}"
    return {"seconds": time.perf_counter() - start, "answers": [answer], "how": how}


@cache
def quickest_ways():
    """The best two of triangles and quadrilaterals, each by Cholesky and by BDDC."""
    ways = product((False, True), repeat=2)
    return sorted(ways, key=lambda way: timed_million(*way)["seconds"])[:2]


def million():
    ng.SetNumThreads(2)
    return min((timed_million(*way) for way in quickest_ways() * 2), key=lambda t: t["seconds"])


# An L-stable SDIRK method of order 4, which needs one factorisation for all its stages.
STAGES = [
    [],
    [1 / 2],
    [17 / 50, -1 / 25],
    [371 / 1360, -137 / 2720, 15 / 544],
    [25 / 24, -49 / 48, 125 / 16, -85 / 12],
]


def quenched(cells, order, steps):
    mesh = MakeStructured2DMesh(
        True, cells, cells, mapping=lambda x, y: (jobs.RADIUS * x, jobs.LENGTH * y)
    )
    space = ng.H1(mesh, order=order, dirichlet="top|right|bottom")
    u, v = space.TnT()
    dx, steel = ng.dx(bonus_intorder=1), jobs.STEEL
    spread = (
        steel["conductivity"] / steel["density"] / steel["specific_heat"] * jobs.SECONDS / steps
    )
    stiffness = (
        ng.BilinearForm(R * spread * ng.grad(u) * ng.grad(v) * dx, symmetric=True).Assemble().mat
    )
    whole = (
        ng.BilinearForm(R * (u * v + spread / 4 * ng.grad(u) * ng.grad(v)) * dx, symmetric=True)
        .Assemble()
        .mat
    )
    inverse = whole.Inverse(space.FreeDofs(), inverse="sparsecholesky")
    content, left = ng.LinearForm(R * v * dx).Assemble().vec, ng.GridFunction(space)
    load, flows = content.CreateVector(), [content.CreateVector() for _ in STAGES]
    for _ in range(steps):
        for weights, flow in zip(STAGES, flows, strict=True):
            load.data = content
            for weight, earlier in zip(weights, flows, strict=False):
                load.data -= weight * earlier
            left.vec.data = inverse * load
            flow.data = stiffness * left.vec
        content.data = load - 0.25 * flows[-1]
    return jobs.SURFACE * (1 - left(mesh(*jobs.PROBE)))


def timed_quench(choice):
    times = []
    for _ in range(5):
        start = time.perf_counter()
        answer = quenched(*choice)
        times.append(time.perf_counter() - start)
    how = "{0} x {0} cells, order {1}, {2} steps".format(*choice)
    return {"seconds": min(times), "answers": [answer], "how": how}


@cache
def quickest_choices(allowed_error):
    """The best three of 528 choices of mesh, order and step that are as close to the answer."""
    exact = jobs.cylinder_temperature()
    choices = product(range(1, 7), range(3, 11), (3, 4, 6, 8, 10, 12, 14, 16, 20, 24, 32))
    close = [choice for choice in choices if abs(quenched(*choice) - exact) <= allowed_error]
    return sorted(close, key=lambda choice: timed_quench(choice)["seconds"])[:3]


def cylinder(allowed_error):
    ng.SetNumThreads(1)
    return min(map(timed_quench, quickest_choices(allowed_error)), key=lambda t: t["seconds"])


def frame_heat_rates(order, size, layers, factor):
    """On triangles up to `size` mm, with layers of `RefineHP` at every corner."""
    geometry, points = SplineGeometry(), {}
    for *ends, left, right, name in frame.lines():
        for end in (end for end in ends if end not in points):
            points[end] = geometry.AppendPoint(*end, hpref=1)
        geometry.Append(
            ["line", *map(points.get, ends)], leftdomain=left, rightdomain=right, bc=name
        )
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=size))
    if layers:
        mesh.RefineHP(layers, factor=factor)
    space = ng.H1(mesh, order=order)
    u, v = space.TnT()
    conductivity = ng.CoefficientFunction(list(frame.conductivities()))
    form, load = ng.BilinearForm(space, symmetric=True, condense=True), ng.LinearForm(space)
    form += conductivity * ng.grad(u) * ng.grad(v) * ng.dx
    films = {name: (1e-3 * h, ambient) for name, (h, ambient) in frame.FILMS.items()}  # for mm
    for name, (h, ambient) in films.items():
        form += h * u * v * ng.ds(name)
        load += h * ambient * v * ng.ds(name)
    inverse = form.Assemble().mat.Inverse(space.FreeDofs(True), inverse="sparsecholesky")
    field = ng.GridFunction(space)
    field.vec.data = inverse * load.Assemble().vec
    return [ng.Integrate(h * (t - field) * ng.ds(name), mesh) for name, (h, t) in films.items()]


@cache
def quickest_for_the_frame():
    """The choice of order and mesh with the least time that meets the tolerance."""
    exact, times = np.array(frame.heat_rates()), {}
    for choice in product((2, 3, 4), (10, 40), (1, 2, 3), (0.125, 0.25)):
        start = time.process_time()
        errors = abs(frame_heat_rates(*choice) - exact)
        if errors.max() <= frame.TOLERANCE * abs(exact).max():
            times[choice] = time.process_time() - start
    return min(times, key=times.get)


def window_frame():
    ng.SetNumThreads(1)
    order, size, layers, _ = choice = quickest_for_the_frame()
    start = time.perf_counter()
    answers = frame_heat_rates(*choice)
    how = f"order {order}, {size} mm, {layers} layers"
    return {"seconds": time.perf_counter() - start, "answers": answers, "how": how}
