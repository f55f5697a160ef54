"""`solve`, and the `Solution` that it gives: the front over the solver, results and output."""

from __future__ import annotations

import copy
import pickle
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from femheat.adaptivity.run import coarse_mesh_for, solve_problem
from femheat.arrays import Floats
from femheat.couplings import unit_responses
from femheat.errors import FemheatWarning, InputError, SolveError, suggest, warn_caller
from femheat.files import PathLike
from femheat.model.checks import likely_slips
from femheat.model.model import Model, model_fields, require_model, with_tolerance
from femheat.physics.doubtful_setups import doubtful_setups
from femheat.physics.problem import Problem
from femheat.results.derived.bridge import Bridge
from femheat.results.derived.collect import collect
from femheat.results.estimate import Estimate
from femheat.results.field import Field, in_metres
from femheat.results.record import Record
from femheat.results.results import Results
from femheat.results.skfem_field import SkfemField
from femheat.solver.answer import Answer
from femheat.solver.progress import Progress, silence
from femheat.text import units

if TYPE_CHECKING:
    import pandas as pd
    import pyvista as pv

_Tell = Callable[[Iterable[FemheatWarning]], None]
Outside = Literal["refuse", "nan"]


class _Unstated(str):
    """A default that reads as it did in the first release, yet differs from the same word given."""


_UNSTATED_KIND = _Unstated("temperature")


class _WithClosures(dict[str, Any]):
    """A solution's attributes. Its equations hold closures, which `pickle` alone would refuse."""

    def __reduce__(self) -> tuple[Any, ...]:
        import cloudpickle

        return pickle.loads, (cloudpickle.dumps(dict(self)),)

    def __deepcopy__(self, memo: dict[int, Any]) -> dict[str, Any]:
        return copy.deepcopy(dict(self), memo)


def solve(
    model: Model, tolerance: float | None = None, *, progress: Progress | None = None
) -> Solution:
    """Solve a model, refining until every reported value is inside the tolerance.

    A `tolerance` given here replaces the model's own, and its fixed mesh. `progress` is called
    with what is being done and, in a transient, a fraction that only rises.

    Raises `InputError` for a model that is refused, and `SolveError` if there is no solution. A
    tolerance that cannot be reached raises nothing: see `Solution.converged`.
    """
    require_model(model, "solve")
    told: list[str] = []

    def tell(found: Iterable[FemheatWarning]) -> None:
        told.extend(warn_caller(warning for warning in found if str(warning) not in told))

    solution = _solved(with_tolerance(model, tolerance), progress or silence, tell)
    tell(warnings_of(solution))
    return solution


def solve_quietly(
    model: Model, tolerance: float | None = None, progress: Progress | None = None
) -> Solution:
    """`solve` with no warning issued, for studies, which pass on some of `warnings_of` it."""
    return _solved(with_tolerance(model, tolerance), progress or silence, lambda _: None)


def _solved(model: Model, progress: Progress, tell: _Tell) -> Solution:
    with suppress(MemoryError):  # raised below, so that no traceback holds on to the arrays
        return Solution(_answer(model, progress, tell))
    raise SolveError(
        "there is not enough memory for this model. Use larger cells, a lower order or a "
        "looser tolerance, or close other programs."
    )


def _answer(model: Model, progress: Progress, tell: _Tell) -> Answer:
    """Each slip in the input is told as soon as it is known, as the solve may be long."""
    tell(likely_slips(model, model_fields(model)))
    bridge = Bridge(model) if model.thermal_bridge else None
    coarse = coarse_mesh_for(model, progress)
    tell(coarse.warnings)
    problem = Problem(model, coarse)
    tell(doubtful_setups(problem))
    answer = solve_problem(problem, progress)
    if bridge:
        answer = replace(answer, responses=list(unit_responses(bridge, answer, progress)))
    return answer


def load_solution(path: PathLike) -> Solution:
    """Open a solution that `Solution.save` wrote to a .femheat file, with its model and fields."""
    from femheat.archive.whole import read_solution

    return Solution(read_solution(path))


