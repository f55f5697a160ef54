"""Periodic boundaries, against waves and against bodies that are drawn twice."""

from functools import cache

import meshio
import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved

import femheat as fh
from femheat.geometry import build_mesh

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


@pytest.mark.parametrize("rounding", [3e-8, 1e-5])
def test_rounded_coordinates_in_a_mesh_file_make_no_slivers(rounding, tmp_path):
    points = np.array([[x, y, 0] for y in (0, 0.3, 1) for x in (0, 0.5, 1)])
    points[5, 1] += rounding
    quads = [[first, first + 1, first + 4, first + 3] for first in (0, 1, 3, 4)]
    lines = [[0, 3], [3, 6], [2, 5], [5, 8], [0, 1], [1, 2], [6, 7], [7, 8]]
    tags = [np.repeat([1, 2, 3, 4], 2), np.full(4, 5)]
    names = {name: [tag, 1] for tag, name in enumerate(SIDES | ENDS, 1)} | {"a": [5, 2]}
    meshio.Mesh(
        points,
        [("line", lines), ("quad", quads)],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data=names,
    ).write(tmp_path / "cell.msh", "gmsh22", binary=False)
    solution = solved(
        1e-7,
        geometry=fh.Mesh(file=tmp_path / "cell.msh", coordinates="planar"),
        materials={"a": {"conductivity": 2}},
        boundaries=[WAVE, *held(top=0), fh.Periodic(on=["left", "right"])],
    )
    assert len(build_mesh(solution.model).cells) == 4
    assert_holds(solution.heat_rates.right, 2 * np.cos(1) * np.tanh(np.pi), within=1e-6)


def test_a_tilted_laminate_conducts_as_if_it_had_no_sides():
    solution = solved(
        geometry=cell(),
        materials={"a": {"conductivity": [[3, 1], [1, 2]]}},
        boundaries=[*held(bottom=1, top=0), fh.Periodic(on=["left", "right"])],
    )
    assert_holds(solution.heat_rates.bottom, 2, within=1e-5)
    assert_holds(solution.heat_rates.left, 1, within=1e-5)


def wrapped(low, high, shift):
    """The one or two pieces of an interval, in a unit cell that starts at `shift`."""
    start = round((low - shift) % 1, 12)
    end = round(start + high - low, 12)
    return [(start, end)] if end <= 1 else [(start, 1), (0, end - 1)]


def tiled(boxes, shift, both_ways=False):
    """The regions of a pattern of boxes in a, and its periodic sides."""
    regions = [
        {"name": name, "rectangle": [left, low, right, high]}
        for name, (x0, y0, x1, y1) in boxes
        for left, right in wrapped(x0, x1, shift[0])
        for low, high in wrapped(y0, y1, shift[1])
    ]
    pairs = [["left", "right"], ["top", "bottom"]][: 1 + both_ways]
    return regions, [fh.Periodic(on=pair) for pair in pairs]


def assert_alike(solution, other):
    assert list(solution.interfaces) == list(other.interfaces)
    paths = ["temperature.max", "temperature.min", "heat_rates.bottom", "heat_rates.top"]
    paths += [f"regions.{name}.mean" for name in other.regions]
    paths += [f"interfaces.{n}.{key}" for n in other.interfaces for key in ("heat_rate", "mean")]
    for path in paths:
        assert_holds(solution[path], other[path].value, other[path].error + 1e-12)
    assert solution.imbalance < 1e-9


STUD = [("b", (0.3, 0.0, 0.5, 0.6)), ("c", (0.5, 0.4, 0.8, 0.7))]
JOINTS = {
    "none": [],
    "stud": [fh.Contact(between=["a", "b"], resistance="0.3 K/W")],
    "all": [fh.Contact(between=list(pair), resistance=0.2) for pair in ("ab", "ac", "bc")],
}


@cache
def studs(joints, shift):
    regions, seam = tiled(STUD, (shift, 0))
    return solved(
        1e-3,
        geometry=cell(*regions),
        materials={
            "a": {"conductivity": [[2, 0.5], [0.5, 1]]},
            "b": {"conductivity": 30},
            "c": {"conductivity": 0.2, "generation": 5},
        },
        contacts=JOINTS[joints],
        boundaries=[*held(bottom=1), fh.Convection(on="top", h=5, ambient=0), *seam],
    )


