"""The library of materials, against figures that do not come from it."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import femheat as fh
from femheat.cli import main
from femheat.errors import FemheatWarning, InputError
from femheat.materials import cryogenic, fire, handbooks
from femheat.materials.library import look_up, search
from femheat.model.model import model_fields
from femheat.output.saving.inputs import input_tables


def slab(cold, hot, **material):
    return fh.Model(
        temperature_unit="K",
        geometry=fh.Wall(layers=[fh.Layer(name="a", thickness=1)]),
        materials={"a": fh.Material(**material)},
        boundaries=[fh.Temperature(on="inner", value=hot), fh.Temperature(on="outer", value=cold)],
    )


def value(name, key, kelvin):
    return model_fields(slab(1, 2, use=name))[f"materials.a.{key}"](kelvin=kelvin)


@pytest.mark.parametrize(
    ("name", "key", "kelvin", "expected", "within"),
    [
        # Other programs' evaluations of NIST's fits.
        ("stainless steel 304", "conductivity", 77, 7.92065, 1e-5),
        ("stainless steel 304", "specific_heat", 77, 204.493, 1e-5),
        ("copper RRR 100", "conductivity", 4, 642.297, 1e-5),
        # At room temperature the fits must meet EN 12524.
        ("copper RRR 50", "conductivity", 293, 380, 0.05),
        ("copper RRR 150", "conductivity", 293, 380, 0.06),
        ("copper RRR 300", "conductivity", 293, 380, 0.06),
        ("copper RRR 50", "specific_heat", 293, 380, 0.03),
        ("aluminum 6061-T6", "conductivity", 293, 160, 0.05),
        ("aluminum 6061-T6", "specific_heat", 293, 880, 0.08),
        ("PTFE cryogenic", "conductivity", 293, 0.25, 0.1),
        ("stainless steel EN 1993", "specific_heat", 293, 460, 0.02),
        # The Eurocodes' formulas, worked by hand.
        ("carbon steel", "conductivity", 773.15, 37.35, 1e-9),
        ("carbon steel", "conductivity", 1273.15, 27.3, 1e-9),
        ("carbon steel", "specific_heat", 1008.15, 5000, 1e-6),
        ("concrete EN 1992 lower", "conductivity", 773.15, 0.8225, 1e-9),
        ("concrete EN 1992 upper", "specific_heat", 573.15, 1050, 1e-9),
        ("refractory fused silica", "conductivity", 1000, 1.58074, 1e-5),
        ("Copper", "conductivity", 300, 380, 0),
        ("mineral fibre", "specific_heat", 300, 840, 0),
    ],
)
def test_values(name, key, kelvin, expected, within):
    assert value(name, key, kelvin) == pytest.approx(expected, rel=within)


def test_every_entry_has_a_name_of_its_own_and_positive_values():
    entries = [*cryogenic.entries(), *fire.entries(), *handbooks.entries()]
    assert len(search()) == len(entries)
    for entry in entries:
        assert look_up(entry.name) == entry
        for path, field in model_fields(slab(1, 2, use=entry.name)).items():
            assert np.all(field(kelvin=np.geomspace(0.1, 3000, 50)) > 0), (entry.name, path)


def test_a_strut_conducts_the_integral_of_its_fit():
    solution = fh.solve(slab(4, 300, use="304 stainless steel"), tolerance=1e-4)
    fit = [-1.4087, 1.3982, 0.2543, -0.626, 0.2334, 0.4256, -0.4658, 0.165, -0.0199]
    kelvin = np.linspace(4, 300, 20001)
    integral = np.trapezoid(10 ** np.polyval(fit[::-1], np.log10(kelvin)), kelvin)
    heat = solution["heat_rates.inner"]
    assert abs(heat.value - integral) <= heat.error + 1e-8 * integral
    assert not solution.warnings
    assert "NIST" in solution.to_dict()["materials"]["a"]["source"]


@pytest.mark.parametrize("name", ["stainless steel 304", "steel", "refractory fireclay"])
def test_one_warning_outside_the_range(name):
    with pytest.warns(FemheatWarning, match="holds from.*region is at 300 to 500 K") as caught:
        fh.solve(slab(300, 500, use=name))
    assert len(caught) == 1


def test_stated_keys_override_and_only_they_are_saved(tmp_path):
    model = slab(300, 900, use="copper", conductivity=2)
    solution = fh.solve(model)
    assert solution["heat_rates.inner"].value == pytest.approx(1200)
    assert not solution.warnings
    model.save(tmp_path / "case.toml")
    assert "density" not in (tmp_path / "case.toml").read_text()
    assert model.with_values({"materials.a.use": "lead"}).materials["a"].density == 11300


@pytest.mark.parametrize(
    ("name", "offered"),
    [
        ("stainles steel 304", "'stainless steel 304'"),
        ("coper", "'copper'"),
        ("brick", "'brick, "),
        ("polystyrene", "expanded"),
    ],
)
def test_a_near_name_is_refused(name, offered):
    with pytest.raises(InputError, match=f"use: .*nearest are.*{offered}"):
        fh.Material(use=name)


def test_the_report_tells_the_values_used():
    model = slab(300, 400, use="carbon steel")
    tables = {t.heading[0]: t for t in input_tables(model, fh.solve(model).to_dict()["materials"])}
    ((name, entry, used, _, source),) = tables["from the library"].rows
    assert (name, entry) == ("a", "carbon steel") and "EN 1993-1-2" in source
    assert used.startswith("conductivity: 53.33 to 27.3") and "density" not in used


def test_the_standard_fire():
    model = fh.Model(
        temperature_unit="degF",
        geometry=fh.Wall(layers=[fh.Layer(name="a", thickness=0.1)]),
        materials={"a": fh.Material(use="carbon steel")},
        boundaries=[fh.Convection(on="inner", h=25, ambient="ISO 834")],
        transient=fh.Transient(initial=68, times=[60]),
    )
    ambient = model_fields(model)["boundaries.0.ambient"]
    assert ambient(t=3600) - 273.15 == pytest.approx(20 + 345 * math.log10(481))


def test_a_steel_plate_in_the_fire_follows_its_lumped_equation():
    """With a huge conductivity the plate is at one temperature, also across the peak at 735 °C."""
    model = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="a", thickness=0.002)]),
        materials={"a": fh.Material(use="carbon steel", conductivity="1e6 W/mK")},
        boundaries=[fh.Convection(on="inner", h=100, ambient="ISO 834")],
        transient=fh.Transient(initial=20, times=[1500, 1800]),
    )

    def warming(t, state):
        (celsius,) = state
        if celsius < 600:
            heat = np.polyval([2.22e-6, -1.69e-3, 0.773, 425], celsius)
        else:
            heat = 666 + 13002 / (738 - celsius) if celsius < 735 else 545 + 17820 / (celsius - 731)
        return [100 * (20 + 345 * math.log10(8 * t / 60 + 1) - celsius) / (7850 * 0.002 * heat)]

    exact = solve_ivp(warming, (0, 1800), [20], t_eval=[1500, 1800], rtol=1e-10, atol=1e-10).y[0]
    found = fh.solve(model, tolerance=1e-3)["surfaces.outer.mean"]
    assert exact[-1] > 750
    assert np.all(abs(found.value - exact) <= found.error + 1e-4)


def test_the_command(capsys):
    with pytest.raises(SystemExit) as stop:
        main(["materials", "stainless"])
    printed = capsys.readouterr().out
    assert stop.value.code == 0
    assert "4 to 300 K. From NIST" in printed
    assert "copper" not in printed
