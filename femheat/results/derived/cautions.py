"""What a reader of a result should be told."""

from collections.abc import Iterator
from itertools import compress
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning
from femheat.fem.mesh.mesh import Facets
from femheat.fem.polynomials import sampling
from femheat.model.checks import likely_slips
from femheat.model.fields import Field
from femheat.model.model import Model
from femheat.physics.breakpoints import has_narrow_peak
from femheat.physics.doubtful_setups import doubtful_setups
from femheat.physics.maximum_principle import Bounds
from femheat.results.derived.flows import flow_cautions
from femheat.results.derived.library import outside_range, taken
from femheat.results.derived.readings import Readings
from femheat.solver.answer import Answer
from femheat.solver.property_peaks import sampled_over_temperature
from femheat.text import units

_IN_THE_VOLUME = units.CONDUCTIVITY, units.GENERATION
_ROUND_OFF = 1e-11  # of an absolute temperature
_SLICES = 500  # of the temperatures passed, so that a peak is narrow below 2 % of them
_LEAST_RANGE = 1e-3  # kelvin, below which round-off would fill those slices
_PROMINENT = 0.1  # of a property's largest value: less is no peak


def cautions(readings: Readings) -> Iterator[FemheatWarning]:
    """Warnings about the model, its mesh and its answer."""
    answer, problem = readings.answer, readings.problem
    yield from likely_slips(problem.model, problem.fields)
    yield from problem.coarse.warnings
    yield from doubtful_setups(problem)
    for name in problem.model.materials:
        if name not in problem.coarse.regions and name not in problem.model.geometry._dropped:
            yield FemheatWarning(
                f"materials.{name} is not used: the geometry has no region of that name.",
                code="unused-material",
            )
    yield from _lost_with_layers(problem.model)
    yield from _library_cautions(readings)
    yield from flow_cautions(readings)
    on_contact = problem.probes_on(problem.cuts) if problem.model.contacts else ()
    for name, cell in compress(
        zip(problem.model.probes, problem.probe_cells, strict=True), on_contact
    ):
        side = problem.coarse.regions[problem.coarse.cell_regions[cell]]
        yield FemheatWarning(
            f"probes.{name} lies on a contact, where the temperature jumps. It is read on the "
            f"side of {side!r}; move it a little to choose.",
            code="probe-on-contact",
        )
    points = (point for functionals in answer.functionals for point in functionals.jump_points)
    for place in dict.fromkeys(map(problem.bare.place, points)):
        yield FemheatWarning(
            f"two different fixed temperatures meet at {place}, so the heat rates there are "
            "unbounded. For finite ones, give one side a convection, or leave a gap.",
            code="temperature-jump",
        )
    coldest = readings["temperature", "min"]
    if (problem.reference + coldest.value + coldest.error).min() < -1e-9:
        yield FemheatWarning(
            "the body falls below absolute zero: more heat is drawn out than could reach it.",
            code="below-absolute-zero",
        )
    if problem.model.solve.fixed:
        yield from _overshoots(readings)
    for field in problem.fields.values():
        if field.rows is not None:
            yield from _table_cautions(readings, field)
    yield from _peak_cautions(readings)
    yield from answer.warnings


def _overshoots(readings: Readings) -> Iterator[FemheatWarning]:
    """A fixed mesh has no error bars to show that it leaves the range of the exact solution."""
    problem = readings.problem
    coldest = problem.reference + readings["temperature", "min"].value.min()
    hottest = problem.reference + readings["temperature", "max"].value.max()
    low, high = problem.bounds.low, problem.bounds.high
    stated = problem.coefficients.stated_temperatures(np.array(readings.answer.times))
    span = np.ptp([coldest, hottest, *(stated or ())])
    noise = problem.model.solve.tolerance * span + _ROUND_OFF * problem.reference
    # With a sink there is no lower bound but absolute zero, which has a warning of its own.
    below = low - coldest if low > Bounds().low else 0.0
    for excess, side in ((below, "below the lowest"), (hottest - high, "above the highest")):
        if excess > noise:
            yield FemheatWarning(
                f"the result breaks the maximum principle: it reaches {excess:.3g} K {side} "
                "stated temperature, which no true solution can. The fixed mesh or its time "
                "steps are too coarse. Refine them, or remove solve.fixed.",
                code="maximum-principle",
            )


