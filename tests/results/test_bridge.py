from pathlib import Path

import pytest
from helpers import assert_holds

import femheat as fh

LAYERS = [{"thickness": 0.1, "conductivity": k} for k in (1, 0.04)]
U = 1 / (0.13 + 0.1 / 1 + 0.1 / 0.04 + 0.04)
WALL = fh.Model(
    geometry=fh.Section(
        coordinates="planar",
        depth=3,
        regions=[
            fh.Region(name="brick", rectangle=[0, 0, 0.1, 2]),
            fh.Region(name="wool", rectangle=[0.1, 0, 0.2, 2]),
        ],
        edges={"low": [[0, 0], [0, 1]], "high": [[0, 1], [0, 2]], "out": [[0.2, 0], [0.2, 2]]},
    ),
    materials={"brick": fh.Material(conductivity=1), "wool": fh.Material(conductivity=0.04)},
    boundaries=[
        fh.Convection(on=["low", "high"], resistance=0.13, ambient=20),
        fh.Convection(on="out", h=25, ambient=-10),
    ],
    thermal_bridge=fh.ThermalBridge(
        inside=["low", "high"], outside="out", flanking=[{"length": 2, "layers": LAYERS}]
    ),
)


def test_a_plain_wall_has_its_u_value_and_no_psi():
    bridge = fh.solve(WALL).thermal_bridge
    assert bridge.u_value.value == pytest.approx(0.361011, abs=5e-7)
    assert_holds(bridge.u_value, U, within=1e-4)
    assert_holds(bridge.coupling, 2 * U, within=1e-4)
    assert_holds(bridge.psi, 0, doubt=1e-15, within=1e-4)
    assert_holds(bridge.coldest, 20 - 30 * 0.13 * U, within=3e-3)
    assert_holds(bridge.temperature_factor, 1 - 0.13 * U, within=1e-4)
    assert bridge.coldest_point[0] == pytest.approx(0)


def test_a_stated_length_and_u_value():
    stated = {"length": "400 cm", "flanking": [{"length": 1, "u_value": 0.25}] * 2}
    changed = WALL.with_values({f"thermal_bridge.{key}": v for key, v in stated.items()})
    bridge = fh.solve(changed).thermal_bridge
    assert_holds(bridge.u_value, U / 2)
    assert_holds(bridge.psi, 2 * U - 0.5)


def test_iso_10211_case_2():
    roof = fh.load(Path(__file__).parents[1] / "cases/sections/iso10211_case2.toml")
    asked = {"thermal_bridge": {"inside": "inside", "outside": "outside"}, "probes": {}}
    bridge = fh.solve(roof.with_values(asked), 1e-3).thermal_bridge
    # The references are those of that case's expected values.
    assert_holds(bridge.coupling, 9.49144776 / 20, doubt=2e-8, within=0.1 / 20)
    assert_holds(bridge.temperature_factor, 16.767171 / 20, doubt=1e-7, within=0.1 / 20)
    assert bridge.coldest_point == pytest.approx([0, 0], abs=2)
    assert "psi" not in bridge


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"geometry.coordinates": "axisymmetric", "geometry.depth": None}, "planar, steady"),
        ({"boundaries.1.ambient": 20}, "different ambients"),
        ({"boundaries.1.h": {"formula": "20 + y"}}, "outside: 'out' must have one constant"),
        ({"boundaries.0.on": "low"}, "inside: 'high' must have one constant"),
    ],
)
def test_what_has_no_u_value_is_refused(values, message):
    with pytest.raises(fh.InputError, match=message):
        fh.solve(WALL.with_values(values))


def test_the_table_gives_the_length_behind_u_and_the_unit_of_the_coldest_point():
    rows = [line.split() for line in str(fh.solve(WALL)).splitlines()]
    assert ["length", "for", "the", "u", "value", "2", "m"] in rows
    assert next(row for row in rows if row[:2] == ["coldest", "point"])[-1] == "m"


def test_the_coldest_point_of_a_faint_bridge_faces_its_middle():
    faint = WALL.with_values(
        {
            "geometry.regions": [
                *WALL.geometry.regions,
                # In two unequal parts, so that no vertex lies at the middle.
                fh.Region(name="damp", rectangle=[0.13, 0.95, 0.17, 0.973]),
                fh.Region(name="moist", rectangle=[0.13, 0.973, 0.17, 1.05]),
            ],
            "geometry.edges": {"in": [[0, 0], [0, 2]], "out": [[0.2, 0], [0.2, 2]]},
            "materials.damp": {"conductivity": 0.0402},
            "materials.moist": {"conductivity": 0.0402},
            "boundaries.0.on": "in",
            "thermal_bridge.inside": "in",
        }
    )
    assert fh.solve(faint).thermal_bridge.coldest_point == pytest.approx([0, 1], abs=1e-4)
