"""`optimize_fin`: the profile that sheds most heat for its volume."""

import itertools
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from femheat.arrays import Floats
from femheat.errors import FemheatWarning, InputError, SolveError, warn_caller
from femheat.geometry.shapes.profiles import fin_span, fin_thickness
from femheat.model.conditions import Flux
from femheat.model.model import Model, bare_units, require_model
from femheat.model.node import shown
from femheat.solution import Solution, solve_quietly, warnings_of
from femheat.solver.progress import Progress, silence
from femheat.study.best_fin.family import AnyFin, Family, fin_of, fin_sizes
from femheat.study.best_fin.result import BestFin, heat_shed

_LIMITS = {"degree": 16, "max_iterations": 10_000}
_SEARCH_ORDER = 6
# The search's mesh is halved while its heat is further than this from the adaptive solve's.
_MISFIT, _MOST_HALVINGS = 1e-3, 2
_STEP = 1e-6
# The optimiser's first guess at the curvature is 1. Near its peak the heat is far flatter.
_SCALE = 30.0
_SETTLED = 1e-7  # the relative gain in heat at which the search ends


def optimize_fin(
    model: Model,
    *,
    base_thickness: Any = "fixed",
    tip_thickness: Any = "free",
    length: Any = "free",
    volume: Any = None,
    degree: int = 8,
    max_iterations: int = 100,
    progress: Progress | None = None,
) -> BestFin:
    """Find the smooth, thinning profile with which a fin sheds most heat for its volume.

    A fin that is colder than its surroundings takes up most. The search is local: it starts from
    the best straight taper, and from a few extreme shapes. The final figures are solved to the
    model's own tolerance.

    Parameters
    ----------
    model : a steady model of an annular or straight fin
    base_thickness : "fixed" as in the model, a length, or a pair with the least and the greatest
    tip_thickness : the same, or "free": down to a twentieth of the least base thickness, or to
        the model's own tip if that is thinner
    length : from base to tip: the same, or "free"
    volume : in m³ or with a unit; by default the model's
    degree : of the profile's polynomial; a higher one may bend more sharply
    max_iterations : of each search
    progress : called with what is being done
    """
    _check(model, degree=degree, max_iterations=max_iterations)
    model = model.with_values({"solve.fixed": None})
    family = Family.stated(model, (base_thickness, tip_thickness, length), volume, int(degree))
    search = _Search(model, int(max_iterations), progress or silence)

    tapers, bare = family.tapers(), bare_units(model)
    taper = search.best(tapers, fin_sizes(fin_of(model), bare), "taper")
    best = search.best(family, np.exp(taper.point[:3]), "profile")

    solutions = {"best": best.solution, "taper": taper.solution, "case": search.case}
    troubles = best.troubles + taper.troubles
    notes = [*troubles, *warnings_of(best.solution)]
    for name in ("taper", "case"):
        notes += [w.under(f"the {name}") for w in warnings_of(solutions[name]) if w not in notes]
    if dropped := [name for name in model.probes if name not in best.solution.model.probes]:
        notes.append(
            FemheatWarning(
                f"probes outside the new shape are left out: {', '.join(dropped)}.",
                code="probe-left-out",
            )
        )
    return BestFin(
        solutions,
        volume=family.volume,
        bounds=list(family.bounds_reached(best.point)),
        converged=not troubles and all(solution.converged for solution in solutions.values()),
        warnings=warn_caller(notes),
    )


def _check(model: Model, **counts: Any) -> None:
    require_model(model, "optimize_fin")
    fin_of(model)
    if model.transient:
        raise InputError("only a steady fin can be optimised. Remove this table.", "transient")
    if all(isinstance(one, Flux) for one in model.boundaries if "base" in one.on):
        raise InputError(
            "the base needs a temperature or a film. Without one, every profile sheds just the "
            "heat that is put in.",
            "boundaries",
        )
    for name, count in counts.items():
        if isinstance(count, bool) or count not in range(1, _LIMITS[name] + 1):
            reason = f"must be a whole number from 1 to {_LIMITS[name]}, not {shown(count)}."
            raise InputError(reason, name)


class _Peak(NamedTuple):
    heat: float
    point: Floats
    stop: str  # why the climb ended before it had settled, if it did


class _Found(NamedTuple):
    point: Floats
    solution: Solution
    troubles: list[FemheatWarning]


