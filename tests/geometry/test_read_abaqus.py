import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry.mesh_files.imported import mesh_file
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Mesh

NODES = """*Heading
** two unit squares
*Node, nset=everything
10, 0., 0.
20, 1.D0, 0.
30, 2., 0.
*NODE
40, 0., 1.
50, 1., 1., 0.
60, 2., 1.
"""
CELLS = """*Element, type={quad},
 elset=Steel
1, 10, 20,
50, 40
*Element, type={triangle}
2, 20, 30, 60
3, 20, 60, 50
*Elset, elset=wool, generate
2, 3, 1
*Elset, elset=Both
STEEL, wool
*Nset, nset=hot
10, 40,
*Elset, elset=_cold, internal
2
*Surface, type=ELEMENT, name=cold
_cold, S2
"""
DECK = NODES + CELLS.format(quad="DC2D4", triangle="DC2D3")


@pytest.fixture
def load(tmp_path):
    def loaded(text, used=(), **keys):
        (tmp_path / "deck.inp").write_text(text)
        geometry = Mesh(file=tmp_path / "deck.inp", **{"coordinates": "planar", **keys})
        return mesh_file(geometry, BareUnits(), [], used)

    return loaded


@pytest.mark.parametrize("family", ["DC2D", "DCAX", "CAX", "CPS", "CPE"])
def test_cells_sets_and_surfaces(load, measure, family):
    found = measure(load(NODES + CELLS.format(quad=f"{family}4R", triangle=f"{family}3")))
    assert found.areas == approx({"Steel": 1, "wool": 1})
    assert (found.lengths["hot"], found.lengths["cold"]) == approx((1, 1))


def test_second_order_cells_and_node_sets(load, measure):
    corners = "1,0,0\n2,1,0\n3,1,1\n4,0,1\n5,.5,0\n6,1,.5\n7,.5,1.3\n8,0,.5\n"
    cell = "*ELEMENT,TYPE=CPS8\n1,1,2,3,4,5,6,7,8\n*NSET,NSET=sides\n1,8,4,2,6,3\n"
    found = measure(load(f"*NODE\n{corners}{cell}"))
    assert found.areas == approx({"domain": 1.2})
    assert found.lengths == approx({"sides": 2})


def test_an_included_file_and_one_instance(load, tmp_path, measure):
    (tmp_path / "part.inc").write_text(DECK)
    assembly = "*Instance, name=P-1, part=P\n*End Instance\n*Nset, nset=top\nP-1.40, P-1.50\n"
    mesh = load(f"*Part, name=P\n*INCLUDE, INPUT=part.inc\n*End Part\n{assembly}")
    assert measure(mesh).lengths["top"] == approx(1)


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("*ELEMENT, TYPE=DC3D4\n9, 10, 20, 40, 50\n", "volume mesh"),
        ("*ELEMENT, TYPE=SPRINGA\n", "SPRINGA cells"),
        ("*ELEMENT, TYPE=CPS3\n9, 10, 20, 77\n", "node 77"),
        ("*ELEMENT, TYPE=CPS3\n9, 10, 20\n", "ELEMENT block cannot be read"),
        ("*NODE\n10, 5, 5\n", "two places"),
        ("*NGEN\n10, 30\n", "NGEN"),
        ("*Instance, name=a, part=b\n", "part 'B', which"),
        ("*NSET, NSET=a\nnothing\n", "'nothing'"),
        ("*INCLUDE, INPUT=gone.inp\n", "missing"),
        ("*INCLUDE, INPUT=deck.inp\n", "includes itself"),
    ],
)
def test_refusals(load, more, message):
    with pytest.raises(InputError, match=message):
        load(DECK + more)


SQUARE = "*Node\n1,0,0\n2,2,0\n3,2,1\n4,0,1\n*Element, type={}, elset=wall\n1,1,2,3,4\n"
PART = (
    f"*Part, name=P\n{SQUARE.format('DC2D4')}*Surface, name=Surf-1\nwall, S3\n"
    "*Nset, nset=end\n2, 3\n*End Part\n*Assembly\n*Instance, name=A, part=P\n*End Instance\n"
)


