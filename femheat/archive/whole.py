"""Saving a solution's results with their model and their fields, and opening them again."""

import re
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from femheat.archive.cells import read_coarse, read_halvings, replayed, write_mesh
from femheat.archive.container import Damaged, Reader, Writer
from femheat.archive.statement import read_model, write_model
from femheat.arrays import Floats, OnDemand
from femheat.budget import PART_NAMES, Budget
from femheat.errors import InputError
from femheat.fem.mesh.mesh import mesh_of
from femheat.fem.space import Space
from femheat.files import PathLike, atomic_path
from femheat.geometry import periodic_pairs
from femheat.geometry.cells.seams import with_seam
from femheat.model.model import Model
from femheat.output.saving.export import check_save
from femheat.output.summary import as_text
from femheat.physics.problem import Problem
from femheat.results.estimate import Estimate, set_budget
from femheat.results.field import Field
from femheat.results.record import Record
from femheat.results.results import Refinement, Results, WholeRun
from femheat.version import __version__

KIND = "femheat solution"
VERSION = 1  # raised only by a change that an earlier reader would misread
_HIGHEST_ORDER = {2: 12, 3: 10}  # by dimension; no solve gives more
_CONTROL_CHARACTERS = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def write_solution(results: Results, path: PathLike) -> None:
    """As a .femheat file."""
    check_save(results.model, path)
    problem, space = results.fields[0].problem, results.fields[0].space
    with atomic_path(path) as scratch, zipfile.ZipFile(scratch, "w") as archive:
        writer = Writer(archive)
        write_model(writer, results.model)
        writer.json("results.json", results.to_dict())
        about = {
            "kind": KIND,
            "version": VERSION,
            "written_by": __version__,
            "reference": problem.reference,
            "order": results.order,
            "refinements": results.refinements,
            "allowed_errors": dict(results.allowed_errors),
            "bridge_size": results.bridge_size,
            "mesh": write_mesh(writer, space.mesh),
        }
        if results.model.transient:
            about["course"] = _write_course(writer, results.whole_run)
        if results.budget:
            about["budget"] = list(results.budget)
            parts = [np.reshape([*one.values()], (len(one), -1)) for one in results.budget.values()]
            writer.array("budget.npy", np.nan_to_num(np.hstack(parts)))
        writer.json("solution.json", about)
        writer.array("mesh/cavity_factors.npy", problem.cavity_factors)
        writer.array("times.npy", [float(field.t) for field in results.fields])
        grids = (space.cells.gather(field.u)[:, space.element.grid] for field in results.fields)
        shape = len(results.fields), len(space.mesh), *space.element.grid.shape
        writer.rows("temperature.npy", shape, grids)


def _write_course(writer: Writer, run: WholeRun) -> dict[str, Any]:
    estimates = list(run.estimates.values())
    shape = len(estimates), len(run.times)
    writer.array("course/times.npy", run.times.astype(float))
    writer.array("course/is_young.npy", run.is_unresolved)
    writer.rows("course/values.npy", shape, (estimate.value for estimate in estimates))
    if has_bars := all(estimate.error is not None for estimate in estimates):
        writer.rows("course/errors.npy", shape, (estimate.error for estimate in estimates))
    return {"units": {path: e.unit for path, e in run.estimates.items()}, "has_bars": has_bars}


def read_solution(path: PathLike) -> Results:
    """Refuses, with an `InputError`, whatever is not a whole and sound file."""
    try:
        with zipfile.ZipFile(path) as archive:
            results = _read(Reader(archive, Path(path)))
        as_text(results)  # which reads every kind of result, and so finds any that is malformed
        return results
    except OSError as problem:
        raise InputError(f"cannot be read: {problem.strerror}.", file=str(path)) from None
    except InputError as problem:
        raise problem.in_file(path) from None
    except MemoryError:
        raise InputError("is too large for the memory that is free.", file=str(path)) from None
    except Exception as problem:  # a damaged file can break any step, in any way
        why = f": {problem}" if isinstance(problem, Damaged) else ""
        reason = f"is not a saved solution, or is damaged{why}. Save it again as a .femheat file."
        raise InputError(reason, file=str(path)) from problem


