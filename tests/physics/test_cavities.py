import json
import math
from pathlib import Path

import pytest
from helpers import assert_holds, held, solved
from scipy.optimize import brentq

import femheat as fh
from femheat.physics.cavities.rules import AirSpace, iso_15099

CASES = Path(__file__).parents[1] / "cases/cavities"


def air_layer(thickness, **keys):
    return {
        "geometry": fh.Wall(layers=[fh.Layer(name="air", thickness=thickness)]),
        "materials": {"air": fh.Material(cavity="unventilated", **keys)},
        "boundaries": held(inner=12, outer=8),
    }


def block(*cavities, **keys):
    """Wood of 100 by 100 mm, with heat flowing along x."""
    return fh.Model(
        length_unit="mm",
        geometry=fh.Section(
            coordinates="planar",
            regions=[
                fh.Region(name="wood", rectangle=[0, 0, 100, 100]),
                *(fh.Region(name="air", **shape) for shape in cavities),
            ],
            edges={"cold": [[0, 0], [0, 100]], "warm": [[100, 0], [100, 100]]},
        ),
        materials={
            "wood": fh.Material(conductivity=0.13),
            "air": fh.Material(**{"cavity": "unventilated", "heat_flow": "x"} | keys),
        },
        boundaries=held(cold=0, warm=20),
        solve={"tolerance": 1e-2},
    )


def by_iso_10077(depth, width, convection=1.57):
    ratio = depth / width
    return depth * (max(0.025 / depth, convection) + 2.11 * (1 + math.hypot(1, ratio) - ratio))


@pytest.mark.parametrize(
    ("orientation", "resistances"),
    [("horizontal", [0.11, 0.15, 0.18, 0.18, 0.18]), ("down", [0.11, 0.15, 0.19, 0.22, 0.23])],
)
def test_air_layers_have_the_tabulated_resistances_of_iso_6946(orientation, resistances):
    for millimetres, resistance in zip([5, 10, 25, 100, 300], resistances, strict=True):
        wall = solved(**air_layer(millimetres / 1000, method="ISO 6946", orientation=orientation))
        assert 4 / wall.heat_rates.inner.value == pytest.approx(resistance, abs=0.005)
        assert wall.cavities["air 1"].width is None
        assert not wall.warnings


def test_a_foil_cuts_the_radiation_across_a_layer():
    wall = solved(**air_layer(0.025, method="iso 6946", emissivity=[0.05, 0.9]))
    radiation = 4 * 5.670374419e-8 * 283.15**3 / (1 / 0.05 + 1 / 0.9 - 1)
    assert_holds(wall.heat_rates.inner, 4 * (1.25 + radiation), doubt=1e-8)


def test_each_piece_has_its_own_equivalent_rectangle():
    ell = [[10, 10], [30, 10], [30, 20], [20, 20], [20, 50], [10, 50]]
    model = block(
        {"polygon": ell},
        {"rectangle": [40, 10, 70, 14]},  # too narrow for convection
        {"rectangle": [70, 14, 90, 19]},  # it meets that at a point alone, and is just wide enough
        {"circle": [55.3, 70.1, 12]},
    )
    first, narrow, circle, wide = fh.solve(model).cavities.values()
    shrunk = math.sqrt(500 / 800)
    assert (first.depth, first.width) == pytest.approx((20 * shrunk, 40 * shrunk))
    assert first.box == pytest.approx([10, 10, 30, 50])
    assert first.conductivity.value == pytest.approx(by_iso_10077(0.02 * shrunk, 0.04 * shrunk))
    assert narrow.conductivity.value == pytest.approx(by_iso_10077(0.03, 0.004, convection=0))
    assert wide.conductivity.value == pytest.approx(by_iso_10077(0.02, 0.005))
    assert circle.box == pytest.approx([43.3, 58.1, 67.3, 82.1], abs=1e-7)
    assert circle.depth == pytest.approx(12 * math.sqrt(math.pi))


