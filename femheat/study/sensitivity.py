"""What matters most: the derivatives of a steady result."""

from __future__ import annotations

import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from femheat import safety_factors
from femheat.arrays import Floats
from femheat.errors import InputError, warn_caller
from femheat.files import PathLike
from femheat.geometry import build_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.model.cavities import follows_walls
from femheat.model.fields import Field
from femheat.model.geometry.sections import OwnShape
from femheat.model.model import Model, model_fields, require_model
from femheat.model.paths import is_stated, lookup
from femheat.output.pictures.charts import check_output, finish, new_figure, plain_label
from femheat.output.words import input_words, result_words
from femheat.results.display import units_for
from femheat.results.estimate import Estimate
from femheat.results.text import pretty_unit
from femheat.solution import Solution, answer_of, largest_heat_rate, solve
from femheat.solver.steady.adjoint import Adjoints
from femheat.study.smoothness import smoothness_of
from femheat.study.varied import left_behind, solve_tighter
from femheat.text import units

if TYPE_CHECKING:
    import pandas as pd

_STEP = 1e-5  # of a value, for differences of the equations
_VIEW_STEP = 4e-4  # the same where view factors change, whose quadrature is not smooth
_WIDEST_STEP = 0.03  # for differences of whole solutions
_LEAST_RELATIVE_ERROR = 1e-9  # of a result, for what the solve's iterations leave
_ROUND_OFF = 1e-14
_MOST_BARS = 15
_TIGHTER = 0.01  # of the tolerance, where a breakpoint makes derivatives converge more slowly
_NONE_IS_SPECIAL = units.LENGTH, units.RESISTANCE, units.WHOLE_RESISTANCE


def sensitivities(
    model: Model,
    result: str | None = None,
    paths: Iterable[str] | None = None,
    tolerance: float | None = None,
    *,
    plot: PathLike | None = None,
) -> pd.DataFrame:
    """The derivatives of a steady result, ranked by what one per cent of each value does to it.

    `result` is a path; by default the largest heat rate. `paths` are by default every constant
    that is not 0 or a temperature, among the materials, conditions, contacts, enclosures, fluids
    and a built-in shape's dimensions. The table has a row for each path: its `value` in SI and that
    `unit`, the `derivative` per that unit with its estimated `derivative.error`, and
    `per_percent`, the result's change for one per cent more. `plot` is a file for the chart.
    The table's `attrs` hold the `result`'s path, its `estimate` and whether that `converged`.
    """
    import pandas as pd

    if plot is not None:
        check_output(plot)
    require_model(model, "sensitivities")
    if model.transient:
        raise InputError("sensitivities are for steady models. Use a sweep.", "transient")
    solution = solve(model, tolerance or model.solve.tolerance)
    result = result or largest_heat_rate(solution)
    if solution[result].value is None:
        raise InputError(f"{result} is unbounded, so it has no derivative. Choose another result.")
    chosen = (
        _default_paths(model) if paths is None else [paths] if isinstance(paths, str) else paths
    )
    derivatives, rows = _Derivatives(solution, result), {}
    for path in chosen:
        field = model_fields(model).get(lookup(model, path)[0])
        if field is None or field.constant is None:
            raise InputError("is not one constant, so there is no derivative by it.", path)
        derivative, error = derivatives.by(field)
        rows[path] = (
            field.constant,
            field.rule.kind.si,
            derivative,
            error,
            derivative * field.constant / 100,
        )
    if result.startswith("thermal_bridge."):
        warn_caller(left_behind(model, rows))
    columns = ["value", "unit", "derivative", "derivative.error", "per_percent"]
    table = pd.DataFrame(list(rows.values()), pd.Index(list(rows), name="path"), columns)
    table = table.sort_values("per_percent", key=abs, ascending=False, kind="stable")
    table.attrs["result"] = result
    table.attrs["estimate"] = solution[result].to_dict()
    table.attrs["converged"] = bool(solution.converged)
    if plot is not None:
        _draw(table.head(_MOST_BARS), result, solution, plot)
    return table


def _default_paths(model: Model) -> list[str]:
    sizes = "geometry.depth" if isinstance(model.geometry, OwnShape) else "geometry"
    tables = ("materials", "boundaries", "contacts", "enclosures", "fluids", sizes)
    stores_only = re.compile(r"materials\..*\.(density|specific_heat)|fluids\..*\.volume")
    tied_to_another = re.compile(r".*conductivity\.(0\.1|1\.0)|.*\.fraction|.*\.mirrors\..*")
    return [
        _with_names(model, path)
        for path, field in model_fields(model).items()
        if path.startswith(tables)
        and field.constant
        and (path.startswith("materials") or is_stated(model, path))
        and field.rule.kind != units.TEMPERATURE
        and not stores_only.fullmatch(path)
        and not tied_to_another.fullmatch(path)
    ]


