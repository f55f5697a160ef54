import io
import json
import random
import zipfile

import meshio
import numpy as np
import pandas as pd
import pytest
from helpers import held, slab, solved

import femheat as fh

SOLID = fh.Material(conductivity=1, density=1000, specific_heat=1000)
WALL = {"geometry": slab(), "materials": {"slab": SOLID}, "boundaries": held(inner=100, outer=0)}


def reopened(solution, folder):
    solution.save(folder / "x.femheat")
    again = fh.load_solution(folder / "x.femheat")
    assert (again.to_dict(), str(again)) == (solution.to_dict(), str(solution))
    return again


def assert_same_fields(one, other, points):
    for read in (fh.Solution.temperature_at, fh.Solution.heat_flux_at):
        assert read(one, points) == pytest.approx(read(other, points), rel=1e-12, abs=1e-12)


def test_a_refined_section_with_curves_and_a_contact(tmp_path):
    regions = [fh.Region(name="a", rectangle=[0, 0, 2, 1]), fh.Region(name="b", circle=[2, 1, 0.5])]
    solution = solved(
        1e-3,
        geometry=fh.Section(
            coordinates="planar", regions=regions, edges={"left": [[0, 0], [0, 1]], "rim": "rest"}
        ),
        materials={"a": {"conductivity": {"formula": "1 + T/50"}}, "b": {"conductivity": 9}},
        contacts=[fh.Contact(between=["a", "b"], resistance=0.1)],
        boundaries=[*held(left=100), fh.Convection(on="rim", h=2, ambient=0)],
    )
    again = reopened(solution, tmp_path)
    assert again.model == solution.model
    assert_same_fields(again, solution, [[0.01, 0.01], [1.49, 0.99], [1.51, 0.99], [2.3, 1.3]])
    assert again.to_skfem().temperature == pytest.approx(solution.to_skfem().temperature)
    assert reopened(again, tmp_path).regions.b.mean == solution.regions.b.mean


def test_a_transient_opens_without_its_table_and_its_mesh_file(tmp_path):
    log, mesh = tmp_path / "log.csv", tmp_path / "square.vtu"
    log.write_text("time,air (degF)\n2024-01-01 00:00,50\n2024-01-01 02:00,90\n")
    corners = np.array([[0, 0, 0], [0.1, 0, 0], [0.1, 0.1, 0], [0, 0.1, 0]])
    cells = [("triangle", [[0, 1, 2], [0, 2, 3]])]
    meshio.write(mesh, meshio.Mesh(corners, cells, cell_data={"region": [np.array([1, 1])]}))
    power = pd.Series([0.0, 5.0], index=pd.to_timedelta([0, 2], "h"))
    solution = solved(
        1e-2,
        geometry=fh.Mesh(file=mesh, coordinates="planar", edges={"left": [[0, 0], [0, 0.1]]}),
        materials={
            "1": fh.Material(**SOLID.model_dump(exclude_unset=True), power={"table": power})
        },
        boundaries=[fh.Convection(on="left", h=10, ambient={"table": log})],
        transient=fh.Transient(initial=0, times=[0, 600, 7200]),
    )
    log.unlink()
    mesh.unlink()
    again = reopened(solution, tmp_path)
    assert again.model == solution.model
    assert str(tmp_path).encode() not in (tmp_path / "x.femheat").read_bytes()
    assert_same_fields(again, solution, [[0.02, 0.07]])
    assert again.history(continuous=True).equals(solution.history(continuous=True))
    assert fh.solve(again.model).regions == solution.regions


def test_a_volume_on_a_fixed_mesh(tmp_path):
    ball = fh.Solid(regions=[{"name": "a", "sphere": [0, 0, 0, 1]}], faces={"skin": "rest"})
    model = fh.Model(
        geometry=ball,
        materials={"a": fh.Material(conductivity=1, generation=6)},
        boundaries=held(skin=0),
        solve={"fixed": {"order": 3, "refinements": 1}},
    )
    solution = fh.solve(model)
    again = reopened(solution, tmp_path)
    assert_same_fields(again, solution, [[0.1, 0.2, 0.3], [0, 0, 0.99]])
    assert again.temperature_at([0, 0.5, 0]) == pytest.approx(0.75, abs=1e-2)


