"""Stated solids: exact volumes and areas, solves against closed forms, and refusals."""

from math import log, pi

import numpy as np
import pytest

import femheat as fh
from femheat.geometry import build_mesh
from femheat.physics.problem import Problem

BLOCK = "a", "box", [0, 0, 0, 4, 3, 2]
BALL = "a", "sphere", [0, 0, 0, 1]


def model(*regions, conductivity=1, boundaries=(), solve=None, probes=None, **faces):
    stated = [{"name": name, kind: sizes} for name, kind, sizes in regions]
    return fh.Model(
        geometry=fh.Solid(regions=stated, faces=faces),
        materials={
            name: {"conductivity": conductivity} for name, _, _ in regions if name != "void"
        },
        boundaries=boundaries,
        solve=solve or {},
        probes=probes or {},
    )


def held(**values):
    return [fh.Temperature(on=name, value=value) for name, value in values.items()]


def ell(z):
    return {"polygon": [[0, 0], [2, 0], [2, 1], [1, 1], [1, 2], [0, 2]], "z": z}


# The regions, a face, the most cells, the volume, and the areas of the face and the rest.
BODIES = {
    "boxes": (
        [BLOCK, ("void", "box", [1, 1, 1, 9, 2, 9])],
        {"box": [0, 0, 0, 2, 1.5, 0]},
        (24, 21, 3, 55),
    ),
    "prism of bricks": ([("a", "prism", ell([1, 0]))], {"box": [0, 0, 0, 9, 9, 0]}, (3, 3, 3, 11)),
    "wedge": (
        [("a", "prism", {"polygon": [[0, 0], [4, 0], [0, 3]], "z": [0, 2]})],
        {"box": [0, 0, 0, 1, 0, 0.5]},
        (20, 12, 0.5, 35.5),
    ),
    "spot": ([BLOCK], {"sphere": [1, 1, 2.4, 0.5]}, (60, 24, 0.09 * pi, 52 - 0.09 * pi)),
    "bore along x": (
        [BLOCK, ("void", "cylinder", [-1, 1, 1, 5, 1, 1, 0.5])],
        {"cylinder": [0, 1, 1, 4, 1, 1, 0.5]},
        (40, 24 - pi, 4 * pi, 52 - pi / 2),
    ),
    "cap of a ball": ([BALL], {"box": [0.5, -9, -9, 9, 9, 9]}, (30, 4 * pi / 3, pi, 3 * pi)),
    "half a tube": (
        [("a", "cylinder", [0, 0, 0, 0, 0, 3, 2]), ("void", "cylinder", [0, 0, 0, 0, 0, 3, 1])],
        {"box": [-2, -2, 0, 2, 1, 0]},
        (60, 9 * pi, 5 * pi / 3 + 3**0.5, 24 * pi - 5 * pi / 3 - 3**0.5),
    ),
    "slanted rod": (
        [("a", "cylinder", [1, 1, 1, 2, 3, 3, 0.5])],
        {"sphere": [1, 1, 1, 1.3]},
        (30, 0.75 * pi, 1.45 * pi, 2.05 * pi),
    ),
    "cavity": (
        [BLOCK, ("void", "sphere", [1, 1, 1, 0.5])],
        {"sphere": [1, 1, 1, 0.5]},
        (600, 24 - pi / 6, pi, 52),
    ),
}


@pytest.mark.parametrize("name", BODIES)
def test_few_cells_give_the_true_volume_and_areas(name):
    regions, face, (most, volume, named, rest) = BODIES[name]
    stated = model(*regions, face=face, rest="rest")
    problem = Problem(stated, mesh := build_mesh(stated))
    close = {"rel": 1e-11 + 3 * mesh.shape_error}
    assert len(mesh.cells) <= most and mesh.shape_error <= 1e-5
    assert problem.volumes.sum() == pytest.approx(volume, **close)
    areas = [problem.area(problem.boundaries[one]) for one in ("face", "rest")]
    assert areas == pytest.approx([named, rest], **close)


@pytest.mark.parametrize("name", ["boxes", "wedge", "slanted rod", "cavity"])
def test_a_linear_field_is_met_with_a_full_tensor(name):
    tensor = [3, 1, 0.5, 1, 2, 0, 0.5, 0, 1]
    linear = held(all={"formula": "x + 2*y - z"})
    stated = model(
        *BODIES[name][0],
        conductivity=tensor,
        boundaries=linear,
        solve={"fixed": {"order": 5 if name == "slanted rod" else 2}},
        all="rest",
    )
    solution, point = fh.solve(stated), [1.5, 2, 2] if name == "slanted rod" else [2.5, 0.5, 0.4]
    assert solution.temperature_at(point) == pytest.approx(np.dot(point, [1, 2, -1]), abs=2e-3)
    assert solution.heat_flux_at(point) == pytest.approx([-4.5, -5, 0.5], abs=0.03)


def test_a_spherical_shell_conducts_as_its_closed_form():
    stated = model(
        BALL,
        ("void", "sphere", [0, 0, 0, 0.5]),
        boundaries=held(inner=1, outer=0),
        solve={"fixed": {"order": 4}},
        probes={"axis": [0, 0, 0.8], "off": [0.48, 0, 0.64]},
        inner={"sphere": [0, 0, 0, 0.5]},
        outer="rest",
    )
    solution = fh.solve(stated)
    assert solution.heat_rates["inner"].value == pytest.approx(4 * pi, rel=1e-4)
    assert [p.value for p in solution.probes.values()] == pytest.approx([0.25] * 2, abs=2e-3)


