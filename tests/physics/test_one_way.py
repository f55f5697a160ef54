"""Which walls, pipes and spheres vary through their thickness only."""

import numpy as np
import pytest
from helpers import held

import femheat as fh
from femheat.geometry import build_mesh
from femheat.physics.one_way import uniform_axis
from femheat.physics.problem import Problem

LAYERS = [fh.Layer(name="a", thickness=0.1), fh.Layer(name="b", thickness=0.2)]
WALL, ROD = fh.Wall(layers=LAYERS), fh.Pipe(layers=LAYERS, inner_radius=0)
BALL, SHELL = (fh.Sphere(layers=LAYERS, inner_radius=radius) for radius in (0, 0.1))


def problem(geometry, material, boundaries=(), size=None):
    model = fh.Model(
        geometry=geometry,
        materials={"a": {"conductivity": 1}, "b": {"conductivity": 2} | material},
        boundaries=[*held(outer=1), *boundaries],
    )
    return Problem(model, build_mesh(model, size))


@pytest.mark.parametrize("size", [None, 0.15])
@pytest.mark.parametrize(
    ("geometry", "material"),
    [
        (WALL, {"conductivity": {"formula": "1 + x + T/100"}}),
        (WALL, {"conductivity": [1, 2], "angle": 90}),
        (ROD, {"conductivity": [[1, 0], [0, 2]], "generation": {"formula": "r"}}),
        (BALL, {"conductivity": [1, 2], "axes": "polar"}),
        (SHELL, {}),
    ],
)
def test_the_axis_runs_along_the_layers_in_every_cell(geometry, material, size):
    laid = problem(geometry, material, size=size)
    x, *tangents = laid.coarse.map_points(np.arange(len(laid.mesh)), *np.full((2, 1), 0.3))
    outwards = x if geometry.type == "sphere" else np.array([[1], [0]])
    assert abs((tangents[uniform_axis(laid)] * outwards).sum(axis=0)).max() < 1e-12


@pytest.mark.parametrize(
    ("geometry", "material", "boundaries"),
    [
        (WALL, {"conductivity": [1, 2], "angle": 30}, []),
        (WALL, {"conductivity": [[1, 0.1], [0.1, 2]]}, []),
        (WALL, {"conductivity": [1, 2], "axes": "polar"}, []),
        (WALL, {"generation": lambda y: y}, []),
        (WALL, {}, [fh.Flux(on="top", value=1)]),
        (WALL, {}, [fh.Flux(on="inner", value={"formula": "y"})]),
        (ROD, {"conductivity": {"formula": "1 + z"}}, []),
        (BALL, {"conductivity": [1, 2]}, []),
        (SHELL, {"generation": {"formula": "r"}}, []),
        (fh.Vessel(layers=LAYERS, inner_radius=1, height=1), {}, []),
    ],
)
def test_anything_that_varies_along_the_layers_leaves_no_axis(geometry, material, boundaries):
    assert uniform_axis(problem(geometry, material, boundaries)) is None
