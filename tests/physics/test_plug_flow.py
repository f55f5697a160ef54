import math

import pytest
from scipy.integrate import quad
from scipy.optimize import brentq

import femheat as fh
from femheat.solution import solve_quietly

LINE = fh.Model(
    geometry=fh.Pipe(inner_radius=0.01, length=300, layers=[fh.Layer(name="foam", thickness=0.02)]),
    materials={"foam": fh.Material(conductivity=0.04)},
    fluids={"water": fh.Fluid(mixing="plug", mass_flow=0.05, specific_heat=4000, inlet=90)},
    boundaries=[
        fh.Convection(on="inner", h=600, fluid="water"),
        fh.Convection(on="outer", h=12, ambient=10),
    ],
)
FROM_FLOW = {
    "boundaries.0.h": None,
    "fluids.water.viscosity": "0.4 cP",
    "fluids.water.conductivity": 0.64,
}
LENGTHWISE = 1e-5  # kelvin: what conduction along the foam changes, which the closed forms omit


def conductance(h=600):
    return 300 * 2 * math.pi / (1 / (h * 0.01) + math.log(3) / 0.04 + 1 / (12 * 0.03))


@pytest.mark.parametrize("mass_flow", [1e-5, 0.05, 500])
def test_a_fluid_cools_exponentially_along_the_line(mass_flow):
    line = fh.solve(LINE.with_values({"fluids.water.mass_flow": mass_flow}))
    exact = 10 + 80 * math.exp(-conductance() / (4000 * mass_flow))
    assert line.converged
    assert abs(line.fluids.water.value - exact) <= line.fluids.water.error + LENGTHWISE
    lost = 4000 * mass_flow * (90 - line.fluids.water.value)
    assert line.heat_rates.inner.value == pytest.approx(lost, rel=1e-7)
    assert "water at the outlet" in str(line)


def test_a_specific_heat_may_vary():
    outlet = fh.solve(LINE.with_values({"fluids.water.specific_heat": {"formula": "2000 + 30*T"}}))

    def used(end):
        return quad(lambda t: 0.05 * (2000 + 30 * t) / (t - 10), end, 90)[0] - conductance()

    found = outlet.fluids.water
    assert abs(found.value - brentq(used, 11, 90)) <= found.error + LENGTHWISE < 1e-2


GAS = {"mass_flow": None, "flow": 0.04, "density": {"formula": "363.15/(T + 273.15)"}}


def test_a_volume_flow_is_that_at_the_inlet():
    line = fh.solve(LINE.with_values({f"fluids.water.{key}": GAS[key] for key in GAS}))
    exact = 10 + 80 * math.exp(-conductance() / (4000 * 0.04))
    assert abs(line.fluids.water.value - exact) <= line.fluids.water.error + LENGTHWISE < 1e-2


def test_a_stirred_fluid_takes_the_density_at_its_inlet_too():
    stirred = {f"fluids.water.{key}": value for key, value in (GAS | {"mixing": "stirred"}).items()}
    found = fh.solve(LINE.with_values(stirred)).fluids.water
    exact = 10 + 80 / (1 + conductance() / (4000 * 0.04))
    assert abs(found.value - exact) <= found.error < 1e-2


def test_two_flows_make_a_parallel_exchanger_and_a_stirred_fluid_may_join():
    cold = fh.Fluid(mixing="plug", mass_flow=0.1, specific_heat=1000, inlet=10)
    tank = fh.Fluid(mass_flow=1, specific_heat=1000, inlet=5, power=1000)
    jacket = fh.Convection(on="outer", h=12, fluid="air")
    fluids = {"air": cold, "tank": tank, "water": LINE.fluids["water"]}
    found = fh.solve(LINE.with_values({"fluids": fluids, "boundaries.1": jacket})).fluids
    both = 1 / 200 + 1 / 100
    heat = 80 * (1 - math.exp(-conductance() * both)) / both
    assert abs(found.water.value - (90 - heat / 200)) <= found.water.error + LENGTHWISE
    assert abs(found.air.value - (10 + heat / 100)) <= found.air.error + LENGTHWISE
    assert found.tank.value == pytest.approx(6)


@pytest.mark.parametrize(
    ("reynolds", "nusselt"), [(1000, 3.66), (5e4, 0.023 * 5e4**0.8 * 2.5**0.4)]
)
def test_the_film_follows_from_the_flow(reynolds, nusselt):
    mass_flow = reynolds * math.pi * 0.02 * 4e-4 / 4
    line = fh.solve(LINE.with_values(FROM_FLOW | {"fluids.water.mass_flow": mass_flow}))
    flow = line.flows.water
    assert (flow.reynolds, flow.prandtl) == pytest.approx((reynolds, 2.5))
    assert flow.h == pytest.approx(nusselt * 0.64 / 0.02, rel=0.1)  # as Dittus and Boelter have it
    exact = 10 + 80 * math.exp(-conductance(flow.h) / (4000 * mass_flow))
    assert abs(line.fluids.water.value - exact) <= line.fluids.water.error + LENGTHWISE


def test_a_flow_that_has_no_room_to_develop_is_told_of():
    short = FROM_FLOW | {"geometry.length": 1, "fluids.water.mass_flow": 0.01}
    assert "to develop" in solve_quietly(LINE.with_values(short)).warnings[0]


def test_a_stirred_fluid_in_a_long_pipe_is_told_of_unless_it_is_confirmed():
    (warning,) = solve_quietly(LINE.with_values({"fluids.water.mixing": None})).warnings
    assert 'mixing = "plug"' in warning
    assert not solve_quietly(LINE.with_values({"fluids.water.mixing": "stirred"})).warnings


def test_the_outlet_s_sensitivity_to_the_flow():
    table = fh.sensitivities(LINE, "fluids.water", ["fluids.water.mass_flow"])
    units = conductance() / 200
    assert table["derivative"].iloc[0] == pytest.approx(80 * math.exp(-units) * units / 0.05, 1e-4)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"geometry.length": None}, "geometry.length"),
        ({"fluids.water.mass_flow": 0}, "flow above 0"),
        ({"fluids.water.power": 5}, "stirred"),
        ({"boundaries.0.on": "top"}, "exactly one convection"),
        ({"boundaries.0.h": None}, "viscosity"),
        (FROM_FLOW | {"fluids.water.mixing": "stirred"}, "needs h or resistance"),
        ({"transient": fh.Transient(initial=0, times=[1])}, "transient"),
        ({"geometry": fh.Wall(layers=LINE.geometry.layers)}, "pipe"),
    ],
)
def test_what_cannot_flow_is_refused(change, words):
    with pytest.raises(fh.InputError, match=words):
        LINE.with_values(change)
