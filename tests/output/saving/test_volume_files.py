"""A volume's fields, read back by VTK and meshio. The temperature is 10 + x + 2 y + 3 z."""

import meshio
import numpy as np
import pytest
import pyvista as pv
from vtkmodules.vtkCommonCore import reference

import femheat as fh

SLOPE = np.array([1.0, 2.0, 3.0])


def solved(order, **shape):
    return fh.solve(
        fh.Model(
            geometry={"type": "solid", "regions": [{"name": "a", **shape}], "faces": {"s": "rest"}},
            materials={"a": fh.Material(conductivity=2)},
            boundaries=[fh.Temperature(on="s", value={"formula": "10 + x + 2*y + 3*z"})],
            solve={"fixed": {"order": order}},
        )
    )


@pytest.fixture(scope="module")
def ball():
    """Its cells are curved, and collapsed at the axis."""
    return solved(4, sphere=[0, 0, 0, 1])


@pytest.mark.parametrize("from_file", [False, True])
def test_curved_cells_hold_the_field_and_the_shape(ball, from_file, tmp_path):
    ball.save(tmp_path / "ball.vtu")
    grid = pv.read(tmp_path / "ball.vtu") if from_file else ball.to_pyvista()
    assert set(grid.celltypes) == {pv.CellType.LAGRANGE_HEXAHEDRON}
    for index in range(0, grid.n_cells, 11):
        cell, point = grid.GetCell(index), [0.0] * 3
        weights = [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), (0.9, 0.85, 0.4), point, weights)
        nodes = [cell.GetPointId(node) for node in range(len(weights))]
        found = grid["temperature"][nodes] @ weights
        assert found == pytest.approx(ball.temperature_at(point), abs=1e-4)
    volumes = grid.compute_cell_sizes()["Volume"]
    assert volumes.sum() == pytest.approx(4 / 3 * np.pi, rel=0.01)
    assert np.isfinite(grid["heat_flux"]).all()


@pytest.mark.parametrize("suffix", [".vtk", ".xdmf", ".msh", ".med"])
def test_each_linear_format_holds_upright_bricks(suffix, tmp_path):
    solved(2, box=[0, 0, 0, 1, 2, 3]).save(path := tmp_path / f"box{suffix}")
    mesh = meshio.read(path, "gmsh" if suffix == ".msh" else None)
    assert mesh.point_data["temperature"] == pytest.approx(10 + mesh.points @ SLOPE)
    assert abs(mesh.point_data["heat_flux"] + 2 * SLOPE).max() < 1e-9
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    assert np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]).sum() == pytest.approx(6)
