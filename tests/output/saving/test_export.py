"""Files are read back by the programs that they are for."""

import csv
import json
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import pyvista as pv
from vtkmodules.vtkCommonCore import reference

import femheat as fh
from femheat.output.saving import export
from femheat.output.saving.csv_text import safe_cell

GEOMETRIES = Path(__file__).parents[3] / "geometries"


def solved(name):
    return fh.solve(fh.load(GEOMETRIES / f"{name}.toml"))


@pytest.fixture(scope="module")
def wall():
    """100 K over resistances of 0.1, 0.1 at the contact and 0.3: 200 W/m²."""
    layers = [fh.Layer(name="=A1", thickness=100), fh.Layer(name="b", thickness=300)]
    model = fh.Model(
        length_unit="mm",
        geometry=fh.Wall(layers=layers),
        materials={name: fh.Material(conductivity=1) for name in ("=A1", "b")},
        contacts=[fh.Contact(between=("=A1", "b"), resistance=0.1)],
        boundaries=[fh.Temperature(on="inner", value=100), fh.Temperature(on="outer", value=0)],
    )
    return fh.solve(model)


@pytest.mark.parametrize(
    ("name", "accuracy"),
    [("orthotropic_fin", 1e-12), ("tapered_fin", 1e-6), ("pipe_support", 1e-4)],
)
def test_vtk_probes_the_temperature_that_was_solved(name, accuracy, tmp_path):
    solution = solved(name)
    solution.save(tmp_path / "field.vtu")
    grid = pv.read(tmp_path / "field.vtu")
    points = np.random.default_rng(1).uniform(grid.bounds[::2], grid.bounds[1::2], (300, 3))
    expected = solution.temperature_at(points[:, :2], outside="nan")
    inside = ~np.isnan(expected)
    probed = pv.PolyData(points[inside]).sample(grid, tolerance=1e-9 * grid.length)
    assert set(grid.celltypes) == {pv.CellType.LAGRANGE_QUADRILATERAL}
    assert abs(probed["temperature"] - expected[inside]).max() < accuracy * np.ptp(expected[inside])


def test_curved_cells_hold_the_field_between_their_nodes():
    solution = solved("layered_sphere")
    grid = solution.to_pyvista()
    for index in range(0, grid.n_cells, 7):
        cell, point = grid.GetCell(index), [0.0] * 3
        weights = [0.0] * cell.GetNumberOfPoints()
        cell.EvaluateLocation(reference(0), (0.29, 0.61, 0), point, weights)
        nodes = [cell.GetPointId(node) for node in range(len(weights))]
        expected = solution.temperature_at(point[:2])
        assert grid["temperature"][nodes] @ weights == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("suffix", [".vtu", ".VTU", ".vtk", ".xdmf", ".xmf", ".msh", ".med"])
def test_each_format_keeps_the_fields_and_the_jump_at_a_contact(wall, suffix, tmp_path):
    wall.save(path := tmp_path / f"wall{suffix}")
    mesh = meshio.read(path, "gmsh" if suffix == ".msh" else None)
    cells, regions = mesh.cells[0].data, mesh.cell_data["region"][0]
    expected = 100 - 0.2 * mesh.points[cells, 0] - 20 * regions.reshape(-1, 1)
    assert mesh.point_data["temperature"][cells] == pytest.approx(expected, abs=1e-8)
    assert abs(mesh.point_data["heat_flux"] - [200, 0, 0]).max() < 1e-7
    assert list(tmp_path.iterdir()) == [path]


def test_results_as_json_and_csv(wall, tmp_path):
    wall.save(tmp_path / "wall.json")
    wall.save(tmp_path / "wall.csv")
    assert json.loads((tmp_path / "wall.json").read_text()) == wall.to_dict()
    rows = {row["result"]: row for row in csv.DictReader((tmp_path / "wall.csv").open())}
    assert float(rows["heat_rates.outer"]["value"]) == pytest.approx(-200)
    assert rows["heat_rates.outer"]["unit"] == "W"
    assert "interfaces.=A1/b.heat_rate" in rows


@pytest.mark.parametrize("text", ["=1+1", "+A1", "-A1", "@SUM(A1)", " =1", "\tx", "-1+1"])
def test_a_formula_stays_text(text):
    assert safe_cell(text) == f"'{text}"


def test_history_as_a_table_and_as_csv(warming, tmp_path):
    table = warming.history()
    assert list(table["time"]) == [1, 2.5, 4]
    assert all(abs(table["probes.middle"] - [12, 15, 18]) <= table["probes.middle.error"])
    warming.save(tmp_path / "run.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "run.csv"), table)


def test_a_series_has_a_frame_for_each_time(warming, tmp_path):
    warming.save(path := tmp_path / "température.pvd")
    reader = pv.get_reader(path)
    assert reader.time_values == [1, 2.5, 4]
    for time in reader.time_values:
        reader.set_active_time_value(time)
        assert np.allclose(reader.read()[0]["temperature"], 10 + 2 * time)
    assert np.allclose(warming.to_pyvista("2.5 s")["temperature"], 15)


@pytest.mark.parametrize("earlier", [False, True])
@pytest.mark.parametrize("stop_at", ["0001.vtu", "new"])
def test_ctrl_c_leaves_a_series_as_it_was(wall, warming, earlier, stop_at, tmp_path, monkeypatch):
    def contents():
        return {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}

    def interrupted(function, position):
        def wrapper(*arguments):
            done = function(*arguments)
            if arguments[position].name == stop_at:
                raise KeyboardInterrupt
            return done

        return wrapper

    if earlier:
        wall.save(tmp_path / "run.pvd")
    before = contents()
    monkeypatch.setattr(export, "_write_fields", interrupted(export._write_fields, 1))
    monkeypatch.setattr(Path, "rename", interrupted(Path.rename, 0))
    with pytest.raises(KeyboardInterrupt):
        warming.save(tmp_path / "run.pvd")
    assert contents() == before


def test_a_series_replaces_its_own_frames_and_nothing_else(wall, warming, tmp_path):
    warming.save(tmp_path / "run.pvd")
    wall.save(tmp_path / "run.pvd")
    assert len(list((tmp_path / "run_frames").iterdir())) == 1
    (tmp_path / "run_frames" / "notes.txt").write_text("mine")
    with pytest.raises(fh.InputError, match="needs the folder"):
        warming.save(tmp_path / "run.pvd")


def test_an_input_is_never_overwritten(wall, tmp_path):
    (table := tmp_path / "k.csv").write_text("-10,1\n200,2\n")
    solution = fh.solve(wall.model.with_values({"materials.b.conductivity": {"table": table}}))
    with pytest.raises(fh.InputError, match="is an input"):
        solution.save(table)


def test_refusals(wall, warming, tmp_path):
    with pytest.raises(fh.InputError, match=r"must end in one of: .*\.vtu"):
        wall.save(tmp_path / "wall.stl")
    with pytest.raises(fh.InputError, match="steady model has no history"):
        wall.history()
    with pytest.raises(fh.InputError, match="not a reported time"):
        warming.save(tmp_path / "run.vtu", time=3)
    with pytest.raises(fh.InputError, match="holds every time"):
        warming.save(tmp_path / "run.csv", time=1)
    assert not list(tmp_path.iterdir())


def test_vtk_reads_the_regions_of_a_legacy_file(wall, tmp_path):
    wall.save(tmp_path / "wall.vtk")
    grid = pv.read(tmp_path / "wall.vtk")
    assert (grid["region"] == (grid.cell_centers().points[:, 0] > 100)).all()