def _with_names(model: Model, path: str) -> str:
    found = re.fullmatch(r"(geometry\.layers|boundaries|contacts|enclosures)\.(\d+)\.(.*)", path)
    if not found:
        return path
    names = [entry.name for entry in lookup(model, found[1])[1]]
    name = names[int(found[2])]
    is_clear = name and names.count(name) == 1 and not name.isdigit()
    return f"{found[1]}.{name}.{found[3]}" if is_clear else path


class _Derivatives:
    """Of one result of one solution: by its adjoint if that sees the change, or by differences."""

    def __init__(self, solution: Solution, result: str) -> None:
        self.model, self.result, self.estimate = solution.model, result, solution[result]
        self.problem = answer_of(solution).system.problem
        self._smoothness = smoothness_of(answer_of(solution))
        degrees = solution.temperature.max.value - solution.temperature.min.value
        kelvin = degrees * self.problem.bare.conversion(units.TEMPERATURE)[0]
        self._temperature_range = max(kelvin, float(np.ptp(self.problem.stated_range)))
        over_temperature = self._smoothness.over_temperature
        has_kinks = bool(len(over_temperature.kinks)) and not over_temperature.has_step
        if has_kinks:
            solution = self._tighter
            self.estimate = solution[result]
        self.adjoints = Adjoints(answer_of(solution), has_kinks)

    def by(self, field: Field) -> tuple[float, float]:
        """The derivative by a constant in SI, and an estimate of its error."""
        scale = abs(field()) or 1.0
        moves_shape = field.path.startswith("geometry") and field.rule.kind == units.LENGTH
        if moves_shape and not field.path.endswith("depth"):
            smallest = float(self.problem.mesh.spans.min())
            scale = max(min(abs(field()) or np.inf, 10 * smallest), 1e-3 * abs(field()))
        moves_views = moves_shape and bool(self.model.enclosures)
        is_unseen = self._smoothness.has_moving_step(moves_shape)
        is_unseen |= ".melting.temperature" in field.path  # dk by it is itself a step
        # In a plane, the edge of a shadow is a step too.
        is_unseen |= moves_views and not self.problem.coarse.axisymmetric
        is_unseen |= follows_walls(self.model)  # the adjoint holds the cavities' k fixed
        is_unseen |= self.result.startswith(("thermal_bridge.couplings", "thermal_bridge.weights"))
        if not is_unseen:
            step = scale * (_VIEW_STEP if moves_views else _STEP)
            offsets = self._offsets(field, step)
            changed = [self._changed(field, step * offset) for offset in offsets]
            if all(self.adjoints.fits(coarse) for _, coarse in changed):
                return self._by_adjoint(changed, offsets, step, abs(field()) or scale)
        if field.rule.kind == units.TEMPERATURE:
            scale = self._temperature_range or scale  # within which the breakpoints lie
        return self._by_finite_differences(field, scale)

    def _by_adjoint(
        self, changed: list[tuple[Model, CoarseMesh]], offsets: list[int], step: float, size: float
    ) -> tuple[float, float]:
        """From the adjoint's prediction of the result in each changed model."""
        answers = [self.adjoints.nearby(model, coarse) for model, coarse in changed]
        values = np.array([[Solution(one)[self.result].value for one in each] for each in answers])
        changes = (values - values[0]) / step  # (offsets, sets of adjoints)
        best, *by_others = _stencil(offsets) @ changes
        by_parabola = _stencil(offsets[:3]) @ changes[:3, 0]
        # The result's own error is taken to change no faster than the value, of this size, does.
        own_error = self.estimate.error + _LEAST_RELATIVE_ERROR * abs(self.estimate.value)
        error = max(abs(best - by_others)) + abs(best - by_parabola) + own_error / size
        return best, safety_factors.DERIVATIVE * error + _ROUND_OFF * abs(values).max() / step

    def _by_finite_differences(self, field: Field, scale: float) -> tuple[float, float]:
        """From whole solves, with a step that balances their errors against its own.

        The result has a kink where a front passes a probe or a surface, which a central difference
        would hide. So the parabolas through the first and the last three values both check it.
        """
        step = scale * min(self._tighter.model.solve.tolerance ** (1 / 3), _WIDEST_STEP)
        offsets = sorted({0, *self._offsets(field, step)})
        found = [self._solved(field, step * offset) for offset in offsets]
        changes = np.array([one.value - found[0].value for one in found]) / step
        errors = np.array([one.error for one in found]) / step
        best, bounds = _stencil(offsets) @ changes, []
        for side in (slice(3), slice(-3, None)):
            weights = _stencil(offsets[side])
            difference, of_solves = best - weights @ changes[side], abs(weights) @ errors[side]
            bounds.append(safety_factors.UNCHECKED_DIFFERENCE * abs(difference) + of_solves)
        return best, max(bounds)

    @cached_property
    def _tighter(self) -> Solution:
        """The unchanged model's solution, at the tolerance that the changed ones are to have."""
        return solve_tighter(self.model, _TIGHTER * self.model.solve.tolerance)

    def _solved(self, field: Field, change: float) -> Estimate:
        if not change:
            return self._tighter[self.result]
        model = self._changed(field, change)[0]
        return solve_tighter(model, self._tighter.model.solve.tolerance)[self.result]

    def _offsets(self, field: Field, step: float) -> list[int]:
        """In steps, to both sides, unless the model allows no such change to one of them."""
        if not self._allows(field, 2 * step):
            return [-3, -2, -1, 0]
        if self._allows(field, -2 * step):
            return [-2, -1, 1, 2]
        if not field() and field.rule.kind in _NONE_IS_SPECIAL:
            raise InputError("is 0, and any more makes another kind of model.", field.path)
        return [0, 1, 2, 3]

    def _allows(self, field: Field, change: float) -> bool:
        try:
            self._with(field, change)
        except InputError:
            return False
        return True

    def _with(self, field: Field, change: float) -> Model:
        value = self.problem.bare.bare(field() + change, field.rule.kind)
        return self.model.with_values({field.path: value})

    def _changed(self, field: Field, step: float) -> tuple[Model, CoarseMesh]:
        bare, old = self.problem.bare, self.problem
        model = self._with(field, step)
        if not field.path.startswith("geometry"):
            return model, old.coarse
        coarse = build_mesh(model)
        if self.adjoints.fits(coarse) and model.probes:
            # A probe on the outline or on an interface stays on it; any other keeps its place.
            uses = np.bincount(old.coarse.cell_facets[old.coarse.cell_facets >= 0])
            real = np.logical_or.reduce([uses == 1, *(face.facets for face in old.interfaces)])
            rides = old.probes_on(real & ~old.coarse.on_axis)
            points = bare.bare(
                coarse.map_points(old.probe_cells, *old.probe_places.T)[0].T, units.LENGTH
            )
            moved = {
                n: p.tolist() for n, p, on in zip(model.probes, points, rides, strict=True) if on
            }
            model = model.with_values({"probes": dict(model.probes) | moved})
        return model, coarse