def test_pieces_in_series_conduct_each_by_its_own_size():
    model = block({"rectangle": [10, 0, 15, 100]}, {"rectangle": [40, 0, 80, 100]})
    solution = fh.solve(model, 1e-6)
    resistance = 0.055 / 0.13 + sum(d / by_iso_10077(d, 0.1) for d in (0.005, 0.04))
    assert_holds(solution.heat_rates.warm, 0.1 * 20 / resistance)
    for x in (5, 12, 60):
        assert solution.heat_flux_at([x, 50])[0] == pytest.approx(-20 / resistance)
    assert "air 2" in str(solution)
    assert json.dumps(solution.to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("depth", "width", "span", "walls", "published"),
    [
        (0.0756, 0.0675, 1, (274.8213, 279.0344), 0.314463),
        (0.0161, 0.1932, 1, (272.5621, 276.1058), 0.083861),
    ],
)
def test_iso_15099_has_the_conductivities_of_keffcavity(depth, width, span, walls, published):
    space = AirSpace(depth, width, (0.9, 0.9), "horizontal", span)
    assert iso_15099(space, walls) == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize(
    ("orientation", "depth", "width", "published"),
    [
        ("horizontal", 3, 1, 100.927666),
        ("horizontal", 1, 6, 46.080553),
        # These two were published with the Rayleigh number of the width, here the depth.
        ("up", 0.3, 0.9, 14.774822),
        ("up", 0.6, 3.6, 26.831612),
    ],
)
def test_iso_15099_has_the_nusselt_numbers_of_keffcavity(orientation, depth, width, published):
    moving, still = (
        iso_15099(AirSpace(depth, width, (1e-12, 1e-12), way, width), (271, 274))
        for way in (orientation, "down")
    )
    assert moving / still == pytest.approx(published, rel=1e-3)


@pytest.mark.parametrize("aspect", [0.5, 5])
def test_iso_15099_does_not_jump_between_its_correlations(aspect):
    widths = [0.03 * aspect * factor for factor in (1 - 1e-6, 1 + 1e-6)]
    low, high = (
        iso_15099(AirSpace(0.03, b, (0.1, 0.1), "horizontal", b), (270, 290)) for b in widths
    )
    assert low == pytest.approx(high, rel=1e-5)


@pytest.mark.parametrize("orientation", ["horizontal", "up", "down"])
def test_iso_15099_settles_on_the_temperatures_of_the_walls(orientation):
    keys = air_layer(0.02, method="ISO 15099", orientation=orientation, emissivity=[0.84, 0.04])
    keys["boundaries"] = [
        fh.Convection(on="inner", resistance=0.13, ambient=20),
        fh.Convection(on="outer", resistance=0.4, ambient=-15),
    ]
    space = AirSpace(
        0.02, math.inf, (0.84, 0.04), orientation, math.inf if orientation == "up" else 1
    )

    def conductivity(flux):
        return iso_15099(space, (293.15 - 0.13 * flux, 258.15 + 0.4 * flux))

    flux = brentq(lambda q: q * (0.53 + 0.02 / conductivity(q)) - 35, 1, 60, xtol=1e-13)
    wall = solved(1e-4, **keys)
    assert_holds(wall.heat_rates.inner, flux, within=1e-4 * flux)
    assert_holds(wall.cavities["air 1"].conductivity, conductivity(flux), doubt=1e-13)


def test_iso_15099_finds_the_direction_and_its_bars_cover_a_tighter_solve():
    model = block({"rectangle": [20, 30, 80, 60]}, method="ISO 15099", heat_flow=None)
    model = model.with_values(
        {"geometry.edges": {"warm": [[0, 0], [100, 0]], "cold": [[0, 100], [100, 100]]}}
    )
    loose, tight = fh.solve(model), fh.solve(model, 1e-5)
    assert (loose.cavities["air 1"].heat_flow, loose.cavities["air 1"].orientation) == ("y", "up")
    assert tight.converged
    for path, estimate in tight.estimates.items():
        assert_holds(loose[path], estimate.value, doubt=estimate.error)