class Solution:
    """A solved model. It has an attribute for each key of its JSON, and the fields behind them.

    In a transient, each estimate and each field value has a first axis over `times`.
    """

    format: int
    converged: bool
    unknowns: int
    warnings: list[str]
    times: Floats | None
    heat_rates: Record
    generation: Estimate
    imbalance: float
    probes: Record
    temperature: Record
    surfaces: Record
    interfaces: Record
    fin: Record
    fluids: Record
    liquid_fraction: Record
    regions: Record
    resistances: Record
    energy: Record
    periodic: Record
    air: Record
    flows: Record
    cavities: Record
    materials: Record
    thermal_bridge: Record

    def __init__(self, answer: Answer | Results) -> None:
        self._answer = answer if isinstance(answer, Answer) else None  # a saved one has none
        self._results = collect(answer) if isinstance(answer, Answer) else answer
        self.model: Model = self._results.model
        # A group of results that does not apply to this model is empty.
        groups = [name for name, kind in Solution.__annotations__.items() if kind == "Record"]
        absent = {"times": None} | dict.fromkeys(groups, Record({}))
        # A saved solution's keys come from a file, so none may hide a method.
        found = {key: one for key, one in self._results.record.items() if not hasattr(self, key)}
        vars(self).update(absent | found)

    def __getstate__(self) -> dict[str, Any]:
        return _WithClosures(vars(self))

    @property
    def estimates(self) -> Record:
        """Every estimate by its path, such as `heat_rates.base`."""
        return self._results.estimates

    @property
    def budget(self) -> Record:
        """By each result's path: the parts that its error bar is the sum of.

        They are "space", "time", "quadrature", "iteration", "shape" and "round-off", in the
        result's unit. A fixed mesh has no bars, and so no budget.
        """
        return self._results.budget

    @property
    def peaks(self) -> Record:
        """Over a whole transient: each result's `lowest` and `highest`, and when they are."""
        return self._results.whole_run.peaks if self.model.transient else Record({})

    def __getitem__(self, path: str) -> Estimate:
        """The estimate at a path."""
        is_peak = str(path).startswith("peaks.") and self.model.transient
        known = self._results.with_peaks if is_peak else self.estimates
        if path not in known:
            raise InputError(f"there is no result {path!r}. {suggest(str(path), known)}")
        estimate: Estimate = known[path]
        return estimate

    def to_dict(self) -> dict[str, Any]:
        """The results as `femheat run --json` prints them."""
        return self._results.to_dict()

    def temperature_at(
        self, points: Any, time: float | str | None = None, outside: Outside = "refuse"
    ) -> Any:
        """The temperature at one point or at an array (..., 2 or 3) of them, in the model's units.

        These values follow the tolerance but carry no bar: name a probe for that.
        """
        return self._at(Field.temperature, (), points, time, outside)

    def heat_flux_at(
        self, points: Any, time: float | str | None = None, outside: Outside = "refuse"
    ) -> Any:
        """The heat flux vector in W/m². It is less exact than the temperature, with no bar."""
        return self._at(Field.heat_flux, (len(self.model.geometry._axes),), points, time, outside)

    def along(
        self, start: Any, end: Any, count: int = 101, time: float | str | None = None
    ) -> pd.DataFrame:
        """Temperature and heat flux along a straight line, at the last time unless one is given.

        Where the line leaves the body, they are NaN.
        """
        import pandas as pd

        problem = self._results.fields[0].problem
        first, last = problem.bare.bare(in_metres(problem, [start, end]), units.LENGTH)
        points = np.linspace(first, last, count)
        row = self._results.time_index(time) if self.model.transient else 0
        when = None if self.times is None else self.times[row]
        flux = self.heat_flux_at(points, when, "nan")
        axes = self.model.geometry._axes
        return pd.DataFrame(
            {
                "distance": np.linalg.norm(points - first, axis=1),
                **dict(zip(axes, points.T, strict=True)),
                "temperature": self.temperature_at(points, when, "nan"),
                **{f"heat_flux_{axis}": part for axis, part in zip(axes, flux.T, strict=True)},
            }
        )

    def history(self, *, continuous: bool = False) -> pd.DataFrame:
        """A transient's results: `time` in seconds, and a column for each path and its `.error`.

        With `continuous`, the rows start at t = 0 and follow the run between its reported times.
        """
        from femheat.output.history import history

        return history(self._results, continuous)

    def plot(
        self,
        path: PathLike | None = None,
        kind: str = _UNSTATED_KIND,
        time: float | str | None = None,
        *,
        window: Sequence[Any] | None = None,
        range: Sequence[Any] | None = None,
        levels: int | Sequence[Any] | None = None,
        colormap: str | None = None,
        size: Sequence[Any] | None = None,
        mark: Any = None,
        planes: str | Sequence[str] | None = None,
        eye: Sequence[float] | None = None,
    ) -> Any:
        """Draw a picture, and return the matplotlib figure or the PyVista plotter that holds it.

        Any body has the kinds "temperature", "heat_flux" and "mesh", and a transient "history".
        A section also has "revolved" and "profile", and a volume "cut", "slices" and "isosurfaces".
        With no kind, a body that varies one way gets its profile, and any other its temperature.

        The picture goes to a .png, .jpg, .svg or .pdf file or, with no path, to a window or a
        notebook. It shows the last time unless another is given. Bare numbers are in the model's
        units.

        `window=(x0, y0, x1, y1)` zooms in on a section. `range=(low, high)` sets the ends of the
        scale, `levels` lists the isotherms or limits their number, and `colormap` names one of
        matplotlib's. `size` is a width and a height, in pixels or with units. `mark` lists
        temperatures, "coldest" and "hottest". In a volume, `planes` such as "x = 20" are where
        it is cut, and `eye` is the direction that it is seen from.
        """
        from femheat.output.pictures.plotting import plot

        look: dict[str, Any] = {"range": range, "levels": levels, "colormap": colormap}
        look |= {"size": size, "mark": mark, "window": window, "planes": planes, "eye": eye}
        return plot(self._results, path, None if kind is _UNSTATED_KIND else kind, time, **look)

    def animate(self, path: PathLike, kind: str = "temperature", **options: Any) -> None:
        """Write a .gif of a transient's temperature at the reported times, as `plot` draws it."""
        from femheat.output.pictures.charts import check_output

        check_output(path, (".gif",))
        self.plot(path, kind, **options)

    def to_pyvista(self, time: float | str | None = None) -> pv.UnstructuredGrid:
        """`temperature`, `heat_flux` and `region` on Lagrange cells, at a time or the last."""
        from femheat.output.saving.lagrange import Nodes

        return Nodes(self._results, time).to_pyvista()

    def to_skfem(self, time: float | str | None = None) -> SkfemField:
        """The temperature on a scikit-fem basis, in metres and kelvin, at a time or the last."""
        return SkfemField(self._results.field_at(time))

    def save(self, path: PathLike, time: float | str | None = None) -> None:
        """Write the fields (.vtu, .pvd, .vtk, .xdmf, .msh, .med) or the results (.json, .csv).

        A .femheat file holds the whole solution, for `load_solution`.
        """
        from femheat.archive.whole import write_solution
        from femheat.output.saving.export import save

        if Path(path).suffix.lower() != ".femheat":
            save(self._results, path, time)
        elif time is None:
            write_solution(self._results, path)
        else:
            raise InputError("holds every time. Leave the time out.", file=str(path))

    def report(self, path: PathLike) -> None:
        """Write one self-contained .html page with the inputs, the results and the pictures."""
        from femheat.output.saving.report import write_report

        write_report(self._results, path)

    def _at(
        self,
        read: Callable[..., Floats],
        width: tuple[int, ...],
        points: Any,
        time: Any,
        outside: str,
    ) -> Any:
        if outside not in ("refuse", "nan"):
            raise InputError('must be "refuse" or "nan".', "outside")
        results, problem = self._results, self._results.fields[0].problem
        metres = in_metres(problem, points)
        flat = metres.reshape(-1, problem.coarse.dim)
        inside, cells, places = results.locate(flat)
        if outside == "refuse" and not inside.all():
            raise InputError(problem.outside(flat[~inside][0]))
        every = self.model.transient is not None and time is None
        fields = results.fields if every else [results.field_at(time)]
        values = np.full((len(fields), len(flat), *width), np.nan)
        values[:, inside] = [read(field, cells, places) for field in fields]
        values = values.reshape(len(fields), *metres.shape[:-1], *width)
        return values if every else values[0]

    def __str__(self) -> str:
        from femheat.output.summary import as_text

        return as_text(self._results)

    __repr__ = __str__

    def _repr_html_(self) -> str:
        from femheat.output.summary import as_html

        return as_html(self._results)


# Functions, not methods, since every plain attribute of a solution is a promise to users.


def answer_of(solution: Solution) -> Answer:
    """What the solver gave, from which the results were read."""
    assert solution._answer is not None
    return solution._answer


def results_of(solution: Solution) -> Results:
    """What tables, pictures and files are made from."""
    return solution._results


def warnings_of(solution: Solution) -> Sequence[FemheatWarning]:
    """The warnings whose texts are in `Solution.warnings`, for a study to pass on."""
    return solution._results.warnings


def largest_heat_rate(solution: Solution) -> str:
    """The path of the result that a study follows by default."""

    def size(name: str) -> float:
        rates = np.nan_to_num(np.asarray(solution.heat_rates[name].value, dtype=float))
        # Of two that balance, the one into the body counts as larger.
        return float(np.maximum(rates, -0.99 * rates).max())

    name = max(solution.heat_rates, key=size, default=None)
    return "temperature.max" if name is None else f"heat_rates.{name}"
