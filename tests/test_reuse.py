"""What is kept from one solve must not change the next."""

import numpy as np
from helpers import held, slab

import femheat as fh
from femheat import reuse


def plate(thickness, fixed, cooled):
    return fh.Model(
        geometry=slab(thickness),
        materials={"slab": fh.Material(conductivity=2)},
        boundaries=[*held(**{fixed: 50}), fh.Convection(on=cooled, h=9, ambient=0)],
        solve={"tolerance": 1e-3},
    )


def test_answers_are_the_same_with_and_without_reuse(monkeypatch):
    sides = ("inner", "outer"), ("outer", "inner"), ("inner", "top"), ("top", "inner")
    models = [plate(thickness, *pair) for pair in sides for thickness in (1.0, 1.1)]
    reused = [fh.solve(model).to_dict() for model in models]
    monkeypatch.setattr(reuse, "_MOST_CELLS", 0)
    assert reused == [fh.solve(model).to_dict() for model in models]


def test_only_the_last_few_things_are_kept():
    make = reuse.reused(lambda cells: object())
    first = make(np.arange(3))
    assert make(np.arange(3)) is first
    for other in range(20):
        make(np.arange(3) + other + 1)
    assert make(np.arange(3)) is not first