def test_an_eccentric_tube_conducts_as_its_shape_factor():
    inner = {"cylinder": [0.3, 0, 0, 0.3, 0, 2, 0.4]}
    stated = model(
        ("a", "cylinder", [0, 0, 0, 0, 0, 2, 1]),
        ("void", "cylinder", inner["cylinder"]),
        boundaries=held(inner=1, outer=0),
        solve={"fixed": {"order": 4}},
        inner=inner,
        ends=[{"box": [-1, -1, z, 1, 1, z]} for z in (0, 2)],
        outer="rest",
    )
    cosh = (1 + 0.4**2 - 0.3**2) / (2 * 0.4)
    exact = 4 * pi / log(cosh + (cosh**2 - 1) ** 0.5)
    assert fh.solve(stated).heat_rates["inner"].value == pytest.approx(exact, rel=1e-4)


def test_no_heat_passes_where_boxes_touch_along_an_edge():
    stated = model(
        ("a", "box", [0, 0, 0, 1, 1, 1]),
        ("a", "box", [1, 1, 0, 2, 2, 1]),
        boundaries=held(hot=1, cold=0),
        solve={"fixed": {"order": 2}},
        hot={"box": [0, 0, 0, 0, 1, 1]},
        cold={"box": [2, 1, 0, 2, 2, 1]},
    )
    with pytest.warns(fh.FemheatWarning, match="touch only at a point or along a line"):
        assert fh.solve(stated).heat_rates["hot"].value == pytest.approx(0, abs=1e-12)


def test_a_narrow_gap_is_warned_of():
    assert not build_mesh(model(BLOCK, ("a", "box", [4, 0, 0, 5, 3, 2]))).warnings
    (warning,) = build_mesh(model(BLOCK, ("a", "box", [4.00001, 0, 0, 5, 3, 2]))).warnings
    assert "narrow gap at (" in str(warning)


def test_a_foil_keeps_its_thickness_and_its_two_faces_apart():
    stated = model(("a", "box", [0, 0, 0, 10, 10, 1e-7]), low={"box": [0, 0, 0, 10, 10, 0]})
    mesh = build_mesh(stated)
    assert mesh.points.max(axis=0).tolist() == [10, 10, 1e-7] and len(mesh.boundaries["low"]) == 1


@pytest.mark.parametrize("name", ["boxes", "prism of bricks", "wedge", "slanted rod", "cavity"])
def test_a_fixed_size_bounds_the_edges(name):
    mesh = build_mesh(model(*BODIES[name][0]), 0.7)
    corners = mesh.points[mesh.cells]
    edges = [corners[:, np.arange(8) ^ bit] - corners for bit in (1, 2, 4)]
    # gmsh takes a size as the mean that it aims at, not as a bound.
    assert np.linalg.norm(edges, axis=-1).max() <= 0.7 * (1 if mesh.is_affine else 2.2)


def test_the_default_tolerance_is_looser_and_a_stated_one_wins():
    stated = model(BLOCK)
    assert stated.solve.tolerance == 1e-3
    assert stated.with_values({"solve.max_unknowns": 9}).solve.tolerance == 1e-3
    assert stated.with_values({"solve.tolerance": 1e-4}).solve.tolerance == 1e-4


def test_a_saved_solid_loads_as_it_was(tmp_path):
    stated = model(("a", "prism", ell([0, "5 cm"])), two=[{"sphere": [0, 0, 0, 1]}] * 2, r="rest")
    stated.save(tmp_path / "case.toml")
    assert fh.load(tmp_path / "case.toml") == stated


@pytest.mark.parametrize(
    ("regions", "keys", "message"),
    [
        ([BLOCK], {"f": {"box": [9, 0, 0, 9, 3, 2]}}, r"faces.f: finds nothing.*\(9, 0, 0\)"),
        ([BALL], {"f": {"sphere": [0, 0, 0, 0.9]}}, "faces.f: finds nothing"),
        ([BLOCK], {"f": {"box": BLOCK[2]}, "r": "rest"}, "faces.r: finds nothing"),
        ([BLOCK], {"f": "rest", "r": "rest"}, "faces.r: 'f' is the .rest. already"),
        ([BLOCK], {"f": {"box": [0, 0, 0, 4, 0, 0]}}, "faces.f.box: is a line"),
        ([BLOCK], {"f": [0, 0, 0, 4, 3, 0]}, "faces.f: must be . box"),
        ([BLOCK], {"probes": {"p": [1, 1]}}, r"probes.p: must be a point \[x, y, z\]"),
        ([BLOCK], {"conductivity": [1, 2]}, "one, three or nine values"),
        ([BLOCK], {"conductivity": [1, -0.6, -0.6, -0.6, 1, -0.6, -0.6, -0.6, 1]}, "definite"),
        ([("a", "box", [0, 0, 0, 1, 1, 0])], {}, "regions.0.box: has no volume"),
        ([BALL, ("void", "sphere", [0, 0, 0, 2])], {}, "nothing is left"),
        (
            [("a", "prism", {"polygon": [[0, 0], [1, 1], [1, 0], [0, 1]], "z": [0, 1]})],
            {},
            r"regions.0: the outline crosses .* \(0.5, 0.5\)",
        ),
    ],
)
def test_a_refusal_names_the_key_and_the_cause(regions, keys, message):
    with pytest.raises(fh.InputError, match=message):
        build_mesh(model(*regions, **keys))