def _lost_with_layers(model: Model) -> Iterator[FemheatWarning]:
    """What would still count in a very thin layer, but is gone with one of no thickness."""
    for name in sorted(model.geometry._dropped):
        lost = [f"contacts.{i}" for i, joint in enumerate(model.contacts) if name in joint.between]
        if name in model.materials and model.materials[name].power:
            lost.append(f"materials.{name}.power")
        if lost:
            yield FemheatWarning(
                f"the layer {name!r} has no thickness, and drops out with {' and '.join(lost)}.",
                code="dropped-layer",
            )


def _library_cautions(readings: Readings) -> Iterator[FemheatWarning]:
    problem = readings.problem
    for name, entry, keys in taken(problem.model):
        keys = [key for key in keys if key != "density"]  # it hardly changes with temperature
        field = problem.fields.get(f"materials.{name}.{keys[0]}") if keys else None
        used = _argument_range(readings, field) if field else None
        if used is not None:
            low, high = _span(problem.bounds.clip(np.array(used)))
            if warning := outside_range(name, entry, low, high, problem.bare):
                yield warning


def _table_cautions(readings: Readings, field: Field) -> Iterator[FemheatWarning]:
    used = _argument_range(readings, field)
    if used is None:
        return
    if "T" in field.depends:  # an overshoot is the mesh's, and asks no table
        used = _span(readings.problem.bounds.clip(np.array(used)))
    if warning := field.beyond_table(*used):
        yield warning


def _peak_cautions(readings: Readings) -> Iterator[FemheatWarning]:
    """In a transient, the mesh is checked against a peak over T only at the reported times."""
    problem = readings.problem
    for one in sampled_over_temperature(problem) if problem.model.transient else ():
        used = one.field.rule.kind in _IN_THE_VOLUME and _argument_range(readings, one.field)
        if not used or used[1] - used[0] < _LEAST_RANGE:
            continue
        cuts = np.linspace(*used, _SLICES + 1) - problem.reference
        means = np.diff(one.integral.content(None, cuts)) / np.diff(cuts)
        if has_narrow_peak(means, _PROMINENT * abs(means).max()):
            yield FemheatWarning(
                f"{one.path} has a peak over less than 2 % of the temperatures passed. In a "
                "transient, the error bars may not hold across one so narrow. Widen it.",
                code="narrow-peak",
            )


def _argument_range(readings: Readings, field: Field) -> tuple[float, float] | None:
    """The range of its argument that a table was used over, in SI."""
    answer, problem = readings.answer, readings.problem
    if "t" in field.depends:
        return 0.0, answer.span
    table, rest = field.path.split(".", 1)
    space, mesh = answer.system.space, answer.system.space.mesh
    if table == "fluids":
        index = next(i for i, f in enumerate(problem.fluids) if rest.startswith(f.name + "."))
        stream = answer.system.surfaces.streams.get(index)
        own = stream.on_facets.index[:, :2] if stream else space.global_dofs[index]
        return _span(problem.reference + _states(answer)[:, own])
    place = problem.coefficients[field.path].place(mesh)
    if not len(place):
        return None
    vertices = (mesh.vertices_of(place)).ravel()
    if "x" in field.depends:
        return _span(mesh.p.T[vertices][:, field.axes.index(field.variables[0])])
    if isinstance(place, Facets):
        return _span(problem.reference + _states(answer)[:, vertices])
    ends = [_span(space.cells.gather(u)[place] @ sampling(space.element)) for u in _states(answer)]
    return _span(problem.reference + np.array(ends))


def _states(answer: Answer) -> Any:
    return np.array(answer.envelope or [*answer.states])


def _span(values: Any) -> tuple[float, float]:
    return float(np.min(values)), float(np.max(values))
