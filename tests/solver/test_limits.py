"""What a user is told when a fixed mesh is too coarse, or the memory too small."""

from dataclasses import replace

import pytest
from helpers import assert_holds, held, slab

import femheat as fh
from femheat.adaptivity import steady
from femheat.linalg import factorisation
from femheat.solution import solve_quietly


def quenched(size, **material):
    return fh.Model(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=1, density=1, specific_heat=1, **material)},
        boundaries=[fh.Convection(on="inner", h=1e3, ambient=0)],
        transient=fh.Transient(initial=100, times=[1e-3]),
        solve={"fixed": {"order": 2, "size": size}},
    )


@pytest.mark.parametrize(
    ("model", "is_told"),
    [(quenched(0.5), True), (quenched(0.03), False), (quenched(0.5, generation=1e6), False)],
)
def test_a_fixed_mesh_that_breaks_the_maximum_principle_says_so(model, is_told):
    assert any("maximum principle" in text for text in solve_quietly(model).warnings) == is_told


FIN = fh.Model(
    geometry=slab(1),
    materials={"slab": fh.Material(conductivity=1)},
    boundaries=[*held(inner=1), fh.Convection(on="top", h=50, ambient=0)],
)


@pytest.mark.parametrize(
    "failure",
    [
        MemoryError(),
        SystemError("gstrf was called with invalid arguments"),
        RuntimeError("SUPERLU_MALLOC fails for buf in intCalloc()"),
    ],
)
def test_lack_of_memory_is_a_clear_error(monkeypatch, failure):
    def fail(*_, **__):
        raise failure

    monkeypatch.setattr(factorisation, "splu", fail)
    with pytest.raises(fh.SolveError, match="memory"):
        fh.solve(FIN.with_values({"solve.fixed": {"order": 2, "size": 0.02}}))


def test_lack_of_memory_on_a_finer_mesh_leaves_the_best_result(monkeypatch):
    exact, assess, calls = solve_quietly(FIN, 1e-7).heat_rates["inner"], steady.Steady.__call__, []

    def once(*arguments):
        if calls:
            raise MemoryError
        calls.append(assess(*arguments))
        return replace(calls[0], again=True)

    monkeypatch.setattr(steady.Steady, "__call__", once)
    solution = solve_quietly(FIN, 1e-10)
    assert "memory" in solution.warnings[-1]
    assert_holds(solution.heat_rates["inner"], exact.value, exact.error)
