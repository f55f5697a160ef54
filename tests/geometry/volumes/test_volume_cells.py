"""Tetrahedra, wedges and hexahedra as collapsed bricks, straight and curved."""

import numpy as np
import pytest

from femheat.errors import InputError
from femheat.geometry.cells.volume_cells import volume_mesh
from femheat.geometry.coarse import tensor_grid
from femheat.geometry.meshing.gmsh_model import read_elements, read_nodes
from femheat.geometry.meshing.session import pygmsh_geometry

# Where each of VTK's nodes is among gmsh's, as meshio has it.
TO_VTK = {
    10: [0, 1, 2, 3, 4, 5, 6, 7, 9, 8],
    15: [0, 1, 2, 3, 4, 5, 6, 9, 7, 12, 14, 13, 8, 10, 11],
    20: [0, 1, 2, 3, 4, 5, 6, 7, 8, 11, 13, 9, 16, 18, 19, 17, 10, 12, 14, 15],
}


def tower(width):
    """Nodes and second-order cells that fill the unit cube, numbered at random."""
    with pygmsh_geometry() as geometry:
        base = geometry.add_rectangle(0, 1, 0, 1, 0, mesh_size=0.6)
        if width >= 20:
            geometry.set_recombined_surfaces([base.surface])
        geometry.extrude(base, [0, 0, 1], num_layers=2, recombine=width > 10)
        geometry.generate_mesh(order=2)
        nodes, rows = read_nodes()
        block = rows(next(read_elements(3, -1))[2])[:, :width]
    numbers = np.random.default_rng(0).permutation(len(nodes))
    return nodes[numbers.argsort()], numbers[block]


def joined(points, *blocks, order="gmsh"):
    labels = np.zeros(sum(map(len, blocks)), dtype=int)
    return volume_mesh(points, blocks, ["a"], labels, {}, order=order, place=str)


def volume(mesh):
    places, weights = np.polynomial.legendre.leggauss(6)
    tangents = mesh.map_points(np.arange(len(mesh.cells)), *tensor_grid(*[(places + 1) / 2] * 3))
    jacobians = abs(np.linalg.det(np.array(tangents[1:]).T))
    return np.einsum("ijkc,i,j,k->", jacobians, *[weights / 2] * 3)


@pytest.mark.parametrize(
    ("width", "order"),
    [*((width, "gmsh") for width in (10, 15, 18, 20, 27)), *((width, "vtk") for width in TO_VTK)],
)
def test_second_order_cells_follow_a_quadratic_map(width, order):
    points, block = tower(width)
    x, y, z = points.T
    # Its Jacobian is 1 + 0.3 x + 0.2 y, whose mean is 1.25.
    bent = np.column_stack([x, y, z * (1 + 0.3 * x + 0.2 * y) + 0.2 * x**2])
    mesh = joined(bent, block[:, TO_VTK[width]] if order == "vtk" else block, order=order)
    assert len(mesh.curves) and volume(mesh) == pytest.approx(1.25, rel=1e-12)


def test_points_in_no_grid_map_as_those_of_a_grid_do():
    points, block = tower(10)
    mesh = joined(points + 0.05 * np.sin(3 * points[:, ::-1]), block)
    cells, grid = np.arange(len(mesh.cells)), tensor_grid([0.1, 0.7], [0.2, 0.5, 1], [0.3, 0.9])
    flat = [along.reshape(1, -1) for along in np.broadcast_arrays(*grid)]
    for one, other in zip(
        mesh.map_points(cells, *grid), mesh.map_points(cells, *flat), strict=True
    ):
        assert one.reshape(other.shape) == pytest.approx(other, abs=1e-14)
    for axis in range(3):
        step = [along + 1e-7 * (axis == other) for other, along in enumerate(flat)]
        slope = (mesh.map_points(cells, *step)[0] - mesh.map_points(cells, *flat)[0]) / 1e-7
        assert slope == pytest.approx(mesh.map_points(cells, *flat)[1 + axis], abs=1e-6)


@pytest.mark.parametrize("seed", range(6))
def test_a_tetrahedron_on_a_wedge_collapses_their_triangle_at_the_same_vertex(seed):
    points = np.array([[x, y, z] for z in (0, 1) for x, y in ((0, 0), (1, 0), (0, 1))], float)
    points = np.vstack([points, [[0, 0, 2], [0, 0, -1]]])
    new = np.random.default_rng(seed).permutation(8)
    wedge, tetrahedra = new[[[0, 1, 2, 3, 4, 5]]], new[[[3, 4, 5, 6], [0, 1, 2, 7]]]
    mesh = joined(points[new.argsort()], wedge, tetrahedra)
    for cell, apex in ((1, mesh.cells[0, 4]), (2, mesh.cells[0, 0])):
        assert apex == next(vertex for vertex in mesh.cells[cell] if vertex in mesh.cells[0])
    assert volume(mesh) == pytest.approx(1 / 2 + 2 / 6)


def test_a_tangled_cell_is_refused():
    cube = np.array([[x, y, z] for z in (0, 1) for y in (0, 1) for x in (0, 1)], float)
    with pytest.raises(InputError, match="tangled"):
        joined(cube, np.array([[0, 1, 3, 2, 4, 5, 6, 7]]))
