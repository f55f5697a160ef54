import numpy as np
import pytest
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic
from femheat.study.sizing.targets import dew_point

THICKNESS = "geometry.layers.cover.thickness"
WIRE = {"radius": 0.001, "conductivity": 0.1}  # its critical radius is 10 mm


def pipe(radius=0.05, conductivity=0.04, inside=180, ambient=20, **keys):
    return fh.Model(
        geometry=fh.Pipe(inner_radius=radius, layers=[fh.Layer(name="cover", thickness="3 cm")]),
        materials={"cover": fh.Material(conductivity=conductivity)},
        boundaries=[
            fh.Temperature(on="inner", value=inside),
            fh.Convection(on="outer", h=10, ambient=ambient),
        ],
        **keys,
    )


def exact(thickness, radius=0.05, conductivity=0.04, inside=180):
    return analytic.layered_cylinder(
        [analytic.Layer(thickness, conductivity)],
        inner_radius=radius,
        inner=analytic.Fixed(inside),
        outer=analytic.Film(h=10, ambient=20),
    )


def skin(thickness, **keys):
    return exact(thickness, **keys).temperature(0.05 + thickness)


def loss(thickness, **keys):
    return exact(thickness, **keys).heat_rates["inner"]


def assert_encloses(estimate, function, level, low, high, tolerance=1e-4):
    root = brentq(lambda x: function(x) - level, low, high, xtol=1e-15)
    assert abs(estimate.value - root) <= estimate.error <= tolerance * root


@pytest.mark.parametrize("tolerance", [1e-2, 1e-7])
def test_the_lagging_for_a_safe_skin(tolerance):
    sizing = fh.size(pipe(), THICKNESS, (0.001, 0.2), {"surfaces.outer.max": 50}, tolerance)
    assert_encloses(sizing.found[THICKNESS], skin, 50, 0.001, 0.2, tolerance)
    assert sizing.converged
    assert sizing.solution["surfaces.outer.max"].value == pytest.approx(50, rel=tolerance)


def test_any_units_go_in_and_si_comes_out():
    model = pipe(50, inside=356, ambient=68, length_unit="mm", temperature_unit="degF")
    for target in (122, "50 °C"):
        sizing = fh.size(model, THICKNESS, (5, "4 in"), {"surfaces.outer.mean": target})
        assert sizing.found[THICKNESS].unit == "m"
        assert_encloses(sizing.found[THICKNESS], skin, 50, 0.001, 0.2)
    sizing = fh.size(model, "boundaries.0.value", (100, 900), {"heat_rates.outer": "-0.1 kW"})
    found = sizing.found["boundaries.0.value"]
    assert found.unit == "K"
    assert_encloses(found, lambda kelvin: loss(0.03, inside=kelvin - 273.15), 100, 300, 900)


@pytest.mark.parametrize("part_of_peak", [0.8, 1 - 1e-6])
def test_both_sides_of_the_critical_radius_are_found(part_of_peak):
    level = part_of_peak * loss(0.009, **WIRE)
    with pytest.warns(fh.FemheatWarning, match="2 values meet the target"):
        sizing = fh.size(pipe(**WIRE), THICKNESS, (2e-4, 0.2), {"heat_rates.inner": level})
    for crossing, side in zip(sizing.crossings, [(2e-4, 0.009), (0.009, 0.2)], strict=True):
        assert_encloses(crossing, lambda x: loss(x, **WIRE), level, *side)
    assert sizing.found[THICKNESS] == sizing.crossings[-1]


def test_out_of_reach_gives_the_range_with_its_peak():
    with pytest.raises(fh.InputError, match="out of reach") as refusal:
        fh.size(pipe(**WIRE), THICKNESS, (2e-4, 0.2), {"heat_rates.inner": 40}, 1e-6)
    for thickness in (2e-4, 0.009):
        assert f"{loss(thickness, **WIRE):.8f}"[:6] in str(refusal.value)
    assert "positive into" not in str(refusal.value)


@pytest.mark.parametrize(
    ("air", "humidity", "tabulated"),
    # From the saturation pressures of water and of ice in Pa, so that no formula is shared.
    [(20, 1228.2 / 2339.3, 10), (40, 4247.0 / 7384.9, 30), (20, 259.9 / 2339.3, -10), (25, 1, 25)],
)
def test_dew_and_frost_points(air, humidity, tabulated):
    assert dew_point(air, humidity) == pytest.approx(tabulated, abs=0.05)


def test_the_lagging_that_keeps_a_cold_pipe_dry():
    target = {"surfaces.outer.min": "dew point"}
    for air, keys in ((20, {}), (21, {"air_temperature": "294.15 K"})):
        sizing = fh.size(pipe(inside=2), THICKNESS, (0.001, 0.1), target, humidity="85 %", **keys)
        level = dew_point(air, 0.85)
        assert_encloses(sizing.found[THICKNESS], lambda x: skin(x, inside=2), level, 0.001, 0.1)
        assert sizing.target["surfaces.outer.min"].value == pytest.approx(level)


def test_the_dew_point_follows_a_varied_ambient():
    path, part = "boundaries.1.ambient", (skin(0.03, inside=2) - 2) / 18
    sizing = fh.size(
        pipe(inside=2), path, (5, 50), {"surfaces.outer.min": "dewpoint"}, humidity=0.9
    )

    def margin(kelvin):
        return 2 + part * (kelvin - 275.15) - dew_point(kelvin - 273.15, 0.9)

    assert_encloses(sizing.found[path], margin, 0, 278, 323)


