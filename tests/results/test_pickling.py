"""Solutions pass between processes, whatever their equations hold."""

import copy
import pickle
import threading
from pathlib import Path

import pytest

import femheat as fh

GEOMETRIES = Path(__file__).parents[2] / "geometries"


@pytest.mark.parametrize(
    "name", ["finned_tube", "jacketed_tank", "quenched_ball", "steam_line_in_wind", "wall_corner"]
)
def test_a_pickled_solution_gives_the_same_results(name):
    lock = threading.Lock()  # as a progress bar holds
    model = fh.load(GEOMETRIES / f"{name}.toml")
    solution = fh.solve(model, 1e-2, progress=lambda *_: lock.locked())
    again = pickle.loads(pickle.dumps(solution))
    assert again.to_dict() == solution.to_dict()
    assert (again.to_skfem().temperature == solution.to_skfem().temperature).all()


def test_copies_are_shallow_or_deep_as_asked():
    solution = fh.solve(fh.load(GEOMETRIES / "composite_wall.toml"))
    assert copy.copy(solution).warnings is solution.warnings
    assert copy.deepcopy(solution).warnings is not solution.warnings
