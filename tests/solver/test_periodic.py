"""Periodic boundaries, against waves and against bodies that are drawn twice."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved

import femheat as fh

SIDES = {"left": [[0, 0], [0, 1]], "right": [[1, 0], [1, 1]]}
ENDS = {"bottom": [[0, 0], [1, 0]], "top": [[0, 1], [1, 1]]}
WAVE = fh.Temperature(on="bottom", value={"formula": "sin(2*pi*x + 1)"})


def cell(*inserts):
    regions = [{"name": "a", "rectangle": [0, 0, 1, 1]}, *inserts]
    return fh.Section(coordinates="planar", regions=regions, edges=SIDES | ENDS)


@pytest.mark.parametrize("pair", [["left", "right"], ["right", "left"]])
@pytest.mark.parametrize("inserts", [[], [{"name": "b", "circle": [0.12, 0.3, 0.1]}]])
def test_a_wave_passes_through_sides_that_are_meshed_alike_or_not(inserts, pair):
    solution = solved(
        geometry=cell(*inserts),
        materials={name: {"conductivity": 2} for name in "ab"[: 1 + len(inserts)]},
        boundaries=[WAVE, *held(top=0), fh.Periodic(on=pair)],
        probes={"p": [1, 0.2]},
    )
    k = 2 * np.pi
    assert_holds(solution.probes.p, np.sin(1) * np.sinh(0.8 * k) / np.sinh(k))
    through = 2 * np.cos(1) * (np.cosh(k) - 1) / np.sinh(k)
    assert_holds(solution.heat_rates.right, through, within=1e-5)
    assert_holds(solution.heat_rates.left, -through, within=1e-5)


def test_a_tilted_laminate_conducts_as_if_it_had_no_sides():
    solution = solved(
        geometry=cell(),
        materials={"a": {"conductivity": [[3, 1], [1, 2]]}},
        boundaries=[*held(bottom=1, top=0), fh.Periodic(on=["left", "right"])],
    )
    assert_holds(solution.heat_rates.bottom, 2, within=1e-5)
    assert_holds(solution.heat_rates.left, 1, within=1e-5)


def test_the_place_of_the_seam_does_not_matter():
    def wall(start):
        stud = {"name": "b", "rectangle": [start, 0.3, start + 0.2, 0.7]}
        return solved(
            1e-4,
            geometry=cell(stud),
            materials={"a": {"conductivity": 1}, "b": {"conductivity": 30}},
            boundaries=[*held(bottom=1, top=0), fh.Periodic(on=["left", "right"])],
        ).heat_rates.bottom

    at_seam, centred = wall(0), wall(0.4)
    assert_holds(at_seam, centred.value, centred.error)


def test_a_wave_decays_in_a_body_that_repeats_both_ways():
    solution = solved(
        1e-4,
        geometry=cell(),
        materials={"a": {"conductivity": 1, "density": 1, "specific_heat": 1}},
        boundaries=[fh.Periodic(on=["left", "right"]), fh.Periodic(on=["top", "bottom"])],
        transient={"initial": {"formula": "sin(2*pi*(x + y) + 1)"}, "times": [0.01]},
        probes={"corner": [1, 1]},
    )
    assert_holds(solution.probes.corner, np.sin(1) * np.exp(-0.08 * np.pi**2))


@pytest.mark.parametrize(
    ("pair", "others", "words"),
    [
        (["inner"], [], "two boundaries"),
        (["inner", "top"], held(bottom=0), "parallel"),
        (["inner", "outer"], [*held(top=0), fh.Flux(on="outer", value=1)], "stand alone"),
        (["inner", "outer"], held(top={"formula": "x"}), "differs between"),
    ],
)
def test_what_cannot_repeat_is_refused(pair, others, words):
    with pytest.raises(fh.InputError, match=words):
        boundaries = [fh.Periodic(on=pair), *others]
        solved(geometry=slab(1), materials={"slab": {"conductivity": 1}}, boundaries=boundaries)