def test_a_transient_at_a_time_that_it_does_not_report():
    model = fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.1)]),
        materials={"slab": fh.Material(conductivity=1, density=1000, specific_heat=1000)},
        boundaries=[fh.Convection(on="outer", h=10, ambient=0)],
        transient=fh.Transient(initial=100, times=[20_000]),
    )
    path = "boundaries.0.h"
    sizing = fh.size(model, path, (5, 19), {"surfaces.inner.mean": 65}, 1e-2, time="2 h")

    def centre(h):
        series = analytic.TransientSeries(
            "slab",
            size=0.1,
            conductivity=1,
            density=1000,
            specific_heat=1000,
            initial=100,
            surface=analytic.Film(h=h, ambient=0),
        )
        return series.temperature(0, 7200).value

    assert_encloses(sizing.found[path], centre, 65, 5, 19, 1e-2)
    assert "at 7200 s" in str(sizing)


def test_a_probe_that_the_lagging_no_longer_holds_is_left_out():
    model = pipe(probes={"deep": [0.075, 0.5]})
    with pytest.warns(fh.FemheatWarning, match="probes.deep.*left out"):
        sizing = fh.size(model, THICKNESS, (0.005, 0.1), {"surfaces.outer.max": 50})
    assert_encloses(sizing.found[THICKNESS], skin, 50, 0.001, 0.2)


def test_a_part_of_the_range_with_no_result_is_named():
    model = pipe(probes={"deep": [0.075, 0.5]})
    with pytest.warns(fh.FemheatWarning, match="gave no result"):
        sizing = fh.size(model, THICKNESS, (0.005, 0.1), {"probes.deep": 60})
    assert_encloses(sizing.found[THICKNESS], lambda x: exact(x).temperature(0.075), 60, 0.025, 0.1)


def test_a_fixed_mesh_gives_no_bar():
    model = pipe(solve={"fixed": {"order": 4}})
    found = fh.size(model, THICKNESS, (0.005, 0.1), {"surfaces.outer.max": 50}).found[THICKNESS]
    assert found.error is None
    assert skin(found.value) == pytest.approx(50, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"path": "geometry.layers.cover.thicknes"}, "Did you mean 'thickness'"),
        ({"path": "solve.tolerance"}, "no physical quantity"),
        ({"limits": (0.1, 0.01)}, "must rise"),
        ({"limits": (0, 0.1)}, "must be positive"),
        ({"limits": (0.01, np.inf)}, "finite"),
        ({"limits": ("1 W", 0.1)}, "not of length"),
        ({"limits": 0.1}, r"must be \(low, high\)"),
        ({"target": 50}, "must name one result"),
        ({"target": {"surfaces.outer.maks": 50}}, "Did you mean 'surfaces.outer.max'"),
        ({"target": {"heat_rates.inner": "50 degC"}}, "unit of temperature"),
        ({"target": {"heat_rates.outer": 100}}, "positive into the body: did you mean -100 W"),
        ({"target": {"heat_rates.top": 0}}, "stays at 0 W"),
        ({"target": {"temperature.max": 50}}, "stays at 180"),
        ({"target": {"surfaces.outer.min": "dewpoint"}}, "humidity: is missing"),
        ({"target": {"surfaces.outer.min": "dewpoint"}, "humidity": 80}, '"80 %"'),
        ({"target": {"surfaces.inner.min": "dewpoint"}, "humidity": 0.8}, "air_temperature"),
        ({"target": {"heat_rates.inner": "dewpoint"}, "humidity": 0.8}, "is no temperature"),
        ({"humidity": 0.8}, 'needs the target "dewpoint"'),
        ({"time": 5}, "steady"),
    ],
)
def test_refusals(changes, message):
    keys = {"path": THICKNESS, "limits": (0.01, 0.1), "target": {"surfaces.outer.max": 50}}
    with pytest.raises(fh.InputError, match=message):
        fh.size(pipe(), **(keys | changes))


def test_it_prints_in_the_models_units_and_a_found_estimate_goes_back_in():
    model = pipe(2, inside=356, ambient=68, length_unit="in", temperature_unit="degF")
    for path, limits, unit in (
        (THICKNESS, (0.1, 4), "in"),
        ("boundaries.0.value", (99, 999), "degF"),
    ):
        sizing = fh.size(model, path, limits, {"surfaces.outer.max": 100})
        value, _, _, printed_unit = str(sizing).split(" = ")[1].split()
        assert printed_unit == unit
        for found in (float(value), sizing.found[path]):
            skin = fh.solve(model.with_values({path: found}))["surfaces.outer.max"]
            assert skin.value == pytest.approx(100, abs=0.05)


def test_a_probes_bare_name_is_offered_as_its_path():
    with pytest.raises(fh.InputError, match=r"Did you mean 'probes\.Tj'"):
        fh.size(pipe(probes={"Tj": [0.05, 0]}), THICKNESS, (0.01, 0.1), {"Tj": 85})


def test_it_prints_in_the_units_that_the_output_asks_for():
    model = pipe(output={"units": "US"})
    sizing = fh.size(model, THICKNESS, (0.001, 0.2), {"surfaces.outer.max": "104 degF"})
    first, second = str(sizing).splitlines()
    assert first.startswith("surfaces.outer.max is 104") and "degF" in first
    value, _, _, unit = second.split(" = ")[1].split()
    assert unit == "in"
    assert skin(0.0254 * float(value)) == pytest.approx(40, abs=0.01)
