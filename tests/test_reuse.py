"""What is kept from one solve must not change the next."""

from itertools import permutations

import numpy as np
from helpers import held

import femheat as fh
from femheat import reuse
from femheat.solution import solve_quietly


def plate(thickness, fixed, cooled, names="ab", **keys):
    return fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name=name, thickness=thickness) for name in names]),
        materials={
            name: fh.Material(conductivity=2 + i, density=900, specific_heat=900)
            for i, name in enumerate(dict.fromkeys(names))
        },
        boundaries=[*held(**{fixed: 50}), fh.Convection(on=cooled, h=9, ambient=0)],
        solve={"tolerance": 1e-2},
        **keys,
    )


def test_answers_are_the_same_with_and_without_reuse(monkeypatch):
    sides = permutations(["inner", "outer", "top"], 2)
    models = [plate(thickness, *pair) for pair in sides for thickness in (1.0, 1.05)]
    # Each has the joins of the one before, and differs from it in one other thing.
    for changes in (
        {"geometry.layers.1.thickness": 1.04},
        {"materials.a.generation": 30},
        {"contacts": [{"between": ["a", "b"], "resistance": 0.1}]},
        {"transient": {"initial": 0, "times": [0, 1e5]}},
    ):
        models += [plate(1, "top", "outer"), plate(1, "top", "outer").with_values(changes)]
    models += [plate(1, "top", "outer", names) for names in ("aba", "abb", "xyy")]
    reused = [solve_quietly(model).to_dict() for model in models]
    monkeypatch.setattr(reuse, "_MOST_CELLS", 0)
    assert reused == [solve_quietly(model).to_dict() for model in models]


def test_only_the_last_few_things_are_kept():
    make = reuse.reused(lambda cells: object())
    first = make(np.arange(3))
    assert make(np.arange(3)) is first
    for other in range(20):
        make(np.arange(3) + other + 1)
    assert make(np.arange(3)) is not first


def test_nothing_is_kept_for_a_large_mesh():
    make = reuse.reused(lambda cells: object())
    assert make(np.arange(1000)) is not make(np.arange(1000))
