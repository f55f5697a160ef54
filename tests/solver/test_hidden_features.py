"""Features that are far smaller than a first cell or step, which both orders could miss alike."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from numpy.polynomial import Polynomial
from scipy import integrate, special

import femheat as fh
from femheat import analytic as an
from femheat.solution import solve_quietly

STEEL = {"slab": fh.Material(conductivity=45, density=7850, specific_heat=480)}


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
@pytest.mark.parametrize("film", [None, 1e9])
def test_a_peak_just_beside_a_held_corner(tolerance, film):
    """The flux lifts the bottom above the held face, within 1e-3 of the thickness from it."""
    inner = held(inner=100)[0] if film is None else fh.Convection(on="inner", h=film, ambient=100)
    solution = solved(
        tolerance,
        geometry=slab(1, height=20),
        materials={"slab": fh.Material(conductivity=1)},
        boundaries=[inner, *held(outer=0), fh.Flux(on="bottom", value=25)],
    )
    # On the bottom, T' = -100 + (50/pi) ln cot(pi x/2), and cot is 1/angle so near the corner.
    peak = 2 / np.pi * np.arctan(np.exp(-2 * np.pi))
    rise = 50 / np.pi * peak * (1 - np.log(np.pi * peak / 2)) - 100 * peak
    assert_holds(solution.temperature.max, 100 + rise, doubt=1e-5)


@pytest.mark.parametrize("distance", [1e-4, 1e-3, 1e-2])
def test_a_probe_just_beside_a_singular_corner(distance):
    solution = solved(
        1e-2,
        geometry=fh.StraightFin(length=1, base_thickness=1),
        materials={"fin": fh.Material(conductivity=1)},
        boundaries=[*held(base=1), fh.Convection(on=["top", "bottom", "tip"], h=10, ambient=0)],
        probes={"p": [distance, 0.5]},
    )
    series = an.StraightFinSeries(length=1, thickness=1, conductivity=1, h=10)
    assert_holds(solution.probes.p, *series.temperature(distance, 0.5))


@pytest.mark.parametrize("centre", [437, 612.5])
@pytest.mark.parametrize("half_width", [0.5, 12])
def test_a_narrow_peak_of_conductivity(centre, half_width):
    rows = [[0, 1], [centre - half_width, 1], [centre, 3], [centre + half_width, 1], [1000, 1]]
    materials = {"slab": fh.Material(conductivity={"table": rows})}
    solution = solved(
        1e-4, geometry=slab(1), materials=materials, boundaries=held(inner=1000, outer=0)
    )
    assert_holds(solution.heat_rates.inner, 1000 + 2 * half_width)


def test_a_narrow_bump_in_a_table_over_position():
    rows = [[0, 1], [0.4369, 1], [0.437, 10_001], [0.4371, 1], [1, 1]]
    materials = {"slab": fh.Material(conductivity=1, generation={"table": rows, "of": "x"})}
    assert_holds(
        solved(1e-4, geometry=slab(1), materials=materials, boundaries=held(inner=0)).generation, 2
    )


@pytest.mark.parametrize(
    ("pulse", "joules"),
    [
        ("where(abs(y - 0.37) < 0.005, 1e6, 0)*where(abs(t - 37) < 1, 1, 0)", 2e4),
        ("where(t < 1e-4, 1e9, 0)", 1e5),
    ],
)
def test_a_pulse_in_one_spot_or_at_the_very_start(pulse, joules):
    solution = solved(
        1e-2,
        geometry=slab(0.01),
        materials=STEEL,
        boundaries=[fh.Flux(on="inner", value={"formula": pulse})],
        transient=fh.Transient(initial=20, times=[100]),
    )
    assert_holds(solution.energy.stored, joules, within=0.05 * joules)


def test_a_held_surface_keeps_its_mean_beside_a_jump():
    solution = solved(1e-2, geometry=slab(1), materials=STEEL, boundaries=held(top=109.5, inner=0))
    assert_holds(solution.surfaces.top.mean, 109.5)


@pytest.mark.parametrize("resistance", [1e-9, 1e-11])
def test_the_heat_across_an_all_but_perfect_contact(resistance):
    solution = solved(
        geometry=fh.Wall(layers=[fh.Layer(name=name, thickness=1) for name in "ab"]),
        materials=dict.fromkeys("ab", fh.Material(conductivity=0.04)),
        contacts=[fh.Contact(between=["a", "b"], resistance=resistance)],
        boundaries=held(inner=100, outer=0),
    )
    assert_holds(solution.interfaces["a/b"].heat_rate, 100 / (50 + resistance))


def test_a_thin_convex_parabolic_fin_follows_its_bessel_functions():
    profile = {"type": "power", "exponent": 0.5}
    solution = solved(
        geometry=fh.StraightFin(length=0.05, base_thickness=1e-4, tip_thickness=0, profile=profile),
        materials={"fin": fh.Material(conductivity=200)},
        boundaries=[*held(base=1), fh.Convection(on=["top", "bottom"], h=10, ambient=0)],
    )
    ml = 0.05 * np.sqrt(2 * 10 / (200 * 1e-4))
    thin = special.iv(2 / 3, 4 * ml / 3) / special.iv(-1 / 3, 4 * ml / 3) / ml
    assert solution.fin.efficiency.value == pytest.approx(thin, rel=1e-4)


def test_a_corner_too_singular_to_resolve_keeps_true_bars():
    tiles = [
        fh.Region(name="a", rectangle=[0, 0, 2, 2]),
        fh.Region(name="b", rectangle=[1, 0, 2, 1]),
        fh.Region(name="b", rectangle=[0, 1, 1, 2]),
    ]
    edges = {"left": [[0, 0], [0, 2]], "right": [[2, 0], [2, 2]]}
    model = fh.Model(
        geometry=fh.Section(coordinates="planar", regions=tiles, edges=edges),
        materials={"a": fh.Material(conductivity=100), "b": fh.Material(conductivity=0.01)},
        boundaries=held(left=1, right=0),
    )
    solution = solve_quietly(model, 1e-3)
    assert not solution.converged
    assert_holds(solution.heat_rates.left, 1)


@pytest.mark.parametrize("slope", [0.37, 1.0, 2.9])
def test_the_top_of_a_flat_slanting_ridge(slope):
    """A quadratic, which every order holds exactly, so only the search can be at fault."""
    ridge = f"100 - 50*(y - 0.52 - {slope}*(x - 0.41))^2 - 0.01*(x - 0.41)^2"
    solution = solved(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=1, generation=100 * (1 + slope**2) + 0.02)},
        boundaries=[
            fh.Temperature(
                on=["inner", "outer", "top", "bottom"], value={"formula": f"400 + {ridge}"}
            )
        ],
    )
    assert_holds(solution.temperature.max, 500, within=1e-6)


@pytest.mark.parametrize("half_width", [2, 30])
def test_a_step_in_time_does_not_jump_a_peak_of_the_film(half_width):
    rows = [[0, 50], [437 - half_width, 50], [437, 500], [437 + half_width, 50], [1000, 50]]
    solution = solved(
        1e-4,
        geometry=slab(0.01),
        materials={"slab": fh.Material(conductivity=1e7, density=8000, specific_heat=500)},
        boundaries=[fh.Convection(on="outer", h={"table": rows, "of": "T"}, ambient=0)],
        transient=fh.Transient(initial=800, times=[800]),
    )

    def seconds(t):
        return 4e4 / (np.interp(t, *np.transpose(rows)) * t)

    below = 437 - half_width
    left = 800 - integrate.quad(seconds, below, 800, points=[437, 437 + half_width])[0]
    assert_holds(solution.temperature.max, below * np.exp(-left / 800), doubt=1e-4)


def test_a_very_narrow_peak_of_generation_in_a_transient_is_warned_of():
    rows = [[0, 20], [436.5, 20], [437, 200], [437.5, 20], [1000, 20]]
    solution = solved(
        1e-1,
        geometry=slab(0.05),
        materials={
            "slab": fh.Material(
                conductivity=20, generation={"table": rows}, density=8000, specific_heat=500
            )
        },
        boundaries=[fh.Convection(on="inner", h=500, ambient=1000)],
        transient=fh.Transient(initial=20, times=[1500]),
    )
    assert any("may not hold" in text for text in solution.warnings)


def manufactured(temperature, generation):
    return solved(
        geometry=slab(1),
        materials={"slab": fh.Material(conductivity=1, generation={"formula": generation})},
        boundaries=[
            fh.Temperature(on=["inner", "outer", "top", "bottom"], value={"formula": temperature})
        ],
    )


@pytest.mark.parametrize(("a", "b", "side"), [("x", "y", "bottom"), ("y", "x", "inner")])
def test_a_peak_with_no_curvature(a, b, side):
    field = f"100 - 100*({a} - 0.22)**4 - 10*({b} - 0.369)**2"
    solution = manufactured(field, f"1200*({a} - 0.22)**2 + 20")
    assert_holds(solution.surfaces[side].max, 100 - 10 * 0.369**2)
    assert_holds(solution.temperature.max, 100)


@pytest.mark.parametrize(("a", "b"), ["xy", "yx"])
def test_the_higher_of_two_humps_in_one_cell(a, b):
    p, q = f"({a} - 0.16)", f"({a} - 0.75)"
    solution = manufactured(
        f"100 - 500*{p}**2*{q}**2 - 0.05*{a} - 10*({b} - 0.5)**2",
        f"1000*({p}**2 + 4*{p}*{q} + {q}**2) + 20",
    )
    along = 100 - 500 * Polynomial.fromroots([0.16, 0.16, 0.75, 0.75]) + Polynomial([0, -0.05])
    assert_holds(solution.temperature.max, along(along.deriv().roots().real).max())


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_the_thin_layer_where_an_initial_slope_meets_an_insulated_face(tolerance):
    solution = solved(
        tolerance,
        geometry=slab(),
        materials={"slab": fh.Material(conductivity=1, density=4000, specific_heat=1000)},
        transient=fh.Transient(initial={"formula": "20 + 1e3*x"}, times=[0.01]),
    )
    assert_holds(solution.surfaces.inner.mean, 20 + 2e3 * np.sqrt(0.01 / 4e6 / np.pi))
    assert_holds(solution.energy.stored, 0)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-4])
def test_the_thin_layer_behind_a_coat_that_heat_crosses_at_once(tolerance):
    """The coat is a mere resistance, so this is a half-space under a film of 100."""
    layers = [fh.Layer(name="coat", thickness=0.01), fh.Layer(name="mass", thickness=0.01)]
    solution = solved(
        tolerance,
        geometry=fh.Wall(layers=layers),
        materials={
            name: fh.Material(conductivity=1, density=density, specific_heat=1)
            for name, density in (("coat", 1e-3), ("mass", 1e12))
        },
        boundaries=held(inner=100),
        transient=fh.Transient(initial=20, times=[1]),
    )
    exact = 100 - 80 * special.erfcx(100 * np.sqrt(1 / 1e12))
    assert_holds(solution.interfaces["coat/mass"].mean, exact, 1e-8)
