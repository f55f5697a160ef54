from math import pi

import numpy as np
import pytest
from pytest import approx

import femheat as fh
from femheat.geometry.shapes.builtin import mesh_shape
from femheat.model.fields import BareUnits


def meshed(shape, size=None):
    return mesh_shape(shape, BareUnits(), size)


def layers(**thicknesses):
    return [{"name": name, "thickness": value} for name, value in thicknesses.items()]


def fin(tip, **profile):
    return fh.StraightFin(length=3, base_thickness=1, tip_thickness=tip, profile=profile)


def test_a_foil_on_a_long_pipe_is_one_cell_with_the_stated_coordinates():
    pipe = fh.Pipe(inner_radius=0.05, length=100, layers=layers(steel=0.003, foil=5e-5))
    mesh = meshed(pipe)
    assert len(mesh.cells) == 2
    assert set(mesh.points[:, 0]) == {0.05, 0.05 + 0.003, 0.05 + (0.003 + 5e-5)}
    assert set(mesh.points[:, 1]) == {0, 100}
    divided = meshed(pipe, 0.7)
    assert len(divided.cells) == 2 * 143
    assert set(divided.points[:, 0]) == set(mesh.points[:, 0])


SHAPES = [
    (
        fh.Sphere(inner_radius=0, layers=layers(inner=1, outer=1)),
        {"inner": pi / 2, "outer": 1.5 * pi},
        {"outer": 2 * pi},
    ),
    (
        fh.Vessel(inner_radius=1, height=2, layers=layers(a=0.5, b=0.5)),
        {"a": 1.75, "b": 2.25},
        {"inner": 3, "outer": 5, "rim": 1},
    ),
    (
        fh.FinnedTube(
            inner_radius=1, outer_radius=2, pitch=1, outside_fins={"length": 3, "thickness": 0.2}
        ),
        {"tube": 1, "outside_fins": 0.6},
        {"inner": 1, "outer": 7},
    ),
    (fin(0), {"fin": 1.5}, {"base": 1, "top": np.hypot(3, 0.5), "tip": 0}),
    (fin(0, type="power", exponent=0.5), {"fin": 2}, {"base": 1, "tip": 0}),
    (fin(0.01, type="power", exponent=2), {"fin": 1.11}, {"base": 1, "tip": 0.01}),
]


@pytest.mark.parametrize("size", [None, 0.3])
@pytest.mark.parametrize(("shape", "areas", "lengths"), SHAPES)
def test_shapes_have_their_true_areas_and_boundaries(measure, shape, areas, lengths, size):
    found = measure(meshed(shape, size))
    assert found.areas == approx(areas, rel=1e-13)
    assert {name: found.lengths[name] for name in lengths} == approx(lengths, rel=1e-13)
    ends = found.mesh.points[found.mesh.facets]
    assert np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1).max() <= (size or np.inf) * (1 + 1e-9)


def test_a_slightly_changed_shape_keeps_its_numbering():
    first, second = (meshed(fin(tip, type="power", exponent=2)) for tip in (0.01, 0.0100001))
    assert np.array_equal(first.cells, second.cells)
    assert first.points == approx(second.points, abs=1e-6)