def _stencil(offsets: list[int]) -> Floats:
    """The weights that give the derivative at 0 of the polynomial through values at `offsets`."""
    return np.asarray(np.linalg.inv(np.vander(offsets, increasing=True))[1])


def _draw(table: pd.DataFrame, result: str, solution: Solution, path: PathLike) -> None:
    figure, axes = new_figure(figsize=(7.5, 1.5 + 0.32 * len(table)))
    display, estimate = units_for(solution.model), solution[result]
    unit, factor = display.label(estimate.unit), display.difference(1.0, estimate.unit)
    changes = factor * table["per_percent"].to_numpy()
    errors = factor * abs(table["derivative.error"] * table["value"] / 100).to_numpy()
    colours = np.where(changes > 0, "tab:red", "tab:blue")
    bars = axes.barh(range(len(table)), changes, xerr=errors, color=colours)
    axes.bar_label(
        bars,
        [f"{c:+.3g}" if abs(c) > e else "0" for c, e in zip(changes, errors, strict=True)],
        padding=3,
    )
    names = [plain_label(input_words(solution.model, name)) for name in table.index]
    axes.set_yticks(range(len(table)), names)
    axes.invert_yaxis()
    axes.axvline(0, color="0.3", linewidth=0.8)
    axes.use_sticky_edges = False
    axes.margins(x=0.18)
    axes.set_xlabel("change for 1 % more" + (f" ({unit})" if unit else ""))
    value = pretty_unit(str(display.estimate(estimate)))
    figure.suptitle(plain_label(f"What moves the {result_words(result)}, {value}"), wrap=True)
    finish(figure, path)
