"""The parts that each error bar is the sum of."""

import numpy as np
import pytest
from helpers import held, slab, solved

import femheat as fh

STEEL = {"conductivity": 45, "density": 7850, "specific_heat": 470}
HEATED = [fh.Convection(on="outer", h=500, ambient=200)]
RUN = {"initial": 20, "times": [60, 600]}
MODELS = {
    "fin": {
        "geometry": fh.AnnularFin(base_radius=0.02, tip_radius=0.05, base_thickness=0.004),
        "materials": {"fin": STEEL},
        "boundaries": [*held(base=100), fh.Convection(on=["top", "tip"], h=40, ambient=20)],
    },
    "layers in US units": {
        "geometry": slab(),
        "materials": {"slab": {"conductivity": {"formula": "1 + T/300"}}},
        "boundaries": held(inner=20) + HEATED,
        "temperature_unit": "degF",
        "output": {"units": "US"},
    },
    "modes": {"materials": {"slab": STEEL}, "transient": RUN},
    "steps": {
        "materials": {"slab": STEEL | {"conductivity": {"formula": "45 + T/9"}}},
        "transient": RUN,
    },
    "fronts": {
        "materials": {"slab": STEEL | {"melting": {"temperature": [50, 70], "latent_heat": 5e4}}},
        "transient": RUN,
    },
}


def solution_of(name, tolerance=1e-2):
    return solved(tolerance, **{"geometry": slab(), "boundaries": HEATED} | MODELS[name])


@pytest.mark.parametrize("name", MODELS)
def test_the_parts_add_up_to_every_bar_and_are_saved(name, tmp_path):
    solution = solution_of(name)
    assert set(solution.estimates) <= set(solution.budget)
    solution.save(tmp_path / "saved.femheat")
    again = fh.load_solution(tmp_path / "saved.femheat")
    for path, parts in solution.budget.items():
        assert list(parts) == ["space", "time", "quadrature", "iteration", "shape", "round-off"]
        assert all(np.all(part >= 0) for part in parts.values())
        assert sum(parts.values()) == pytest.approx(solution[path].error, rel=1e-9)
        for cause, part in parts.items():
            assert np.array_equal(again.budget[path][cause], part)


def test_a_steady_bar_has_no_part_in_time():
    parts = solution_of("fin").budget["heat_rates.base"]
    assert parts["time"] == 0
    assert parts["space"] > 0.99 * sum(parts.values())


def test_the_bar_of_a_lump_that_takes_steps_is_due_to_them():
    lump = solved(
        1e-3,
        geometry=slab(0.002),
        materials={"slab": STEEL | {"conductivity": 1e5}},
        boundaries=[fh.Radiation(on="outer", emissivity=0.8, ambient="20 degC")],
        transient={"initial": "900 degC", "times": [300]},
    )
    parts = lump.budget["temperature.max"]
    assert parts["time"] > 0.9 * sum(parts.values())


def test_a_fixed_mesh_has_no_budget():
    assert not fh.solve(fh.Model(**MODELS["fin"], solve={"fixed": {"order": 2}})).budget