def test_code_is_refused_before_anything_is_written(tmp_path):
    solution = solved(**WALL | {"materials": {"slab": fh.Material(conductivity=lambda T: 1 + T)}})
    with pytest.raises(fh.InputError, match=r"materials\.slab\.conductivity.*Python code"):
        solution.save(tmp_path / "x.femheat")
    assert not list(tmp_path.iterdir())


@pytest.fixture(scope="module")
def members(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "x.femheat"
    fh.solve(fh.Model(**WALL, solve={"fixed": {"refinements": 1}})).save(path)
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def written(folder, members, compression=zipfile.ZIP_STORED):
    with zipfile.ZipFile(folder / "x.femheat", "w", compression) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return folder / "x.femheat"


def npy(array):
    np.save(stream := io.BytesIO(), array)
    return stream.getvalue()


def test_the_file_reads_with_numpy_as_the_manual_says(members):
    about = json.loads(members["solution.json"])
    points, grids = (
        np.load(io.BytesIO(members[f"{n}.npy"])) for n in ("mesh/points", "temperature")
    )
    assert (about["version"], points.max(axis=0).tolist()) == (1, [0.1, 1])
    at_corners = about["reference"] + grids[0, :, :2, :2]
    assert np.unique(at_corners.round(6)) == pytest.approx([273.15, 323.15, 373.15])


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("temperature.npy", npy(np.array([print], dtype=object)), "wrong type"),
        ("temperature.npy", npy(np.zeros((1, 4, 99, 99))), "wrong shape"),
        ("times.npy", npy(np.zeros(1))[:-8], "wrong type or shape"),
        ("mesh/cells.npy", npy(np.array([[0, 1, 2, 10**15]])), "not there"),
        ("mesh/halvings.npy", npy(np.zeros((3, 2), dtype=int)), "cannot be halved"),
        ("results.json", b"{}", "damaged"),
        ("model.json", b"[" * 100_000, "damaged"),
        ("solution.json", b'{"kind": "femheat solution", "version": 2}', "Upgrade femheat"),
    ],
    ids=range(8),
)
def test_a_damaged_member_is_refused(members, tmp_path, name, content, words):
    with pytest.raises(fh.InputError, match=words):
        fh.load_solution(written(tmp_path, members | {name: content}))


def test_a_saved_model_may_name_no_file(members, tmp_path):
    (tmp_path / "k.csv").write_text("0,1\n100,2\n")
    model = json.loads(members["model.json"])
    model["materials"]["slab"]["conductivity"] = {"table": str(tmp_path / "k.csv")}
    with pytest.raises(fh.InputError, match="names a file"):
        fh.load_solution(written(tmp_path, members | {"model.json": json.dumps(model)}))


def test_what_is_compressed_missing_or_no_archive_is_refused(members, tmp_path):
    with pytest.raises(fh.InputError, match="compressed"):
        fh.load_solution(written(tmp_path, members, zipfile.ZIP_DEFLATED))
    with pytest.raises(fh.InputError, match="cannot be read"):
        fh.load_solution(tmp_path / "none.femheat")
    with pytest.raises(fh.InputError, match="not a saved solution"):
        fh.load_solution(__file__)


def test_any_changed_byte_is_refused_or_harmless(members, tmp_path):
    path, rng = written(tmp_path, members), random.Random(0)
    whole, expected = path.read_bytes(), fh.load_solution(path).to_dict()
    for _ in range(100):
        changed = bytearray(whole)
        changed[rng.randrange(len(whole))] ^= 1 << rng.randrange(8)
        path.write_bytes(changed)
        try:
            assert fh.load_solution(path).to_dict() == expected
        except fh.InputError as problem:
            assert "x.femheat" in str(problem)
