from pathlib import Path

import pytest
from helpers import assert_holds
from skfem import LinearForm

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
    assert ["length", "for", "U", "2", "m"] in rows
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


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        ({"materials.wool.generation": 5}, "heat generated in 'wool'"),
        ({"boundaries": [*WALL.boundaries, fh.Flux(on="end", power=2)]}, "flux on 'end'"),
        (
            {"boundaries": [*WALL.boundaries, fh.Radiation(on="end", emissivity=1, ambient=0)]},
            "radiation on 'end'",
        ),
        (
            {
                "boundaries": [*WALL.boundaries, fh.Convection(on="end", h=5, fluid="water")],
                "fluids.water": {"power": 3},
            },
            "fluid 'water'",
        ),
        ({"terms": [fh.Term(on="wool", form=LinearForm(lambda v, _: 2 * v))]}, "term on 'wool'"),
        (
            {
                "boundaries": [*WALL.boundaries, fh.Convection(on="end", h=5, ambient=4)],
                "materials.brick.conductivity": {"formula": "1 + T / 100"},
            },
            "vary with temperature",
        ),
        ({"geometry.edges.high": [[0, 0], [0, 2]]}, "overlap of 'high'"),
    ],
)
def test_a_source_leaves_no_psi_and_says_why(values, cause):
    ended = {"geometry.edges.end": [[0, 0], [0.2, 0]], "temperature_unit": "degC"}
    with pytest.warns(fh.FemheatWarning, match=cause):
        bridge = fh.solve(WALL.with_values(ended).with_values(values), 1e-2).thermal_bridge
    assert list(bridge) == ["coldest", "coldest_point"]


def test_a_third_ambient_gives_the_couplings_of_the_resistances_between_them():
    """A wall between two films, with a third ambient holding a line across it."""
    model = WALL.with_values(
        {
            "geometry.edges": {
                "room": [[0, 0], [0, 2]],
                "duct": [[0.1, 0], [0.1, 2]],
                "out": [[0.2, 0], [0.2, 2]],
            },
            "boundaries": [
                fh.Convection(on="room", resistance=0.13, ambient=20),
                fh.Convection(on="out", h=25, ambient=-10),
                fh.Temperature(on="duct", value=5),
            ],
            "thermal_bridge.inside": "room",
        }
    )
    with pytest.warns(fh.FemheatWarning, match="several ambients .*'duct'"):
        solution = fh.solve(model)
    bridge = solution.thermal_bridge
    assert list(bridge) == ["couplings", "weights", "coldest", "coldest_point"]
    assert_holds(bridge.couplings.room.duct, 2 / 0.23, within=1e-3)
    assert_holds(bridge.couplings.duct.out, 2 / 2.54, within=1e-3)
    assert_holds(bridge.couplings.out.room, 0, doubt=1e-12, within=1e-3)
    for name, weight in {"room": 0.1 / 0.23, "out": 0, "duct": 0.13 / 0.23}.items():
        assert_holds(bridge.weights[name], weight, doubt=1e-12, within=3e-4)
    assert "L2D, between room and duct" in str(solution)


def test_couplings_and_weights_give_back_the_heat_and_the_coldest_point_of_two_rooms():
    ambients = {"low": 20, "high": 12, "out": -10}
    films = [fh.Convection(on=name, h=8, ambient=value) for name, value in ambients.items()]
    solution = fh.solve(WALL.with_values({"boundaries": films, "thermal_bridge.flanking": []}))
    bridge = solution.thermal_bridge
    for name, own in ambients.items():
        parts = [(3 * (own - ambients[other]), e) for other, e in bridge.couplings[name].items()]
        heat, doubt = sum(d * e.value for d, e in parts), sum(abs(d) * e.error for d, e in parts)
        assert_holds(solution.heat_rates[name], heat, doubt=doubt)
    mixed = sum(ambients[name] * weight.value for name, weight in bridge.weights.items())
    assert bridge.coldest.value == pytest.approx(mixed, abs=5e-3)


VOLUME = fh.Model(
    length_unit="cm",
    geometry=fh.Solid(
        regions=[
            {"name": "brick", "box": [0, 0, 0, 10, 200, 50]},
            {"name": "wool", "box": [10, 0, 0, 20, 200, 50]},
        ],
        faces={"in": {"box": [0, 0, 0, 0, 200, 50]}, "out": {"box": [20, 0, 0, 20, 200, 50]}},
    ),
    materials=WALL.materials,
    boundaries=[fh.Convection(on="in", resistance=0.13, ambient=20), WALL.boundaries[1]],
    thermal_bridge=fh.ThermalBridge(
        inside="in",
        outside="out",
        flanking=[
            {
                "area": "7500 cm2",
                "layers": [{"thickness": 10, "conductivity": k} for k in (1, 0.04)],
            },
            {"length": 200, "psi": -0.01},
        ],
    ),
)


def test_chi_is_what_the_flanking_areas_and_lengths_leave():
    solution = fh.solve(VOLUME)
    bridge = solution.thermal_bridge
    assert_holds(bridge.coupling, U, within=1e-3)
    assert_holds(bridge.u_value, U, within=1e-3)
    assert_holds(bridge.chi, 0.25 * U + 0.02, within=1e-3)
    assert (bridge.chi.unit, len(bridge.coldest_point)) == ("W/K", 3)
    assert "area for U" in str(solution)


def test_an_area_in_the_length_unit_is_warned_of():
    with pytest.warns(fh.FemheatWarning, match="bare area is in m²"):
        fh.solve(VOLUME.with_values({"thermal_bridge.flanking.0.area": 7500}))


@pytest.mark.parametrize(
    ("model", "element"),
    [
        (VOLUME, {"length": 1, "u_value": 1}),
        (VOLUME, {"area": 1, "psi": 1}),
        (WALL, {"area": 1, "u_value": 1}),
        (WALL, {"length": 1, "psi": 1}),
    ],
)
def test_a_flanking_element_must_fit_the_dimensions(model, element):
    with pytest.raises(fh.InputError, match=r"flanking\.0: in a"):
        model.with_values({"thermal_bridge.flanking": [element]})


def test_a_flanking_layer_follows_its_material_and_a_copy_that_does_not_is_warned_of():
    wool, named = "materials.wool.conductivity", ("brick", "wool")
    layers = [{"thickness": 0.1, "material": name} for name in named]
    model = WALL.with_values({"thermal_bridge.flanking.0.layers": layers})
    values = {wool: [0.03 + 0.0002 * step for step in range(100)]}
    assert abs(fh.sweep(model, values)["thermal_bridge.psi"]).max() < 1e-6
    assert abs(fh.solve(model.with_values({wool: 0.02})).thermal_bridge.psi.value) < 1e-6
    with pytest.warns(fh.FemheatWarning, match='material = "wool"'):
        fh.sweep(WALL, {wool: [0.03]})
    with pytest.warns(fh.FemheatWarning, match='material = "wool"'):
        fh.uncertainty(WALL.with_values({"uncertain": {wool: "10 %"}}), samples=64)
    with pytest.warns(fh.FemheatWarning, match='material = "wool"'):
        fh.sensitivities(WALL, "thermal_bridge.psi", wool)
    with pytest.warns(fh.FemheatWarning, match='material = "wool"'):
        fh.fit(WALL, {wool: (0.01, 0.1)}, {"temperature.max": 19}, noise={"temperature.max": 0.1})
    with pytest.raises(fh.InputError, match="no material 'wol'"):
        fh.solve(model.with_values({"thermal_bridge.flanking.0.layers.1.material": "wol"}))
