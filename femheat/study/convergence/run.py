"""`convergence`: one result of a model, on ever finer meshes of several orders."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from numbers import Integral
from typing import Any

import numpy as np

from femheat.errors import FemheatWarning, InputError, warn_caller
from femheat.model.model import Model, model_fields, require_model
from femheat.model.settings import MAX_UNKNOWNS, Fixed
from femheat.results.display import units_for
from femheat.results.estimate import Estimate
from femheat.solution import Solution, answer_of, solve_quietly, warnings_of
from femheat.solver.progress import Progress
from femheat.study.convergence.result import Convergence
from femheat.study.convergence.richardson import Level, judged
from femheat.study.varied import refused_as

ORDERS = (1, 2, 3)
_FEWEST_LEVELS, _USUAL_LEVELS, _MOST_LEVELS = 3, 5, 12
# Unless the levels are given, there are fewer where the finest mesh would have more unknowns.
_STEADY_UNKNOWNS, _TRANSIENT_UNKNOWNS = 200_000, 40_000
# A shape that meshes as fewer cells starts with its longest ones cut into quarters.
_FEWEST_CELLS = 8
_FIRST_STEPS = 2
# The round-off of a result, over the largest of its kind, unless the heat balance shows more.
_ROUND_OFF = 1e-12

_Mesh = dict[str, Any]  # the keys of `solve.fixed`, but for the order


@dataclass(frozen=True)
class _Run:
    """What is kept of one solution: its mesh, and every result at the last time."""

    level: Level
    estimates: dict[str, Estimate]
    noises: dict[str, float]  # by unit
    warnings: Sequence[FemheatWarning]


def convergence(
    model: Model,
    result: str | None = None,
    orders: int | Iterable[int] = ORDERS,
    sizes: Any = None,
    levels: int | None = None,
    *,
    progress: Progress | None = None,
) -> Convergence:
    """Solve a model on ever finer meshes, and judge how one of its results converges.

    `result` is a path such as `heat_rates.base`; by default the largest heat rate that depends on
    the mesh. The first mesh is halved until there are `levels` of them. One length as `sizes`
    sets its cells' size; three or more are each meshed anew instead. In a transient the steps are
    refined with the cells, and the result is read at the last time.
    """
    require_model(model, "convergence")
    chosen = sorted({_order(order) for order in _listed(orders)})
    if not chosen:
        raise InputError("needs at least one order, such as 2.", "orders")
    lengths = _lengths(model, [] if sizes is None else _listed(sizes))
    _check_levels(levels, len(lengths))
    first, scout = _first_mesh(model, lengths[0][1] if lengths else None)
    if result is not None:
        scout[result]  # refuses a wrong path before the long work
    cells, dimensions = _cells(scout).shape
    growth = 2**dimensions  # of the cells, from one level to the next
    if len(lengths) > 1:
        meshes = [_finer(first, lengths[0][0] / metres, size=size) for metres, size in lengths]
    else:
        meshes = _halvings(first, cells * chosen[-1] ** dimensions, growth, levels)

    runs: dict[int, list[_Run]] = {order: [] for order in chosen}
    done, work = 0, sum(chosen) * sum(growth**number for number in range(len(meshes)))
    for number, mesh in enumerate(meshes):
        for order in chosen:
            if progress:
                progress(f"mesh {number + 1} of {len(meshes)}, order {order}", done / work)
            runs[order].append(_run(model, order, mesh))
            done += order * growth**number
        _check_finer(runs[chosen[0]])

    path = result or _default_result(runs[chosen[0]])
    finest = runs[chosen[-1]][-1]
    unit = finest.estimates[path].unit
    series = {
        order: judged(
            order,
            [replace(run.level, value=run.estimates[path].value) for run in found],
            found[-1].noises[unit],
            unit,
            dimensions,
        )
        for order, found in runs.items()
    }
    time = model.transient.seconds[-1] if model.transient else None
    return Convergence(path, unit, time, series, warn_caller(finest.warnings), units_for(model))


def _listed(entries: Any) -> list[Any]:
    several = isinstance(entries, Iterable) and not isinstance(entries, str)
    return list(entries) if several and getattr(entries, "ndim", None) != 0 else [entries]


def _order(order: Any) -> int:
    with refused_as("orders"):
        return Fixed(order=order).order


def _lengths(model: Model, sizes: list[Any]) -> list[tuple[float, Any]]:
    """Each size in metres and as it was given, from the largest down."""
    if len(sizes) == 2 or len(sizes) > _MOST_LEVELS or any(size is None for size in sizes):
        raise InputError(f"give one length to start from, or 3 to {_MOST_LEVELS}.", "sizes")
    with refused_as("sizes"):
        sized = [model.with_values({"solve.fixed": {"size": size}}) for size in sizes]
    metres = [float(model_fields(one)["solve.fixed.size"]()) for one in sized]
    return sorted(zip(metres, sizes, strict=True), key=lambda pair: -pair[0])


def _check_levels(levels: int | None, sizes: int) -> None:
    if levels is None:
        return
    if sizes > 1:
        raise InputError("cannot be given with several sizes. Give one size, or none.", "levels")
    if not isinstance(levels, Integral) or not _FEWEST_LEVELS <= levels <= _MOST_LEVELS:
        raise InputError(
            f"must be a whole number from {_FEWEST_LEVELS} to {_MOST_LEVELS}.", "levels"
        )


def _solve(model: Model, order: int, mesh: _Mesh) -> Solution:
    return solve_quietly(model.with_values({"solve.fixed": {"order": order, **mesh}}))


def _cells(solution: Solution) -> Any:
    """The length of each cell along each of its axes."""
    return answer_of(solution).system.space.mesh.spans


def _first_mesh(model: Model, size: Any) -> tuple[_Mesh, Solution]:
    """The mesh to start from, and a quick solution on it."""
    own = model.solve.fixed or Fixed()
    mesh: _Mesh = {"size": own.size, "refinements": own.refinements}
    if size is not None:
        mesh = {"size": size, "refinements": 0}
    if model.transient:
        mesh["steps"] = own.steps or _FIRST_STEPS
    scout = _solve(model, 1, mesh)
    if mesh["size"] is None and not mesh["refinements"] and len(_cells(scout)) < _FEWEST_CELLS:
        mesh["size"] = f"{float(_cells(scout).max()) / 4 * (1 + 1e-6)!r} m"
        scout = _solve(model, 1, mesh)
    return mesh, scout


def _finer(mesh: _Mesh, ratio: float, **changes: Any) -> _Mesh:
    steps = {"steps": round(mesh["steps"] * ratio)} if "steps" in mesh else {}
    return mesh | steps | changes


def _halvings(first: _Mesh, unknowns: int, growth: int, levels: int | None) -> list[_Mesh]:
    """Meshes that each halve every cell of the one before, starting from so many unknowns."""
    if levels is None:
        comfortable = _TRANSIENT_UNKNOWNS if "steps" in first else _STEADY_UNKNOWNS
        affordable = 1 + math.floor(math.log(comfortable / unknowns, growth))
        levels = min(max(affordable, _FEWEST_LEVELS), _USUAL_LEVELS)
    if (finest := unknowns * growth ** (levels - 1)) > MAX_UNKNOWNS:
        raise InputError(
            f"{levels} of them need about {finest:.3g} unknowns; the limit is {MAX_UNKNOWNS:,}. "
            "Use fewer levels, a lower order or a larger size.",
            "levels",
        )
    return [_finer(first, 2**n, refinements=first["refinements"] + n) for n in range(levels)]


def _run(model: Model, order: int, mesh: _Mesh) -> _Run:
    solution = _solve(model, order, mesh)
    # Temperatures are held in kelvin, so their round-off does not vanish at 0 °C.
    scales = {model.temperature_unit: 273.15}
    for estimate in solution.estimates.values():
        sizes = np.nan_to_num(np.abs(np.array(estimate.value, dtype=float)))
        scales[estimate.unit] = max(scales.get(estimate.unit, 0.0), float(sizes.max()))
    share = max(_ROUND_OFF, 10 * solution.imbalance)
    cells = _cells(solution)
    return _Run(
        Level(float(cells.max()), len(cells), solution.unknowns, mesh.get("steps"), None),
        {path: e[-1] if np.ndim(e.value) else e for path, e in solution.estimates.items()},
        {unit: share * scale for unit, scale in scales.items()},
        warnings_of(solution),
    )


def _check_finer(runs: list[_Run]) -> None:
    for before, after in pairwise(run.level.cells for run in runs):
        if after < 1.2 * before:
            raise InputError(
                f"two of them give meshes that are too alike, of {before:,} and {after:,} cells. "
                "Use smaller sizes, further apart.",
                "sizes",
            )


def _default_result(runs: list[_Run]) -> str:
    """The largest heat rate that depends on the mesh, or else a temperature that does."""
    first, last = runs[0], runs[-1]
    bounded = {path: e for path, e in last.estimates.items() if e.value is not None}
    rates = [path for path in bounded if path.startswith("heat_rates.")]
    # Rounded, so that of two rates that balance, round-off does not choose.
    paths = sorted(rates, key=lambda path: -float(f"{abs(bounded[path].value):.6g}"))
    for start in ("probes.", "fluids.", "temperature.max", "surfaces."):
        paths += [path for path in bounded if path.startswith(start)]
    for path in paths:
        if (
            abs(float(first.estimates[path]) - bounded[path].value)
            > last.noises[bounded[path].unit]
        ):
            return path
    return paths[0]