def test_a_bare_name_is_the_assemblys_before_the_parts(load, measure):
    mesh = load(
        PART + "*Elset, elset=_s, internal, instance=A\n1,\n*Surface, name=Surf-1\n_s, S4\n"
    )
    assert measure(mesh).lengths == approx({"A.Surf-1": 2, "Surf-1": 1, "end": 1})


def test_instances_are_shifted_and_then_turned(load, measure):
    turned = "*Instance, name=B, part=P\n0, 1, 0\n1, 1.5, 0, 1, 1.5, 1, 180\n*End Instance\n"
    mesh = load(PART + turned + "*Node\n1, 9, 9\n*Nset, nset=top, instance=B\n1, 2\n")
    assert measure(mesh).areas == approx({"wall": 4})
    assert measure(mesh).perimeter == approx(8)
    assert mesh.points[mesh.facets[mesh.boundaries["top"]], 1] == approx(2)


@pytest.mark.parametrize(("kind", "face"), [("S4R", "S3"), ("DS4", "E1"), ("CPS4", "S1")])
def test_the_first_side_of_a_shell(load, kind, face):
    mesh = load(SQUARE.format(kind) + f"*Surface, name=foot\n1, {face}\n")
    assert mesh.points[mesh.facets[mesh.boundaries["foot"][0]]].tolist() == [[0, 0], [2, 0]]


def test_a_surface_on_a_beam_is_its_line(load, measure):
    beam = "*Element, type=B21, elset=rail\n2, 3, 4\n*Surface, name=top\nrail, SPOS\n"
    mesh = load(SQUARE.format("CPS4") + beam + "*Beam Section, elset=rail\n0.1, 0.1\n")
    assert measure(mesh).lengths["top"] == approx(2)
    assert "conduct no heat" in str(mesh.warnings[0])


@pytest.mark.parametrize("face", ["SPOS", "S1", "S2"])
def test_a_shells_broad_face_is_no_boundary(load, face):
    with pytest.raises(InputError, match=f"'broad' is no boundary: its face {face}"):
        load(SQUARE.format("S4") + f"*Surface, name=broad\n1, {face}\n", used=["broad"])


@pytest.mark.parametrize(
    ("text", "keys", "told"),
    [
        (DECK + "*Solid Section, elset=steel\n,\n*Solid Section, elset=wool\n0.1\n", {}, "0.1 for"),
        (DECK + "*Solid Section, elset=both\n0.1\n", {}, "Set depth"),
        (DECK + "*Solid Section, elset=both\n0.1\n", {"depth": "10 cm"}, None),
        (SQUARE.format("S4") + "*Shell Section, elset=wall\n0.002, 5\n", {}, "0.002 for 'wall'"),
        (SQUARE.format("DCAX4"), {}, "DCAX4 cells are axisymmetric"),
        (SQUARE.format("DCAX4"), {"coordinates": "axisymmetric"}, None),
        (SQUARE.format("DC2D4"), {"coordinates": "axisymmetric"}, "DC2D4 cells are planar"),
    ],
)
def test_a_file_that_contradicts_the_case_is_told_of(load, text, keys, told):
    warnings = load(text, **keys).warnings
    assert told in str(warnings[0]) if told else not warnings


def test_a_node_set_between_regions_is_a_line_and_doubtful_ones_are_told_of(load, measure):
    sets = "*Nset, nset=joint\n20, 50\n*Nset, nset=spot\n10, 40, 60\n"
    sets += "*Surface, name=mixed\n1, S1\n1, S2\n"
    mesh = load(DECK + sets, used=["joint", "spot", "mixed"])
    assert [measure(mesh).lengths[name] for name in ("joint", "spot", "mixed")] == approx([1, 1, 1])
    assert "'mixed': it is partly inside the body, as at (1, 0.5)" in str(mesh.warnings[0])
    assert "'spot': its node at (2, 1)" in str(mesh.warnings[1])
