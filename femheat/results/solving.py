"""`solve`: from a model to its solution."""

from femheat.model.model import Model, require_model, with_tolerance
from femheat.results.bridge import Bridge
from femheat.results.solution import Solution
from femheat.results.text import warn_caller
from femheat.solver.answer import Progress, silence
from femheat.solver.run import run


def solve(
    model: Model, tolerance: float | None = None, *, progress: Progress | None = None
) -> Solution:
    """Solve a model, refining until every reported value is inside the tolerance.

    A `tolerance` given here replaces the model's own, and its fixed mesh. `progress` is called
    with what is being done and, in a transient, the fraction of the simulated time.

    Raises `InputError` for a model that is refused, and `SolveError` if there is no solution. A
    tolerance that cannot be reached raises nothing: see `Solution.converged`.
    """
    solution = solve_quietly(model, tolerance, progress)
    warn_caller(solution.warnings)
    return solution


def solve_quietly(
    model: Model, tolerance: float | None = None, progress: Progress | None = None
) -> Solution:
    """`solve`, for callers that pass the solution's warnings on in their own way."""
    require_model(model, "solve")
    model = with_tolerance(model, tolerance)
    if model.thermal_bridge:
        Bridge(model)
    return Solution(run(model, progress or silence))