@pytest.mark.parametrize("shift", [0.3, 0.4, 0.5])
@pytest.mark.parametrize("joints", JOINTS)
def test_interfaces_contacts_and_corners_may_lie_on_the_seam_or_cross_it(joints, shift):
    solution = studs(joints, shift)
    assert_alike(solution, studs(joints, 0))
    assert solution.heat_rates.left.value == pytest.approx(-solution.heat_rates.right.value)


@pytest.mark.parametrize("resistance", [0, 1e-12, 0.5])
def test_two_layers_also_meet_across_the_seam(resistance):
    layers = [fh.Layer(name=name, thickness=0.5) for name in "ab"]
    solution = solved(
        geometry=fh.Wall(layers=layers),
        materials={
            "a": {"conductivity": 1, "generation": 8, "density": 1, "specific_heat": 1},
            "b": {"conductivity": 2, "generation": -8, "density": 1, "specific_heat": 1},
        },
        contacts=[fh.Contact(between=["a", "b"], resistance=resistance)],
        boundaries=[fh.Periodic(on=["inner", "outer"])],
        transient={"initial": 0, "times": [20]},
    )
    assert_holds(solution.interfaces["a/b"].heat_rate, 4, within=1e-4)
    assert_holds(solution.heat_rates.inner, -2, within=1e-4)
    assert_holds(solution.heat_rates.outer, 2, within=1e-4)
    # The layers' parabolas rise by 1/4 and 1/8, a contact passes 2 W/m², and the mean stays 0.
    hottest = (1 / 4 + 1 / 8 + 2 * resistance) / 2 + (1 / 4 - 1 / 8) / 6
    assert_holds(solution.temperature.max, hottest, within=1e-4)


def test_a_checkerboard_s_point_may_lie_at_the_corner_of_two_pairs():
    def board(shift):
        boxes = [("b", (0.2, 0.2, 0.5, 0.5)), ("c", (0.5, 0.5, 0.9, 0.8))]
        regions, seams = tiled(boxes, shift, both_ways=True)
        sink = {"formula": "-T"}
        return solved(
            1e-3,
            geometry=cell(*regions),
            materials={
                "a": {"conductivity": 1},
                "b": {"conductivity": 4, "generation": 10},
                "c": {"conductivity": 4, "generation": sink},
            },
            contacts=[fh.Contact(between=["a", "c"], resistance=0.1)],
            boundaries=seams,
        )

    moved, centred = board((0.5, 0.5)), board((0, 0))
    for path in ("temperature.max", "regions.a.mean", "interfaces.a/b.heat_rate"):
        assert_holds(moved[path], centred[path].value, centred[path].error)


def test_a_curve_may_graze_the_seam():
    def heat(x):
        return solved(
            1e-3,
            geometry=cell({"name": "b", "circle": [x, 0.4, 0.25]}),
            materials={"a": {"conductivity": 1}, "b": {"conductivity": 9}},
            boundaries=[*held(bottom=1, top=0), fh.Periodic(on=["left", "right"])],
        ).heat_rates.bottom

    centred = heat(0.5)
    assert_holds(heat(0.2504), centred.value, centred.error)


def test_the_seam_may_cut_a_hole():
    def brick(shift):
        regions, seam = tiled([("void", (0.3, 0.3, 0.6, 0.7))], (shift, 0))
        return solved(
            1e-3,
            geometry=cell(*regions),
            materials={"a": {"conductivity": 1}},
            boundaries=[*held(bottom=1, top=0), *seam],
        )

    assert_alike(brick(0.4), brick(0))


def test_a_cavity_that_the_seam_cuts_in_two_is_refused():
    regions, seam = tiled([("air", (0.3, 0.3, 0.6, 0.4))], (0.4, 0))
    materials = {"a": {"conductivity": 1}, "air": {"cavity": "unventilated", "heat_flow": "y"}}
    with pytest.raises(fh.InputError, match="cuts a cavity"):
        solved(geometry=cell(*regions), materials=materials, boundaries=[*held(top=0), *seam])


def test_a_contact_s_rim_on_the_seam_is_warned_of_too():
    assert any("rim" in warning for warning in studs("stud", 0.5).warnings)


def test_a_saved_solution_keeps_a_contact_on_its_seam(tmp_path):
    solution = studs("all", 0.5)
    solution.save(tmp_path / "cell.femheat")
    assert fh.load_solution(tmp_path / "cell.femheat").temperature_at([0.1, 0.5]) == pytest.approx(
        solution.temperature_at([0.1, 0.5])
    )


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
