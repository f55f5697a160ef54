"""Values as catalogues and data sheets give them, against resistances in series."""

import math

import pytest

import femheat as fh
from femheat.errors import FemheatWarning, InputError
from femheat.model.geometry.pipe_sizes import bore_and_wall

INCH = 25.4


@pytest.mark.parametrize(
    ("size", "bore", "wall"),
    [
        ("NPS 6 schedule 40", 6.065, 0.280),
        ("DN 150", 6.065, 0.280),
        ("dn150 sch. 80", 5.761, 0.432),
        ("NPS 1 1/2 XS", 1.500, 0.200),
        ('1-1/2" Sch 80', 1.500, 0.200),
        ("NPS ½, STD", 0.622, 0.109),
        ("DN 50 schedule 10S", 2.157, 0.109),
    ],
)
def test_pipe_sizes_in_inches(size, bore, wall):
    assert bore_and_wall(size) == pytest.approx((bore * INCH, wall * INCH), abs=0.06)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"size": "NPS 7"}, "no pipe of size"),
        ({"size": "DN 140"}, "no pipe of size"),
        ({"size": "NPS 1 schedule 20"}, "Choose from"),
        ({"size": "six"}, "not a pipe size"),
        ({"size": "DN 50", "inner_radius": 1}, "exclude"),
        ({"size": "DN 50", "layers": [{"name": "wool", "thickness": 1}]}, "set by the pipe's size"),
        ({"size": "DN 50", "layers": [{"name": "a"}, {"name": "b"}]}, "layers.1.thickness"),
        ({"inner_radius": 1}, "layers.0.thickness: is missing"),
        ({"inner_radius": 1, "inner_diameter": 2}, "exclude"),
        ({"inner_radius": 1, "layers": [{"name": "a", "thickness": 0}]}, "positive"),
    ],
)
def test_refusals(keys, cause):
    with pytest.raises(InputError, match=cause):
        fh.Pipe(**{"layers": [{"name": "steel"}]} | keys)


def pipe(**geometry):
    return fh.Model(
        geometry=fh.Pipe(**geometry),
        materials={"metal": fh.Material(conductivity=50), "coat": fh.Material(conductivity=0.1)},
        boundaries=[
            fh.Temperature(on="inner", value=120),
            fh.Convection(on="outer", h=10, ambient=20),
        ],
    )


def loss(bore, wall, coat):
    inner, middle, outer = bore / 2, bore / 2 + wall, bore / 2 + wall + coat
    resistance = math.log(middle / inner) / 50 + math.log(outer / middle) / 0.1 + 1 / (10 * outer)
    return 2 * math.pi * 100 / resistance


def test_a_size_can_be_changed_and_saved(tmp_path):
    layers = [{"name": "metal"}, {"name": "coat", "thickness": "2 in"}]
    model = pipe(size="NPS 2 XS", layers=layers).with_values({"geometry.size": "DN 150"})
    model.save(tmp_path / "case.toml")
    with pytest.warns(FemheatWarning, match="no schedule"):
        solution = fh.solve(fh.load(tmp_path / "case.toml"))
    assert solution["heat_rates.inner"].value == pytest.approx(loss(0.15408, 0.00711, 0.0508), 1e-4)


def wire():
    layers = [{"name": "metal", "thickness": "1 mm"}, {"name": "coat", "thickness": "1 mm"}]
    return pipe(inner_diameter="2 mm", layers=layers)


def test_a_sweep_and_a_search_start_at_the_bare_wire(tmp_path):
    path, coats = "geometry.layers.coat.thickness", [0, 0.001, 0.004]
    table = fh.sweep(wire(), {path: coats}, workers=1, out=tmp_path / "sweep.csv")
    expected = [loss(0.002, 0.001, coat) for coat in coats]
    assert list(table["heat_rates.inner"]) == pytest.approx(expected, rel=1e-4)
    found = fh.size(wire(), path, (0, 0.005), {"heat_rates.inner": loss(0.002, 0.001, 1e-4)})
    assert found.found[path].value == pytest.approx(1e-4, rel=1e-3)