def _read(reader: Reader) -> Results:
    about = reader.json("solution.json")
    if about["kind"] != KIND:
        raise Damaged("it is of another kind")
    if about["version"] != VERSION:
        raise InputError(
            f"is in version {int(about['version'])} of the format, and this femheat reads "
            f"version {VERSION}. Upgrade femheat."
        )
    model, numbers = read_model(reader), _restored(reader.json("results.json"))
    peaks, fields = numbers.pop("peaks", {}), _read_fields(reader, about, model)
    run = WholeRun(np.zeros(0), Record({}), Record({}), np.zeros(0, dtype=bool))
    if model.transient:
        numbers["times"] = np.array(numbers["times"], dtype=float).reshape(len(fields))
        run = _read_course(reader, about["course"])._replace(peaks=Record(peaks))
    results = Results(
        model=model,
        record=Record(numbers),
        fields=fields,
        order=int(about["order"]),
        refinements=[Refinement(*step) for step in about["refinements"]],
        allowed_errors={unit: float(error) for unit, error in about["allowed_errors"].items()},
        bridge_size=about["bridge_size"],
        follow=partial(WholeRun, *run),
    )
    if "budget" in about:  # the first files of this version have none
        _read_budget(reader, [results.with_peaks[path] for path in _restored(about["budget"])])
    return results


def _read_budget(reader: Reader, estimates: list[Estimate]) -> None:
    ends = np.cumsum([np.size(estimate.error) for estimate in estimates])
    parts = reader.array("budget.npy", (len(PART_NAMES), int(ends[-1])))
    for estimate, own in zip(estimates, np.split(parts, ends[:-1], axis=1), strict=True):
        set_budget(estimate, Budget(*(own if np.ndim(estimate.error) else own[:, 0].tolist())))


def _restored(entry: Any) -> Any:
    """Results from their JSON."""
    if isinstance(entry, str):
        return _CONTROL_CHARACTERS.sub("", entry)
    if isinstance(entry, list):
        return [_restored(inner) for inner in entry]
    if not isinstance(entry, dict):
        return entry
    if entry.keys() == {"value", "error", "unit"} and isinstance(entry["unit"], str):
        value, error = (_numbers(entry[key]) for key in ("value", "error"))
        return Estimate(value, error, _restored(entry["unit"]))
    return {_restored(name): _restored(inner) for name, inner in entry.items()}


def _numbers(entry: Any) -> Any:
    if isinstance(entry, list):
        return np.array(entry, dtype=float)
    return None if entry is None else float(entry)


def _read_course(reader: Reader, about: dict[str, Any]) -> WholeRun:
    times, units = reader.array("course/times.npy", (None,)), _restored(about["units"])
    shape = len(units), len(times)
    values = reader.array("course/values.npy", shape)
    errors = reader.array("course/errors.npy", shape) if about["has_bars"] else [None] * len(units)
    estimates = map(Estimate, values, errors, units.values())
    is_unresolved = reader.numbers("course/is_young.npy", (len(times),), 0, 2).astype(bool)
    return WholeRun(
        times, Record(dict(zip(units, estimates, strict=True))), Record({}), is_unresolved
    )


def _read_fields(reader: Reader, about: dict[str, Any], model: Model) -> OnDemand[Field]:
    coarse = read_coarse(reader, _restored(about["mesh"]), model)
    times = reader.array("times.npy", (None,) if model.transient else (1,))
    grids = reader.array("temperature.npy", (len(times), None, *[None] * coarse.dim))
    order = grids.shape[-1] - 1
    is_square = set(grids.shape[2:]) == {order + 1}
    if not (grids.size and is_square and 1 <= order <= _HIGHEST_ORDER[coarse.dim]):
        raise Damaged("temperature.npy has the wrong shape")
    halvings = read_halvings(reader, coarse, grids.shape[1])
    problem = Problem(model, with_seam(coarse, periodic_pairs(model)))
    problem.cavity_factors = reader.array("mesh/cavity_factors.npy", (len(coarse.cells),))
    mesh = mesh_of(coarse, replayed(problem.mesh.tree, halvings), problem.mesh.cuts)
    shift = float(about["reference"]) - problem.reference
    make = partial(_field, problem, Space(mesh, order), grids, times, shift)
    return OnDemand(make, range(len(times)))


def _field(
    problem: Problem, space: Space, grids: Floats, times: Floats, shift: float, row: int
) -> Field:
    local, u = np.empty(space.cells.index.shape), np.zeros(space.size)
    local[:, space.element.grid] = grids[row]
    is_used = space.cells.sign != 0
    u[space.cells.index[is_used]] = (local * space.cells.sign)[is_used]
    return Field(problem, space, u + space.uniform(shift), float(times[row]))
