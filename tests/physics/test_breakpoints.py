"""Each coefficient's jumps and kinks, however it is spelt."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved

import femheat as fh
from femheat.geometry import build_mesh
from femheat.physics.problem import Problem


def coefficient(key, **material):
    model = fh.Model(
        temperature_unit="K",
        geometry=slab(1),
        materials={"slab": {"conductivity": 1} | material},
        boundaries=held(inner=300, outer=400),
    )
    return Problem(model, build_mesh(model)).coefficients[f"materials.slab.{key}"]


@pytest.mark.parametrize(
    "material",
    [
        {"conductivity": {"formula": "1 + (T ≥ 337)"}},
        {"conductivity": {"formula": "T/100 + 0.01*sign(T - 337)"}},
        {"conductivity": {"formula": "1 + x*step(T - 337)"}},
        {"conductivity": {"table": [[200, 1], [337, 1], [337, 2], [500, 2]]}},
        {"conductivity": lambda T: 1 if T < 337 else 2},
        {"melting": {"temperature": 337, "latent_heat": 1e5, "conductivity": 2}},
    ],
)
def test_a_jump_over_temperature(material):
    k = coefficient("conductivity", **material)
    assert "T" in k.depends
    assert k.breakpoints("T", 300, 400).jumps == pytest.approx([337], abs=1e-9)
    assert not k.breakpoints("T", 340, 400).has_step


@pytest.mark.parametrize(
    ("formula", "kinks", "has_step"),
    [
        ("1 + exp(T/100)", [], False),
        ("1 + abs(T - 337)", [337], False),
        ("1 + max(0, min(1, T - 337))", [337, 338], True),
        ("2 + tanh(T - 337)", None, True),
    ],
)
def test_kinks_and_narrow_ramps(formula, kinks, has_step):
    found = coefficient("conductivity", conductivity={"formula": formula}).breakpoints(
        "T", 300, 400
    )
    assert not len(found.jumps)
    assert found.has_step == has_step
    assert kinks is None or found.kinks == pytest.approx(kinks, abs=1e-4)


def test_a_melting_range_bends_the_conductivity_and_steps_the_capacity():
    melting = {"temperature": [320, 350], "latent_heat": 1e5, "conductivity": 2}
    k, heat = (
        coefficient(key, melting=melting, specific_heat=1000).breakpoints("T", 300, 400)
        for key in ("conductivity", "specific_heat")
    )
    assert (list(k.kinks), k.has_step, list(heat.jumps)) == ([320, 350], False, [320, 350])


def test_a_jump_over_one_coordinate():
    source = coefficient("generation", generation={"formula": "sin(x) + (y > 0.3)"})
    assert source.breakpoints("y", 0, 1).jumps == pytest.approx([0.3], abs=1e-12)
    assert not source.breakpoints("x", 0, 1).has_step


@pytest.mark.parametrize(
    "material",
    [
        {"conductivity": {"formula": "where(T < 0, 1, 0.25)"}},
        {"conductivity": 1, "melting": {"temperature": 0, "latent_heat": 1, "conductivity": 0.25}},
    ],
)
def test_a_curved_steady_front_that_meets_the_films(material):
    """Kirchhoff's potential is the harmonic function 10 exp(x) cos(y) - 15."""

    def exact(x, y):
        potential = 10 * np.exp(x) * np.cos(y) - 15
        return np.where(potential < 0, potential, 4 * potential)

    solution = solved(
        1e-3,
        geometry=slab(1),
        materials={"slab": material},
        boundaries=[
            fh.Convection(on="bottom", h=5, ambient=exact),
            fh.Convection(on="outer", h=5, ambient=lambda y: exact(1, y) + 2 * np.e * np.cos(y)),
            fh.Flux(on="inner", value=lambda y: -10 * np.cos(y)),
            fh.Flux(on="top", value=lambda x: -10 * np.exp(x) * np.sin(1)),
        ],
        probes={"near": [0.54, 0.5]},
    )
    x = (np.arange(100_000) + 0.5) / 100_000
    assert_holds(solution.probes.near, exact(0.54, 0.5))
    assert_holds(solution.heat_rates.outer, 10 * np.e * np.sin(1))
    assert_holds(solution.surfaces.bottom.mean, exact(x, 0).mean(), doubt=1e-8)


def test_a_steady_wall_counts_the_shift_of_a_sharp_melting_point():
    melting = {"temperature": 0, "latent_heat": 1, "conductivity": 4}
    materials = {"slab": {"conductivity": 1, "melting": melting}}
    solution = solved(geometry=slab(1), materials=materials, boundaries=held(inner=1, outer=-1))
    assert_holds(solution.heat_rates.inner, 5)