class _Search:
    """Climbs on a mesh that only stretches with the fin, so that differences are smooth."""

    def __init__(self, model: Model, max_iterations: int, progress: Progress) -> None:
        self.model, self.max_iterations, self.progress = model, max_iterations, progress
        self.trials = itertools.count(1)
        progress("solving the case", None)
        self.case = solve_quietly(model.with_values({"probes": None}))
        shed = heat_shed(self.case)
        if shed.value is None or abs(shed.value) <= shed.error:
            amount = "unbounded" if shed.value is None else "no"
            reason = f"the fin sheds {amount} heat, so no profile is best. Check the temperatures."
            raise InputError(reason, "boundaries")
        self.unit_heat: float = shed.value

    def best(self, family: Family, sizes: Floats, what: str) -> _Found:
        """The best fin of a family, sought from about these sizes and solved to the tolerance."""
        starts = family.starts(sizes)
        if not family.has_choice():
            return _Found(starts[0], self._solve_final(family, starts[0]), [])
        for halvings in range(_MOST_HALVINGS + 1):
            peaks = [self._climb(family, start, halvings, what) for start in starts]
            heat, point, _ = max(peaks, key=lambda peak: peak.heat)
            stop = next((peak.stop for peak in peaks if peak.stop), "")
            starts, solution = [point], self._solve_final(family, point)
            shed = heat_shed(solution)
            gap = abs(heat * self.unit_heat - shed.value) - shed.error
            misfit = gap / abs(shed.value)
            if misfit <= _MISFIT or stop:
                break
        else:
            stop = f"its finest mesh misjudges the heat by {misfit:.1%}"
        trouble = FemheatWarning(
            f"the search for the best {what} stopped early: {stop}. A better one may exist.",
            code="search-unsettled",
        )
        return _Found(point, solution, [trouble] if stop else [])

    def _climb(self, family: Family, start: Floats, halvings: int, what: str) -> _Peak:
        from scipy.optimize import approx_fprime, minimize

        low, high = family.corners
        free = high > low

        def whole(values: Any) -> Floats:
            point = start.copy()
            point[free] = values
            return point

        @cache
        def heat(*values: float) -> float:
            self.progress(f"seeking the best {what}: trial {next(self.trials)}", None)
            return self._heat(family.fin_at(whole(values)), halvings)

        def loss(values: Floats) -> float:
            return -_SCALE * heat(*values) / abs(heat(*start[free]))

        def slopes(values: Floats) -> Any:
            return approx_fprime(values, loss, np.where(values + _STEP > high[free], -_STEP, _STEP))

        descents = family.descents()
        descents = descents[descents[:, free].any(axis=1)]
        constraints: list[dict[str, Any]] = [
            {"type": "eq", "fun": lambda values: family.excess(whole(values))}
        ]
        if len(descents):
            constraints.append({"type": "ineq", "fun": lambda values: descents @ whole(values)})
        outcome = minimize(
            loss,
            start[free],
            jac=slopes,
            method="SLSQP",
            bounds=np.column_stack([low, high])[free],
            constraints=constraints,
            options={"maxiter": self.max_iterations, "ftol": _SCALE * _SETTLED},
        )
        found = min(family.fitted(whole(outcome.x)), start, key=lambda point: loss(point[free]))
        return _Peak(heat(*found[free]), found, "" if outcome.success else outcome.message.lower())

    def _heat(self, fin: AnyFin, halvings: int) -> float:
        """What a fin sheds on the search's mesh, over what the case's own fin sheds."""
        fixed = {"order": _SEARCH_ORDER, "refinements": halvings}
        solution = self._solve({"geometry": fin, "probes": None, "solve.fixed": fixed})
        return float(heat_shed(solution)) / self.unit_heat

    def _solve_final(self, family: Family, point: Floats) -> Solution:
        self.progress("solving to the tolerance", None)
        fin = family.fin_at(point, final=True)
        return self._solve({"geometry": fin, "probes": self._probes_in(fin)})

    def _solve(self, changes: dict[str, Any]) -> Solution:
        hint = "This is a fin that the search tried: narrow the limits on its length or thickness."
        try:
            return solve_quietly(self.model.with_values(changes))
        except InputError as problem:
            raise InputError(f"{problem.reason} {hint}", problem.path) from None
        except SolveError as problem:
            raise SolveError(f"{problem} {hint}") from None

    def _probes_in(self, fin: AnyFin) -> dict[str, Any] | None:
        bare, kept = bare_units(self.model), {}
        thickness, (start, end) = fin_thickness(fin, bare), fin_span(fin, bare)
        for name, point in self.model.probes.items():
            along, across = map(bare.metres, point)
            share = (along - start) / (end - start)
            half = thickness(np.clip([share], 0, 1))[0] / 2
            if -1e-12 <= share <= 1 + 1e-12 and abs(across) <= half * (1 + 1e-12):
                kept[name] = point
        return kept or None
