"""What matters most: the derivatives of a steady result."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from femheat.errors import InputError, warn_caller
from femheat.files import PathLike
from femheat.geometry import build_mesh
from femheat.geometry.coarse import CoarseMesh
from femheat.model.cavities import follows_walls
from femheat.model.fields import Field
from femheat.model.geometry.sections import OwnShape
from femheat.model.model import Model, bare_units, model_fields, require_model
from femheat.model.paths import is_stated, lookup, quantities
from femheat.model.settings import TIGHTEST
from femheat.model.values import Formula
from femheat.output.pictures.charts import check_output, finish, new_figure, plain_label
from femheat.output.words import input_words, result_words
from femheat.results.display import units_for
from femheat.results.text import pretty_unit
from femheat.solution import Solution, answer_of, largest_heat_rate, solve, solve_quietly
from femheat.solver.steady.adjoint import Adjoints
from femheat.study.varied import left_behind, solve_with
from femheat.text import units

if TYPE_CHECKING:
    import pandas as pd

_STEP = 1e-5  # of a value, for differences of the equations
_VIEW_STEP = 4e-4  # the same where view factors change, whose quadrature is not smooth
_WIDE_STEP = 3e-3  # for differences of whole solutions
_SAFETY = 4.0
_LEAST_RELATIVE_ERROR = 1e-9  # of a result, for what the solve's iterations leave
_ROUND_OFF = 1e-14
_MOST_BARS = 15
_KINK_TOLERANCE = 0.01  # of the tolerance, since a kink's derivatives converge more slowly
_STEEPEST_KINK = 0.01  # of the temperature range; a table's rows that are closer make a step
_KINKS = re.compile(r"abs|min|max", re.IGNORECASE)
_STEPS = re.compile(r"where|step|floor|sign|if|[<>=%]", re.IGNORECASE)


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
    """Of one result of one solution."""

    def __init__(self, solution: Solution, result: str) -> None:
        self.model, self.result, self.estimate = solution.model, result, solution[result]
        self.problem = answer_of(solution).system.problem
        # The equations cannot show a step that moves past their quadrature points.
        self._kinks_over, self._steps_over = _kinks_and_steps(solution)
        has_kinks = "T" in self._kinks_over - self._steps_over
        if has_kinks:
            tight = max(_KINK_TOLERANCE * self.model.solve.tolerance, TIGHTEST)
            solution = solve_quietly(self.model, tight)
            self.estimate = solution[result]
        self.adjoints = Adjoints(answer_of(solution), has_kinks)

    def by(self, field: Field) -> tuple[float, float]:
        """The derivative by a constant in SI, and an estimate of its error."""
        scale = abs(field()) or 1.0
        moves_shape = field.path.startswith("geometry") and field.rule.kind == units.LENGTH
        if moves_shape and not field.path.endswith("depth"):
            smallest = float(self.problem.mesh.spans.min())
            scale = max(min(abs(field()) or np.inf, 10 * smallest), 1e-3 * abs(field()))
        if field.rule.kind == units.TEMPERATURE and follows_walls(self.model):
            # A cavity's convection has kinks over the difference between its walls.
            low, high = self.problem.coefficients.stated_temperatures(np.zeros(1)) or (0, 0)
            scale = high - low or scale
        offsets = self._offsets(field, 2 * _WIDE_STEP * scale)
        moves_views = moves_shape and bool(self.model.enclosures)
        step = scale * (_VIEW_STEP if moves_views else _STEP)
        changed = [self._changed(field, step * offset) for offset in offsets]
        is_unseen = "T" in self._steps_over or (moves_shape and "x" in self._kinks_over)
        # In a plane, the edge of a shadow is a step too.
        is_unseen |= moves_views and not self.problem.coarse.axisymmetric
        is_unseen |= follows_walls(self.model)  # nor how cavities answer their walls
        is_unseen |= self.result.startswith(("thermal_bridge.couplings", "thermal_bridge.weights"))
        if is_unseen or not all(self.adjoints.fits(coarse) for _, coarse in changed):
            return self._by_finite_differences(field, offsets, _WIDE_STEP * scale)
        return self._by_adjoint(changed, offsets, step, abs(field()) or scale)

    def _by_adjoint(
        self, changed: list[tuple[Model, CoarseMesh]], offsets: list[int], step: float, size: float
    ) -> tuple[float, float]:
        """From the adjoint's prediction of the result in each changed model."""
        answers = [self.adjoints.nearby(model, coarse) for model, coarse in changed]
        values = np.array([[Solution(one)[self.result].value for one in each] for each in answers])
        (best, *by_others), (by_parabola, *_) = _slopes(offsets, values, step)
        # The result's own error is taken to change no faster than the value, of this size, does.
        own_error = self.estimate.error + _LEAST_RELATIVE_ERROR * abs(self.estimate.value)
        error = max(abs(best - by_others)) + abs(best - by_parabola) + own_error / size
        return best, _SAFETY * error + _ROUND_OFF * abs(values).max() / step

    def _by_finite_differences(
        self, field: Field, offsets: list[int], step: float
    ) -> tuple[float, float]:
        """From whole solves, at a tolerance tight enough to bear the division by the step."""
        tight = max(self.model.solve.tolerance * _WIDE_STEP, TIGHTEST)
        models = [self._changed(field, step * offset)[0] for offset in offsets]
        found = [solve_with(model, {"solve.tolerance": tight})[self.result] for model in models]
        best, by_parabola = _slopes(offsets, np.array([one.value for one in found]), step)
        return best, abs(best - by_parabola) + _SAFETY * sum(one.error for one in found) / step

    def _offsets(self, field: Field, reach: float) -> list[int]:
        """To both sides, unless the value is at an end of its range."""
        if field() + reach > field.rule.most:
            return [-3, -2, -1, 0]
        if field.rule.sign != "any" and field() - reach <= 0:
            if field.rule.kind in (units.LENGTH, units.RESISTANCE, units.WHOLE_RESISTANCE):
                raise InputError("is 0, and any more makes another kind of model.", field.path)
            return [0, 1, 2, 3]
        return [-2, -1, 1, 2]

    def _changed(self, field: Field, step: float) -> tuple[Model, CoarseMesh]:
        bare, old = bare_units(self.model), self.problem
        model = self.model.with_values({field.path: bare.bare(field() + step, field.rule.kind)})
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


