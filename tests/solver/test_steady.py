"""Linear steady problems that are hard for a solver or for its bars."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy import integrate, special

import femheat as fh
from femheat import analytic as an
from femheat.solution import solve_quietly


def square(*regions, **edges):
    regions = regions or [fh.Region(name="slab", rectangle=[0, 0, 1, 1])]
    return fh.Section(coordinates="planar", regions=regions, edges=edges)


def material(conductivity=1, **keys):
    return {"slab": fh.Material(conductivity=conductivity, **keys)}


@pytest.mark.parametrize("h", [1e8, 1e12, 1e15])
def test_a_huge_film_acts_as_a_fixed_temperature(h):
    films = [
        fh.Convection(on="inner", h=h, ambient=700),
        fh.Convection(on="outer", h=10, ambient=20),
    ]
    solution = solved(1e-9, geometry=slab(), materials=material(0.04), boundaries=films)
    assert_holds(solution.heat_rates.inner, 680 / (1 / h + 2.5 + 0.1))
    assert solution.imbalance < 1e-12


def test_huge_films_that_meet_share_the_heat_as_fixed_temperatures_do():
    top = {"formula": "20 + 80*sin(pi*x)"}
    films = [
        fh.Convection(on="top", h=1e12, ambient=top),
        fh.Convection(on=["inner", "outer", "bottom"], h=1e12, ambient=20),
    ]
    solution = solved(geometry=slab(1), materials=material(), boundaries=films)
    assert_holds(solution.heat_rates.inner, -80 * np.tanh(np.pi / 2), doubt=1e-8)


def test_a_foil_on_a_long_pipe_costs_no_more_than_an_ordinary_layer():
    def unknowns(skin, length):
        layers = [fh.Layer(name="foam", thickness=0.03), fh.Layer(name="skin", thickness=skin)]
        return solved(
            geometry=fh.Pipe(inner_radius=0.02, length=length, layers=layers),
            materials={
                "foam": fh.Material(conductivity=0.03),
                "skin": fh.Material(conductivity=230),
            },
            boundaries=[*held(inner=6), fh.Convection(on="outer", h=8, ambient=28)],
        ).unknowns

    assert unknowns(50e-6, 100) <= unknowns(0.005, 1)


def test_heat_along_a_foil_two_million_times_longer_than_thick():
    geometry = slab(50e-6, height=100)
    solution = solved(
        1e-8, geometry=geometry, materials=material(230), boundaries=held(bottom=100, top=0)
    )
    assert_holds(solution.heat_rates.bottom, 230 * 50e-6)


def test_an_end_effect_is_seen_in_a_very_long_cell():
    """The warm spot under a flux on a strip's end is 1e-5 of the strip's length across."""
    sides = [*held(inner=0, outer=0), fh.Flux(on="bottom", value=1000)]
    solution = solved(1e-4, geometry=slab(1e-3, height=100), materials=material(), boundaries=sides)
    catalan = 0.915965594177219
    assert_holds(solution.temperature.max, 4 * catalan / np.pi**2)


def test_the_hottest_point_is_found_inside_a_cell():
    geometry, heated = slab(0.1), material(2, generation=1e5)
    solution = solved(1e-8, geometry=geometry, materials=heated, boundaries=held(inner=0, outer=37))
    peak = 0.05 + 37 * 2 / (1e5 * 0.1)
    assert_holds(solution.temperature.max, 1e5 * peak**2 / 4)


def test_a_narrow_source_is_not_missed():
    source = {"formula": "1e6*exp(-((x - 0.4137)^2 + (y - 0.7291)^2)/0.004^2)"}
    sides = [fh.Convection(on="outer", h=10, ambient=0)]
    solution = solved(
        1e-4, geometry=slab(1), materials=material(generation=source), boundaries=sides
    )
    assert_holds(solution.generation, 1e6 * np.pi * 0.004**2)
    assert_holds(solution.heat_rates.outer, -1e6 * np.pi * 0.004**2)


@pytest.mark.parametrize("where", [0.5, 0.37])
def test_a_step_inside_a_fixed_temperature(where):
    top = {"formula": f"where(x < {where}, 100, 0)"}
    solution = solved(
        1e-4,
        geometry=slab(1),
        materials=material(),
        boundaries=held(top=top, bottom=0),
        probes={"p": [0.2, 0.8]},
    )
    n = np.pi * np.arange(1, 100)
    modes = 200 * np.sin(n * where) / n * np.cos(0.2 * n) * np.sinh(0.8 * n) / np.sinh(n)
    assert_holds(solution.probes.p, 80 * where + modes.sum())
    assert_holds(solution.heat_rates.bottom, -100 * where)
    assert_holds(solution.temperature.max, 100)


def test_two_fixed_temperatures_that_meet_give_no_number_and_name_the_point():
    sides = held(top=100, inner=0, outer=0, bottom=0)
    solution = solved(
        geometry=slab(1), materials=material(), boundaries=sides, probes={"p": [0.5, 0.5]}
    )
    assert [name for name, rate in solution.heat_rates.items() if rate.value is None] == [
        "inner",
        "outer",
        "top",
    ]
    assert any("(0, 1)" in text for text in solution.warnings)
    assert_holds(solution.probes.p, 25)
    assert_holds(solution.heat_rates.bottom, -200 * np.log(2) / np.pi / 2)
    assert_holds(solution.temperature.max, 100)
    assert_holds(solution.temperature.min, 0)


def test_a_checkerboard_conducts_as_the_geometric_mean():
    """Keller's duality is exact, and the corner's exponent is 0.28."""
    tiles = [
        fh.Region(name="a", rectangle=[0, 0, 2, 2]),
        fh.Region(name="b", rectangle=[1, 0, 2, 1]),
        fh.Region(name="b", rectangle=[0, 1, 1, 2]),
    ]
    solution = solved(
        1e-4,
        geometry=square(*tiles, left=[[0, 0], [0, 2]], right=[[2, 0], [2, 2]]),
        materials={"a": fh.Material(conductivity=20), "b": fh.Material(conductivity=1)},
        boundaries=held(left=1, right=0),
    )
    assert_holds(solution.heat_rates.left, 20**0.5)


def test_the_end_of_a_fixed_temperature_in_mid_side():
    """By duality, a square whose held halves map onto its insulated ones conducts exactly k."""
    geometry = square(a=[[0.5, 0], [1, 0], [1, 0.5]], b=[[0.5, 1], [0, 1], [0, 0.5]])
    solution = solved(1e-7, geometry=geometry, materials=material(3), boundaries=held(a=1, b=0))
    assert_holds(solution.heat_rates.a, 3)


def test_polar_axes_in_a_ring():
    ring = [fh.Region(name="slab", circle=[0, 0, 2]), fh.Region(name="void", circle=[0, 0, 1])]
    solution = solved(
        geometry=square(*ring, bore={"circle": [0, 0, 1]}, skin={"circle": [0, 0, 2]}),
        materials=material([1, 9], axes="polar"),
        boundaries=held(bore={"formula": "1 + x"}, skin={"formula": "4*x"}),
        probes={"p": [1.2, 0.9]},
    )
    assert_holds(solution.heat_rates.bore, 2 * np.pi / np.log(2))
    assert_holds(solution.probes.p, 1 - np.log2(1.5) + 1.5**3 * 0.8)


def test_a_turned_material_equals_its_tensor_and_keeps_a_linear_field():
    cos, sin = np.cos(np.radians(30)), np.sin(np.radians(30))
    tensor = [[10 * cos**2 + sin**2, 9 * sin * cos], [9 * sin * cos, 10 * sin**2 + cos**2]]
    sides = [fh.Temperature(on=["inner", "outer", "top", "bottom"], value={"formula": "x"})]
    for stated in (material([10, 1], angle=30), material(tensor)):
        solution = solved(geometry=slab(1), materials=stated, boundaries=sides)
        assert_holds(solution.heat_rates.outer, tensor[0][0])
        assert_holds(solution.heat_rates.top, tensor[0][1])
        np.testing.assert_allclose(solution.heat_flux_at([0.3, 0.6]), -np.array(tensor[0]))


def test_a_contact_is_a_jump_with_both_sides_reported():
    layers = [fh.Layer(name="a", thickness=0.01), fh.Layer(name="b", thickness=0.02)]
    solution = solved(
        geometry=fh.Wall(layers=layers),
        materials={"a": fh.Material(conductivity=10), "b": fh.Material(conductivity=2)},
        contacts=[fh.Contact(between=["b", "a"], resistance=0.009)],
        boundaries=held(inner=100, outer=0),
        probes={"between": [0.01, 0.5]},
    )
    assert "probes.between lies on a contact" in solution.warnings[0]
    face = solution.interfaces["a/b"]
    assert_holds(face.heat_rate, 5000)
    assert_holds(face.sides.a, 95)
    assert_holds(face.sides.b, 50)


def test_a_contact_that_carries_a_varying_flux():
    """T = A sinh(pi x) cos(pi y) on the near side; the jump adds a cosh on the far one."""
    layers = [fh.Layer(name=name, thickness=0.5) for name in "ab"]
    outer = {"formula": "10*cos(pi*y)"}
    solution = solved(
        geometry=fh.Wall(layers=layers),
        materials=dict.fromkeys("ab", fh.Material(conductivity=1)),
        contacts=[fh.Contact(between=["a", "b"], resistance=0.3)],
        boundaries=held(inner=0, outer=outer),
        probes={"p": [0.4, 0.1]},
    )
    scale = 10 / (np.sinh(np.pi) + 0.3 * np.pi * np.cosh(np.pi / 2) ** 2)
    assert_holds(solution.probes.p, scale * np.sinh(0.4 * np.pi) * np.cos(0.1 * np.pi))


def test_an_interface_that_ends_on_fixed_temperatures_gets_its_share():
    layers = [fh.Layer(name="a", thickness=0.3), fh.Layer(name="b", thickness=0.7)]
    solution = solved(
        geometry=fh.Wall(layers=layers),
        materials=dict.fromkeys("ab", fh.Material(conductivity=1)),
        boundaries=held(top={"formula": "sin(pi*x)"}, inner=0, outer=0, bottom=0),
    )
    assert_holds(solution.interfaces["a/b"].heat_rate, -np.cos(0.3 * np.pi) * np.tanh(np.pi / 2))


@pytest.mark.parametrize(
    ("profile", "half"),
    [
        ({"type": "taper"}, lambda r: np.interp(r, [0.1, 0.2], [0.1, 0.01])),
        (
            {"type": "power", "exponent": 2},
            lambda r: np.interp(r, [0.1, 0.2], [0.1**0.5, 0.1]) ** 2,
        ),
        (
            {"type": "power", "exponent": 0.5},
            lambda r: np.interp(r, [0.1, 0.2], [0.01, 1e-4]) ** 0.5,
        ),
        (
            {"type": "offset_power", "exponent": 0.25},
            lambda r: np.interp(r**0.25, np.array([0.1, 0.2]) ** 0.25, [0.1, 0.01]),
        ),
        (
            {"type": "offset_power", "exponent": -1},
            lambda r: np.interp(1 / r, [5, 10], [0.01, 0.1]),
        ),
        (
            {"type": "spline", "thicknesses": [0.14, 0.08]},
            lambda r: np.interp(r, [0.1, 0.2], [0.1, 0.01]),
        ),
    ],
)
def test_a_profile_encloses_its_volume(profile, half):
    sizes = {"base_radius": 0.1, "tip_radius": 0.2, "base_thickness": 0.2, "tip_thickness": 0.02}
    solution = solved(
        1e-5,
        geometry=fh.AnnularFin(**sizes, profile=profile),
        materials={"fin": fh.Material(conductivity=30, generation=1000)},
        boundaries=held(base=0),
    )
    volume = integrate.quad(lambda r: 4 * np.pi * r * half(r), 0.1, 0.2, epsrel=1e-13, epsabs=0)[0]
    assert_holds(solution.heat_rates.base, -1000 * volume, doubt=1e-11)


def test_a_thin_fin_with_a_sharp_tip_follows_the_triangular_fin():
    solution = solved(
        geometry=fh.StraightFin(length=0.05, base_thickness=1e-4, tip_thickness=0),
        materials={"fin": fh.Material(conductivity=200)},
        boundaries=[*held(base=1), fh.Convection(on=["top", "bottom", "tip"], h=10, ambient=0)],
    )
    ml = 0.05 * np.sqrt(2 * 10 / (200 * 1e-4))
    assert solution.fin.efficiency.value == pytest.approx(
        special.i1(2 * ml) / special.i0(2 * ml) / ml, rel=1e-5
    )
    assert solution.heat_rates.tip.value == 0


def test_the_worked_finned_tube():
    fins = {"length": 15, "thickness": 4}
    solution = solved(
        length_unit="mm",
        geometry=fh.FinnedTube(inner_radius=24, outer_radius=25, pitch=8, outside_fins=fins),
        materials={
            "tube": fh.Material(conductivity=1e9),
            "outside_fins": fh.Material(conductivity=240),
        },
        boundaries=[*held(inner=200), fh.Convection(on="outer", h=40, ambient=20)],
    )
    series = an.AnnularFinSeries(
        base_radius=0.025,
        tip_radius=0.04,
        thickness=0.004,
        conductivity=240,
        h=40,
        base_temperature=180,
    )
    one, bare = series.heat_rates["base"].value, np.pi * 0.05 * 0.004
    area = 2 * np.pi * (0.04**2 - 0.025**2 + 0.04 * 0.004)
    assert_holds(solution.heat_rates.inner, 125 * (one + 7200 * bare), doubt=1e-3)
    assert_holds(solution.fin.efficiency, one / (7200 * area), doubt=1e-6)
    assert_holds(solution.fin.effectiveness, one / (7200 * bare), doubt=1e-5)
    assert_holds(solution.fin.overall_efficiency, (one / 7200 + bare) / (area + bare), doubt=1e-6)


def test_a_body_with_nothing_to_drive_it_converges_at_rest():
    films = [fh.Convection(on=["inner", "top"], h=5, ambient=20), *held(outer="293.15 K")]
    solution = solved(geometry=slab(), materials=material(), boundaries=films)
    assert_holds(solution.heat_rates.inner, 0, within=1e-9)
    assert_holds(solution.temperature.max, 20, within=1e-9)


def test_separate_pieces_at_different_temperatures_converge():
    pieces = [fh.Region(name="slab", rectangle=[x, 0, x + 1, 1]) for x in (0, 2)]
    geometry = square(*pieces, left=[[0, 0], [0, 1]], right=[[3, 0], [3, 1]])
    solution = solved(
        geometry=geometry, materials=material(), boundaries=held(left=10.1, right=77.7)
    )
    assert_holds(solution.heat_rates.left, 0, within=1e-10)
    with pytest.raises(fh.InputError, match=r"nothing fixes .* \(2.5, 0.5\)"):
        solved(geometry=geometry, materials=material(), boundaries=held(left=10))


def test_overlapping_boundaries_each_report_all_that_crosses_them():
    geometry = square(left=[[0, 0], [0, 1]], right=[[1, 0], [1, 1]], part=[[0, 0], [0, 0.25]])
    solution = solved(geometry=geometry, materials=material(), boundaries=held(left=8, right=0))
    assert_holds(solution.heat_rates.part, 2)
    assert_holds(solution.heat_rates.left, 8)
    assert solution.imbalance < 1e-13


def fin(**solve):
    return fh.Model(
        geometry=fh.StraightFin(length=0.1, base_thickness=0.1),
        materials={"fin": fh.Material(conductivity=5)},
        boundaries=[*held(base=1), fh.Convection(on=["top", "bottom", "tip"], h=100, ambient=0)],
        solve=solve,
    )


FIN_HEAT = (
    an.StraightFinSeries(length=0.1, thickness=0.1, conductivity=5, h=100).heat_rates["base"].value
)


@pytest.mark.parametrize("limit", [1, 100, 600])
def test_a_limit_on_unknowns_gives_true_bars_and_says_so(limit):
    with pytest.warns(fh.FemheatWarning, match="not reached.*max_unknowns"):
        solution = fh.solve(fin(tolerance=1e-9, max_unknowns=limit))
    assert not solution.converged
    assert solution.unknowns <= max(limit, 100)
    assert_holds(solution.heat_rates.base, FIN_HEAT)


def test_the_tightest_tolerance_is_reached():
    solution = fh.solve(fin(tolerance=1e-10))
    assert_holds(solution.heat_rates.base, FIN_HEAT, doubt=1e-12, within=1e-10 * FIN_HEAT)


def test_a_fixed_mesh_is_solved_once_and_has_no_bars():
    solution = fh.solve(fin(fixed={"order": 2, "size": 0.005}))
    assert (solution.unknowns, solution.heat_rates.base.error) == (41**2, None)
    halved = fh.solve(fin(fixed={"order": 2, "size": 0.005, "refinements": 1}))
    errors = [each.heat_rates.base.value - FIN_HEAT for each in (solution, halved)]
    assert errors[0] / errors[1] == pytest.approx(4, rel=0.05)  # the base corners limit the order
    with pytest.raises(fh.InputError, match="limit"):
        fh.solve(fin(fixed={"size": 1e-9}))


def test_solving_from_threads_gives_the_same_numbers():
    models = [fin(fixed={"size": 0.1 / n}) for n in range(13, 19)]
    with ThreadPoolExecutor(3) as pool:
        threaded = list(pool.map(solve_quietly, models))
    assert [s.to_dict() for s in threaded] == [solve_quietly(m).to_dict() for m in models]


def test_a_small_bore_in_a_vast_sphere_is_seen():
    """Nearly all of the solid's resistance lies within a hundred-millionth of its thickness."""
    solution = solved(
        1e-4,
        geometry=fh.Sphere(inner_radius=0.05, layers=[fh.Layer(name="slab", thickness=5e6)]),
        materials=material(),
        boundaries=[fh.Convection(on="inner", h=10, ambient=100), *held(outer=0)],
    )
    assert_holds(solution.heat_rates.inner, 400 * np.pi / (1 / 0.025 + 1 / 0.05 - 1 / (5e6 + 0.05)))


@pytest.mark.parametrize("k", [1e12, 1e17, 1e25])
def test_a_conductivity_that_swamps_the_films_gives_the_right_number_or_none(k):
    films = [
        fh.Convection(on="inner", h=500, ambient=180),
        fh.Convection(on="outer", h=10, ambient=20),
    ]
    keys = {"geometry": slab(), "materials": material(k), "boundaries": films}
    if k < 1e15:
        assert_holds(solved(**keys).heat_rates.inner, 160 / (0.102 + 0.1 / k))
    else:
        with pytest.raises(fh.SolveError, match="floating point"):
            solved(**keys)


@pytest.mark.parametrize("tolerance", [1e-2, 1e-8])
def test_a_peak_just_inside_a_face_is_found_or_left_to_the_bar(tolerance):
    depth = 1e-4
    solution = solved(
        tolerance,
        geometry=slab(1),
        materials=material(generation=2),
        boundaries=held(inner=-(depth**2), outer=-((1 - depth) ** 2)),
    )
    assert_holds(solution.temperature.max, 0, within=0.03 * tolerance)
