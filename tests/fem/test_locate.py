"""Finding points in coarse meshes."""

import numpy as np
import pytest

import femheat as fh
from femheat.fem.mesh.locate import locate
from femheat.geometry import build_mesh
from femheat.geometry.coarse import coarse_mesh


def test_many_points_in_many_cells_are_found_and_strays_are_not():
    n = 60
    lines = np.linspace(0, 1, n + 1) ** 3
    points = np.stack(np.meshgrid(lines, 1000 * lines, indexing="ij"), axis=-1).reshape(-1, 2)
    first = (np.arange(n)[:, None] * (n + 1) + np.arange(n)).reshape(-1, 1)
    cells = first + np.array([0, n + 1, 1, n + 2])
    coarse = coarse_mesh(points, cells, ["all"], np.zeros(n * n, dtype=int), {}, axisymmetric=False)
    wanted = np.random.default_rng(0).uniform(-0.1, 1.1, (5000, 2)) * [1, 1000]
    found, places = locate(coarse, wanted)
    inside = ((wanted >= 0) & (wanted <= [1, 1000])).all(axis=1)
    np.testing.assert_array_equal(found >= 0, inside)
    np.testing.assert_allclose(
        coarse.map_points(found[inside], *places[inside].T)[0].T, wanted[inside], atol=1e-9
    )


def test_points_in_a_very_thin_shell_are_found():
    layers = [fh.Layer(name=f"layer{i}", thickness=t) for i, t in enumerate((0.5, 1e-4, 1e-6, 0.2))]
    coarse = build_mesh(fh.Model(geometry=fh.Sphere(inner_radius=0, layers=layers)))
    rng = np.random.default_rng(0)
    latitude, which = rng.uniform(-np.pi / 2, np.pi / 2, 4000), rng.integers(4, size=4000)
    faces = np.cumsum([0, *(layer.thickness for layer in layers)])
    radius = faces[which] + rng.uniform(0.01, 0.99, 4000) * np.diff(faces)[which]
    found, _ = locate(coarse, (radius * [np.cos(latitude), np.sin(latitude)]).T)
    assert (found >= 0).all()
    np.testing.assert_array_equal(coarse.cell_regions[found], which)


@pytest.mark.parametrize("count", [40, 20_000])
def test_a_point_a_hair_from_a_curved_interface_is_found_on_its_own_side(count):
    layers = [fh.Layer(name=name, thickness=0.1) for name in ("first", "second")]
    coarse = build_mesh(fh.Model(geometry=fh.Sphere(inner_radius=0.3, layers=layers)))
    rng = np.random.default_rng(0)
    latitude, which = rng.uniform(-np.pi / 2, np.pi / 2, count), rng.integers(2, size=count)
    radius = 0.4 + (2 * which - 1) * 10 ** rng.uniform(-11, -3, count)
    wanted = (radius * [np.cos(latitude), np.sin(latitude)]).T
    found, places = locate(coarse, wanted)
    np.testing.assert_array_equal(coarse.cell_regions[found], which)
    np.testing.assert_allclose(coarse.map_points(found, *places.T)[0].T, wanted, rtol=0, atol=1e-12)
