from math import atan, pi

import pytest
from pytest import approx

from femheat.errors import InputError
from femheat.geometry.drawings.drawing import mesh_drawing
from femheat.model.fields import BareUnits
from femheat.model.geometry.sections import Drawing

MILLIMETRES, INCHES = 4, 1


@pytest.mark.parametrize("form", ["asc", "bin"])
def test_a_bulged_polyline_with_boundaries(sketch, measure, form, capfd):
    corners = [(0, 0, 0), (4, 0, 1), (4, 2, 0), (0, 2, -0.5)]
    sketch.space.add_lwpolyline(corners, "xyb", close=True, dxfattribs={"layer": "plate"})
    sketch.space.add_arc((4, 1), 1, -30, 60, dxfattribs={"layer": "hot"})
    sketch.space.add_text("a label")
    sketch.lines("cold", (1, 0), (3, 0))
    found = measure(sketch.meshed(form=form, top=[[0, 2], [2.5, 2]]))
    segment = 1.25**2 * 2 * atan(0.5) - 0.75
    assert found.areas == approx({"plate": 8 + pi / 2 - segment}, rel=1e-12)
    assert found.lengths == approx({"hot": pi / 2, "cold": 2, "top": 2.5}, rel=1e-12)
    assert not found.mesh.warnings
    assert capfd.readouterr() == ("", "")


def test_loose_lines_and_arcs_close_in_any_order_and_drawn_twice(sketch, measure):
    sketch.lines("a", (0, -1), (0, 0))
    sketch.space.add_arc((0, 0), 1, 0, 270, dxfattribs={"layer": "a"})
    sketch.lines("a", (1, 0), (0, 0), (1, 0))
    assert measure(sketch.meshed()).areas == approx({"a": 0.75 * pi}, rel=1e-12)


def test_holes_islands_covers_and_void(sketch, measure):
    sketch.circle("steel", 0, 0, 2)
    sketch.circle("steel", 0, 0, 1)
    sketch.circle("steel", 0, 0, 0.5)
    sketch.box("soil", -5, -5, 5, 5)
    sketch.box("VOID", 4, 4, 6, 6)
    assert measure(sketch.meshed()).areas == approx({"steel": 3.25 * pi, "soil": 99 - 4 * pi})


def test_rings_that_share_a_circle(sketch, measure):
    for layer, radius in (("wool", 3), ("wool", 2), ("steel", 2), ("steel", 1)):
        sketch.circle(layer, 0, 0, radius)
    found = measure(sketch.meshed())
    assert found.areas == approx({"wool": 5 * pi, "steel": 3 * pi})
    assert found.perimeter == approx(8 * pi)


def test_a_hatch_with_its_own_outline_and_an_island(sketch, measure):
    sketch.box("a", 0, 0, 4, 4)
    hatch = sketch.space.add_hatch(dxfattribs={"layer": "a"})
    hatch.paths.add_polyline_path([(0, 0), (4, 0), (4, 4), (0, 4)])
    hatch.paths.add_polyline_path([(3, 3), (3.5, 3), (3.5, 3.5)], flags=8)  # round a label
    island = hatch.paths.add_edge_path()
    island.add_line((1, 1), (3, 1))
    island.add_arc((2, 1), 1, 0, 180, ccw=False)
    assert measure(sketch.meshed()).areas == approx({"a": 16 - pi / 2})


def test_blocks_mirrored_stretched_and_nested(sketch, measure):
    inner, outer = sketch.document.blocks.new("inner"), sketch.document.blocks.new("outer")
    inner.add_lwpolyline([(0, 0, 1), (0, 2, 0)], "xyb", close=True)
    outer.add_blockref("inner", (1, 0))
    sketch.space.add_blockref("outer", (0, 0), dxfattribs={"layer": "mirrored", "xscale": -1})
    stretch = {"layer": "stretched", "xscale": 3, "rotation": 30}
    sketch.space.add_blockref("outer", (5, 0), dxfattribs=stretch)
    mesh = sketch.meshed()
    assert measure(mesh).areas == approx({"mirrored": pi / 2, "stretched": 1.5 * pi}, rel=1e-10)
    assert mesh.points[:, 0].min() == approx(-2, abs=0.08)


def test_a_mirrored_extrusion_direction(sketch, measure):
    mirrored = {"extrusion": (0, 0, -1)}
    sketch.space.add_arc((-3, 0), 1, 0, 90, dxfattribs=mirrored)
    sketch.lines("0", (2, 0), (3, 0), (3, 1))
    assert measure(sketch.meshed()).areas == approx({"0": pi / 4})


def test_ellipses_and_splines_are_exact(sketch, measure):
    sketch.space.add_ellipse((0, 5), (2, 0), 0.5, dxfattribs={"layer": "ellipse"})
    sketch.space.add_open_spline([(0, 0), (1, 2), (2, 0)], 2, dxfattribs={"layer": "parabola"})
    sketch.lines("parabola", (0, 0), (2, 0))
    # A closed quadratic spline cuts a third of each corner's triangle from its square.
    square = [(5, 0, 0), (7, 0, 0), (7, 2, 0), (5, 2, 0)]
    sketch.space.add_spline(dxfattribs={"layer": "closed"}).set_closed(square, 2)
    mesh = sketch.meshed()
    areas = {"ellipse": 2 * pi, "parabola": 4 / 3, "closed": 4 - 2 / 3}
    assert measure(mesh).areas == approx(areas, rel=1e-10)
    assert mesh.shape_error < 1e-9