def test_a_contact_that_drops_out_with_its_layer_is_told():
    joint = {"between": ["metal", "coat"], "resistance": {"table": [[0, 1], [1, 2]], "of": "z"}}
    model = wire().with_values({"contacts": [joint], "geometry.layers.coat.thickness": "0 mm"})
    with pytest.warns(FemheatWarning, match=r"drops out with contacts\.0"):
        solution = fh.solve(model)
    assert solution["heat_rates.inner"].value == pytest.approx(loss(0.002, 0.001, 0), rel=1e-4)


def test_sensitivities_are_by_the_stated_diameter():
    table = fh.sensitivities(wire(), "heat_rates.inner")
    slope = (loss(0.002 + 1e-7, 0.001, 0.001) - loss(0.002 - 1e-7, 0.001, 0.001)) / 2e-7
    assert "geometry.inner_radius" not in table.index
    assert table.loc["geometry.inner_diameter", "derivative"] == pytest.approx(slope, rel=1e-3)


def test_diameters_of_fins_and_tubes():
    fin = fh.AnnularFin(base_diameter="1 in", tip_diameter=0.08, base_thickness=0.001)
    tube = fh.FinnedTube(inner_diameter=0.02, outer_diameter=0.03, pitch=0.01)
    assert (fin.base_radius, fin.tip_radius, tube.outer_radius) == ("0.5 in", 0.04, 0.015)


def stack(**contact):
    """10 W through 4 cm²: the two layers have 0.05 K/W together, and the sink 0.3 K/W."""
    layers = [{"name": name, "thickness": 0.001} for name in "ab"]
    return fh.Model(
        geometry=fh.Wall(height=0.02, depth=0.02, layers=layers),
        materials={name: fh.Material(conductivity=100) for name in "ab"},
        contacts=[fh.Contact(between=("a", "b"), **contact)],
        boundaries=[
            fh.Flux(on="inner", power=10),
            fh.Convection(on="outer", resistance="0.3 K/W", ambient=0),
        ],
    )


@pytest.mark.parametrize(
    "contact",
    [
        {"resistance": 4e-5},
        {"resistance": "0.1 K/W"},
        {"resistance": "0.1 °C/W"},
        {"resistance": {"formula": "0.1 + 0*y", "unit": "K/W"}},
        {"conductance": 25000},
        {"conductance": "10 W/K"},
    ],
)
def test_joints(contact):
    assert fh.solve(stack(**contact))["temperature.max"].value == pytest.approx(4.5)


def test_studies_keep_a_resistance_in_kelvin_per_watt():
    model, path = stack(conductance="10 W/K"), "boundaries.1.resistance"
    sinks = [0.1 * n for n in range(1, 41)]
    table = fh.sweep(model, {path: sinks}, workers=1)
    assert list(table["temperature.max"]) == pytest.approx([1.5 + 10 * r for r in sinks], rel=1e-4)
    found = fh.size(model, path, ("0.1 K/W", 2), {"temperature.max": 11.5}).found[path]
    assert (found.value, found.unit) == (pytest.approx(1, rel=1e-3), "K/W")
    slopes = fh.sensitivities(model, "surfaces.inner.mean")["derivative"]
    assert slopes[path] == pytest.approx(10, rel=1e-3)
    assert slopes["contacts.0.conductance"] == pytest.approx(-0.1, rel=1e-3)


def test_a_mass_flow_needs_no_density():
    water = fh.Fluid(mass_flow="36 kg/h", specific_heat=4000, inlet=20)
    model = stack(resistance=0).with_values(
        {"fluids": {"water": water}, "boundaries.1.ambient": None, "boundaries.1.fluid": "water"}
    )
    (path,) = (path for path in fh.solve(model).estimates if path.startswith("fluids"))
    assert fh.solve(model)[path].value == pytest.approx(20 + 10 / (0.01 * 4000))
