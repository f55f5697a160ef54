"""`solve`: from a model to its solution."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

from femheat.adaptivity.run import run
from femheat.geometry import file_listener
from femheat.model.checks import likely_slips
from femheat.model.model import Model, model_fields, require_model, with_tolerance
from femheat.results.bridge import Bridge
from femheat.results.solution import Solution
from femheat.results.text import warn_caller
from femheat.solver.answer import Progress, silence


def solve(
    model: Model, tolerance: float | None = None, *, progress: Progress | None = None
) -> Solution:
    """Solve a model, refining until every reported value is inside the tolerance.

    A `tolerance` given here replaces the model's own, and its fixed mesh. `progress` is called
    with what is being done and, in a transient, the fraction of the simulated time.

    Raises `InputError` for a model that is refused, and `SolveError` if there is no solution. A
    tolerance that cannot be reached raises nothing: see `Solution.converged`.
    """
    require_model(model, "solve")
    told: set[str] = set()

    def warn_once(texts: Iterable[str]) -> None:
        fresh = [text for text in texts if text not in told]
        told.update(fresh)
        warn_caller(fresh)

    with slips_told(model, warn_once):
        solution = solve_quietly(model, tolerance, progress)
    warn_once(solution.warnings)
    return solution


@contextmanager
def slips_told(model: Model, warn: Callable[[Iterable[str]], None]) -> Iterator[None]:
    """Warn of likely slips at once, and of a geometry file's faults when the block reads it.

    A solution lists these again, so `warn` should pass over what it has already told.
    """
    warn(likely_slips(model, model_fields(model)))
    token = file_listener.set(warn)
    try:
        yield
    finally:
        file_listener.reset(token)


def solve_quietly(
    model: Model, tolerance: float | None = None, progress: Progress | None = None
) -> Solution:
    """`solve`, for callers that pass the solution's warnings on in their own way."""
    model = with_tolerance(model, tolerance)
    if model.thermal_bridge:
        Bridge(model)
    return Solution(run(model, progress or silence))