def _kinks_and_steps(solution: Solution) -> tuple[set[str], set[str]]:
    """The variables over which some value may have a kink or a step, then a step alone."""
    fields, kinks, steps = model_fields(solution.model), set[str](), set[str]()
    degrees = solution.temperature.max.value - solution.temperature.min.value
    kelvin = degrees * bare_units(solution.model).conversion(units.TEMPERATURE)[0]
    for path, stated, _ in quantities(solution.model):
        field = fields[path]
        if field.rows is not None:
            gaps, rises = abs(np.diff(field.rows, axis=0)).T
            is_steep = (gaps < _STEEPEST_KINK * kelvin) & (rises > 0.1 * np.ptp(field.rows[:, 1]))
            may_kink, may_step = True, bool(is_steep.any() or not gaps.all())
        elif isinstance(stated, Formula):
            may_step = bool(_STEPS.search(stated.formula))
            may_kink = may_step or bool(_KINKS.search(stated.formula))
        else:  # nothing is known of a Python function
            may_kink = may_step = True
        kinks |= field.depends if may_kink else set()
        steps |= field.depends if may_step else set()
    return kinks, steps


def _slopes(offsets: list[int], values: Any, step: float) -> tuple[Any, Any]:
    """The slope at 0 of the cubic through four values, and of the parabola through three."""
    level = values - values[0]
    cubic, parabola = (np.polyfit(offsets[: n + 1], level[: n + 1], n)[-2] / step for n in (3, 2))
    return cubic, parabola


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
