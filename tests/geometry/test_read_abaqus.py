import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry.mesh_files.imported import mesh_file
from femheat.model.fields import BareUnits
from femheat.model.sections import Mesh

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
    def loaded(text):
        (tmp_path / "deck.inp").write_text(text)
        return mesh_file(Mesh(file=tmp_path / "deck.inp", coordinates="planar"), BareUnits(), [])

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
        ("*ELEMENT, TYPE=DC3D8\n", "volume mesh"),
        ("*ELEMENT, TYPE=SPRINGA\n", "SPRINGA cells"),
        ("*ELEMENT, TYPE=CPS3\n9, 10, 20, 77\n", "node 77"),
        ("*ELEMENT, TYPE=CPS3\n9, 10, 20\n", "ELEMENT block cannot be read"),
        ("*NODE\n10, 5, 5\n", "two places"),
        ("*NGEN\n10, 30\n", "NGEN"),
        ("*Instance, name=a\n1., 0., 0.\n", "move nodes"),
        ("*Part\n*Part\n", "more than one"),
        ("*NSET, NSET=a\nnothing\n", "'nothing'"),
        ("*INCLUDE, INPUT=gone.inp\n", "missing"),
        ("*INCLUDE, INPUT=deck.inp\n", "includes itself"),
    ],
)
def test_refusals(load, more, message):
    with pytest.raises(InputError, match=message):
        load(DECK + more)
