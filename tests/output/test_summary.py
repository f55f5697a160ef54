import pytest
from helpers import held, slab, solved

import femheat as fh
from femheat.solution import solve_quietly

MARKUP = "<img src=x>"
WALL = {
    "geometry": slab(),
    "materials": {"slab": fh.Material(conductivity=1, density=1000, specific_heat=1000)},
    "boundaries": held(inner=100, outer=0),
}


def row(text, name):
    return next(line for line in text.splitlines() if line.startswith(name))


def test_the_table_gives_each_value_with_its_bar_and_the_verdict():
    text = str(solved(**WALL, probes={"quarter": [0.025, 0.5]}, title="A\x1b[2J wall"))
    for name, exact in (("inner", 1000), ("outer", -1000), ("probe quarter", 75)):
        value, sign, bar = row(text, name).removeprefix(name).split()[:3]
        assert (float(value), sign) == (pytest.approx(exact, abs=float(bar)), "±")
    assert "Converged to a tolerance of 1e-06" in text
    assert "\x1b" not in text


def test_a_notebook_shows_names_and_warnings_as_text():
    spare = {"materials": WALL["materials"] | {MARKUP: fh.Material(conductivity=1)}}
    page = solved(**WALL | spare, probes={MARKUP: [0, 0]})._repr_html_()
    assert "<img" not in page
    assert page.count("&lt;img src=x&gt;") == 2


def test_a_fixed_mesh_claims_no_bar():
    text = str(solve_quietly(fh.Model(**WALL, solve={"fixed": {"order": 1}})))
    assert "no error estimate" in text
    assert "±" not in text


def test_a_missed_tolerance_is_said_plainly():
    wavy = fh.Model(**WALL | {"boundaries": held(inner={"formula": "sin(40*y)"})})
    assert "NOT converged" in str(solve_quietly(wavy.with_values({"solve.max_unknowns": 50})))


def test_a_long_history_is_thinned_and_keeps_its_ends():
    run = fh.Transient(initial="steady", times=range(1, 31))
    text = str(solved(1e-2, **WALL, transient=run))
    assert "12 of 30" in text and "--save FILE.csv" in text
    assert row(text, "1 ") and row(text, "30 ")


def test_digits_end_just_past_the_tolerance_and_the_bar_covers_the_rest():
    text = str(solved(1e-3, **WALL | {"geometry": slab(0.3)}, probes={"third": [0.1, 0.5]}))
    # The tolerance allows 0.33 W, and 0.1 K.
    for name, exact in (("inner", 1000 / 3), ("probe third", 200 / 3)):
        value, _, bar = row(text, name).removeprefix(name).split()[:3]
        assert len(value.split(".")[1]) in (2, 3)
        assert abs(float(value) - exact) <= float(bar) <= 0.01


def test_a_history_has_its_interfaces_and_what_is_generated():
    material = fh.Material(conductivity=1, density=1000, specific_heat=1000, generation=1e6)
    run = solved(
        1e-2,
        geometry=fh.Wall(layers=[fh.Layer(name=name, thickness=1) for name in "ab"]),
        materials=dict.fromkeys("ab", material),
        transient=fh.Transient(initial=10, times=[5]),
    )
    table = next(part for part in str(run).split("\n\n") if "mean of a/b (°C)" in part)
    assert float(table.split()[-3]) == pytest.approx(15)
    assert "   generated (W)" in str(run)


def test_insulated_ends_are_left_out_and_named_once():
    text = str(solved(**WALL | {"boundaries": held(inner=100)}, probes={"p": [0, 0]}))
    assert text.count("bottom") == 1
    assert "outer, bottom, top. Add --json" in row(text, "Insulated")
    assert row(text, "outer").count("±") == 3  # an insulated face keeps its temperatures
    assert text.splitlines()[2].startswith("probe p")


def test_a_wall_in_us_units_for_a_square_foot():
    wall = solved(
        geometry=fh.Wall(layers=[fh.Layer(name="batt", thickness="3.5 in")], height=3, depth=5),
        materials={"batt": fh.Material(conductivity="0.25 Btu in/(h ft^2 degF)")},
        boundaries=[
            fh.Convection(on="inner", h="1 Btu/(h ft^2 degF)", ambient="70 degF"),
            fh.Temperature(on="outer", value="10 degF"),
        ],
        output={"units": "US", "per": "area"},
    )
    parts = {part.split()[0]: part for part in str(wall).split("\n\n")}
    for table, name, exact in (
        ("boundary", "inner", 4),
        ("surface", "inner", 66),
        ("region", "batt", 38),
        ("in", "batt", 14),
        ("overall", "U", 1 / 15),
    ):
        assert float(row(parts[table], name).split()[1]) == pytest.approx(exact, rel=1e-5)
    assert "Btu/(h ft²)" in parts["boundary"] and "h ft² °F/Btu" in parts["in"]
    assert row(parts["in"], "batt").endswith("93.3 %")
    assert not {"W", "°C", "m²"} & set(str(wall).replace("(", " ").replace(")", " ").split())


def test_a_thermal_bridge_leads_with_psi_and_the_temperature_factor():
    flanking = [{"length": 1, "u_value": 9}]
    bridge = fh.ThermalBridge(inside="inner", outside="outer", flanking=flanking)
    lines = str(solved(**WALL, thermal_bridge=bridge)).splitlines()
    assert lines[2].startswith("ψ") and " 1.0000" in lines[2]
    assert lines[3].startswith("fRsi")
