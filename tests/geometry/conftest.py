"""Measuring a coarse mesh by quadrature, for comparison with closed forms, and drawing one."""

import ezdxf
import numpy as np
import pytest

from femheat.geometry.coarse import SIDE_CORNERS
from femheat.geometry.drawings.drawing import mesh_drawing
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Drawing

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(16)
NODES, WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


class Measured:
    """A mesh's areas and lengths by name. Making one also checks that the mesh is sound."""

    def __init__(self, mesh):
        self.mesh = mesh
        cells = np.arange(len(mesh.cells))
        grid = np.broadcast_to(NODES, (len(cells), len(NODES)))
        _, first, second = mesh.map_points(cells, grid[:, :, None], grid[:, None, :])
        jacobian = first[0] * second[1] - first[1] * second[0]
        assert ((jacobian > 0).all(axis=(1, 2)) | (jacobian < 0).all(axis=(1, 2))).all()
        assert np.array_equal(np.unique(mesh.cells), np.arange(len(mesh.points)))
        real = mesh.cell_facets >= 0
        ends = np.sort(mesh.cells[:, SIDE_CORNERS], axis=-1)
        assert np.array_equal(ends[real], mesh.facets[mesh.cell_facets[real]])
        areas = np.bincount(mesh.cell_regions, abs(jacobian) @ WEIGHTS @ WEIGHTS)
        self.areas = dict(zip(mesh.regions, areas, strict=True))

        lengths = np.zeros(len(mesh.facets) + 1)
        for side in range(4):
            level = np.full(grid.shape, side % 2.0)
            slopes = mesh.map_points(cells, *((grid, level) if side < 2 else (level, grid)))
            lengths[mesh.cell_facets[:, side]] = np.hypot(*slopes[1 + side // 2]) @ WEIGHTS
        self.lengths = {name: lengths[edges].sum() for name, edges in mesh.boundaries.items()}
        # A face whose sides share no nodes would count twice here.
        self.perimeter = lengths[:-1][np.bincount(mesh.cell_facets[real]) == 1].sum()


@pytest.fixture
def measure():
    return Measured


class Sketch:
    def __init__(self, path):
        self.path, self.document = path, ezdxf.new(units=ezdxf.units.M)
        self.space = self.document.modelspace()

    def box(self, layer, x0, y0, x1, y1):
        return self.polygon(layer, (x0, y0), (x1, y0), (x1, y1), (x0, y1))

    def polygon(self, layer, *corners):
        return self.space.add_lwpolyline(corners, close=True, dxfattribs={"layer": layer})

    def circle(self, layer, x, y, radius):
        self.space.add_circle((x, y), radius, dxfattribs={"layer": layer})

    def lines(self, layer, *points):
        for index in range(len(points) - 1):
            self.space.add_line(*points[index : index + 2], dxfattribs={"layer": layer})

    def meshed(self, unit="m", form="asc", coordinates="planar", materials=(), **edges):
        self.document.saveas(self.path, fmt=form)
        keys = {
            key: edges.pop(key) for key in ("ignore", "snap", "order", "regions") if key in edges
        }
        drawing = Drawing(file=self.path, coordinates=coordinates, edges=edges, **keys)
        return mesh_drawing(drawing, BareUnits(unit), None, materials)


@pytest.fixture
def sketch(tmp_path):
    return Sketch(tmp_path / "sketch.dxf")