def test_the_derivative_follows_a_cavity_that_answers_its_walls():
    model = fh.Model(**air_layer(0.03, method="ISO 15099"))
    path = "boundaries.0.value"
    found = fh.sensitivities(model, "heat_rates.inner", path).loc[path]
    space = AirSpace(0.03, math.inf, (0.9, 0.9), "horizontal", 1)
    low, high = (iso_15099(space, (t, 281.15)) * (t - 281.15) / 0.03 for t in (285.14, 285.16))
    assert abs(found["derivative"] - (high - low) / 0.02) <= found["derivative.error"] < 0.5


def test_a_transient_takes_the_capacity_of_air():
    wall = solved(1e-4, **air_layer(0.02), transient=fh.Transient(initial=8, times=[1e4]))
    assert_holds(wall.energy.stored, 1.23 * 1008 * 0.02 * 2, doubt=1e-9)
    assert len(wall.history()) == 1


def test_a_hot_cavity_is_warned_of():
    with pytest.warns(fh.FemheatWarning, match="at about 350 °C"):
        fh.solve(fh.Model(**air_layer(0.02) | {"boundaries": held(inner=400, outer=300)}))


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"materials.air.conductivity": 0.1}, "conductivity: has no meaning for a cavity"),
        ({"materials.air.heat_flow": None}, "heat_flow: is missing"),
        ({"materials.air.method": "ISO 1"}, "not known"),
        ({"materials.air.orientation": "up"}, "does not count in ISO 10077-2"),
        ({"materials.air.emissivity": 1.2}, "emissivity"),
        ({"materials.wood.emissivity": 0.9}, "key of air cavities"),
        ({"geometry.coordinates": "axisymmetric"}, "planar sections and walls"),
    ],
)
def test_refusals(values, message):
    with pytest.raises(fh.InputError, match=message):
        block({"rectangle": [10, 10, 20, 20]}).with_values(values)


def frame(name, outline):
    """A reference frame whose inner corners are left for femheat to find."""
    model = fh.load(CASES / f"{name}.toml")
    edges = {"outside": model.geometry.edges["outside"], "inside": outline}
    inside = fh.Convection(on="inside", resistance=0.13, corner_resistance=0.2, ambient=20)
    return model.with_values({"geometry.edges": edges, "boundaries": [model.boundaries[0], inside]})


D4_INSIDE = [[0, 66], [26, 66], [26, 83], [110, 83], [110, 46], [300, 46]]
D7_INSIDE = [[238, 59], [48, 59], [48, 87], [31, 87], [31, 99], [0, 99]]


@pytest.mark.parametrize(("name", "outline"), [("frame_d4", D4_INSIDE), ("frame_d7", D7_INSIDE)])
def test_inner_corners_are_found_where_the_reference_draws_them(name, outline):
    expected = json.loads((CASES / f"{name}.expected.json").read_text())["expect"]
    solution = fh.solve(frame(name, outline))
    assert list(solution.heat_rates) == ["outside", "inside"]
    assert_holds(solution.heat_rates.outside, expected["heat_rates.outside"]["value"], doubt=3e-6)


def test_a_flat_surface_has_no_inner_corner():
    model = block({"rectangle": [10, 0, 20, 100]}).with_values(
        {"boundaries.1": fh.Convection(on="warm", h=8, corner_resistance=0.2, ambient=20)}
    )
    with pytest.warns(fh.FemheatWarning, match="no inner corner"):
        fh.solve(model)


def test_the_frame_s_u_value_and_the_psi_that_is_left_once_it_is_known():
    panel = {"length": 190, "layers": [{"thickness": 28, "conductivity": 0.035}]}
    asked = {"inside": "inside", "outside": "outside", "flanking": [panel], "frame": {"width": 110}}
    model = frame("frame_d4", D4_INSIDE).with_values({"thermal_bridge": asked})
    exact = (6.91565013 / 20 - 0.19 / (0.17 + 0.8)) / 0.11
    bridge = fh.solve(model, 1e-3).thermal_bridge
    assert_holds(bridge.frame_u_value, exact, doubt=1e-6, within=4e-3)
    assert round(bridge.frame_u_value.value, 2) == 1.36
    assert "psi" not in bridge
    bridge = fh.solve(model.with_values({"thermal_bridge.frame.u_value": 1}), 1e-3).thermal_bridge
    assert_holds(bridge.psi, (exact - 1) * 0.11, doubt=1e-7)