@pytest.mark.parametrize(
    ("code", "unit", "side"), [(MILLIMETRES, "cm", 0.1), (INCHES, "m", 2.54), (0, "cm", 1)]
)
def test_the_drawings_unit_wins(sketch, measure, code, unit, side):
    sketch.document.units = code
    sketch.box("a", 0, 0, 100, 100)
    mesh = sketch.meshed(unit)
    assert measure(mesh).areas["a"] == approx(side**2)
    assert bool(mesh.warnings) == (code == MILLIMETRES)


def test_a_large_drawing_with_no_unit_is_questioned(sketch):
    sketch.document.units = 0
    sketch.box("a", 0, 0, 300, 100)
    assert 'length_unit = "mm"' in str(sketch.meshed().warnings[0])


def test_a_small_gap_is_healed(sketch, measure):
    sketch.lines("a", (0, 0), (1, 0), (1, 1), (0, 1), (0, 0.0003))
    mesh = sketch.meshed()
    assert measure(mesh).areas["a"] == approx(1)
    assert "closed between the ends of lines, at (0, 0)" in str(mesh.warnings[0])


@pytest.mark.parametrize("beside", [None, "a", "b"])
def test_a_large_gap_is_refused_with_its_place(sketch, beside):
    if beside:
        sketch.box(beside, 1, 0, 2, 1)
    sketch.lines("a", (0, 0), (1, 0), (1, 1), (0, 1), (0, 0.1))
    with pytest.raises(InputError, match=r"layer 'a'.*gap from \(0, 0\) to \(0, 0.1\)"):
        sketch.meshed()


def test_layers_that_nearly_touch_are_joined(sketch, measure):
    sketch.box("a", 0, 0, 1, 1)
    sketch.box("b", 1 + 1e-7, 0.2, 2, 0.8)
    assert measure(sketch.meshed()).perimeter == approx(6, rel=1e-6)
    sketch.box("c", 0.2, 1 + 1e-5, 0.8, 2)
    mesh = sketch.meshed()
    assert measure(mesh).perimeter == approx(8, rel=1e-4)
    assert "gap was closed at (0.5, 1" in str(mesh.warnings[0])


def test_what_is_left_out_is_named(sketch):
    sketch.box("a", 0, 0, 1, 1)
    sketch.lines("centre", (0.5, -1), (0.5, 2))
    sketch.box("frame", -3, -3, 3, 3)
    sketch.document.layers.add("frame").freeze()
    mesh = sketch.meshed()
    assert (mesh.regions, mesh.boundaries) == (("a",), {})
    assert "'centre'" in str(mesh.warnings[0])
    assert "'frame' is frozen" in str(mesh.warnings[1])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (lambda s: s.box("b", 0.5, 0.5, 2, 2), r"'a' and 'b' both cover \(0.75, 0.75\)"),
        (lambda s: s.space.add_3dface([(0, 0), (1, 0), (0, 1)]), "has a 3DFACE"),
        (lambda s: s.space.add_line((0, 0, 0), (1, 0, 1)), "plane of constant z"),
        (lambda s: s.space.add_blockref("gone", (0, 0)), "block 'gone'"),
        (lambda s: s.polygon("b", (2, 0), (3, 1), (3, 0), (2, 1)), "crosses"),
        (lambda s: s.circle("b", 0, 5, 1), "negative radius"),
    ],
)
def test_refusals(sketch, draw, message):
    sketch.box("a", 0, 0, 1, 1)
    draw(sketch)
    with pytest.raises(InputError, match=message):
        sketch.meshed(coordinates="axisymmetric")


def test_a_file_that_is_no_drawing_is_refused(tmp_path):
    (tmp_path / "a.dxf").write_bytes(b"AC1032\0\0")
    with pytest.raises(InputError, match="not a DXF drawing"):
        mesh_drawing(Drawing(file=tmp_path / "a.dxf", coordinates="planar"), BareUnits(), None)


def test_a_sheet_border_is_named_and_can_be_ignored(sketch, measure):
    sketch.box("0", -9, -9, 9, 9)
    sketch.box("slab", 0, 0, 4, 1)
    sketch.lines("air", (0, 0), (4, 0), (4, 1), (0, 1))
    sketch.space.add_solid([(7, 7), (8, 7), (8, 8)], dxfattribs={"layer": "Logo"})
    with pytest.raises(InputError, match=r"layer '0' surrounds.*ignore = \["):
        sketch.meshed(ignore="logo")
    found = measure(sketch.meshed(ignore=[0, "logo"]))
    assert (found.areas, found.lengths) == (approx({"slab": 4}), approx({"air": 9}))
    assert not found.mesh.warnings
    with pytest.raises(InputError, match=r"no layer 'lgo' to ignore.*Did you mean 'Logo'"):
        sketch.meshed(ignore=["logo", "lgo"])


def test_a_broken_outline_is_not_blamed_on_the_region_round_it(sketch):
    sketch.box("soil", -9, -9, 9, 9)
    sketch.box("slab", 5, 5, 6, 6)
    sketch.lines("duct", (0, 0), (4, 0), (4, 1), (0, 1), (0, 0.5))
    with pytest.raises(InputError, match="layer 'duct': an outline does not close"):
        sketch.meshed()
