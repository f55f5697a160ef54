"""Radiation between surfaces, solved with the conduction."""

import numpy as np
import pytest
from helpers import assert_holds, held, solved
from scipy.constants import Stefan_Boltzmann as SIGMA
from scipy.integrate import solve_ivp

import femheat as fh
from femheat import analytic as an
from femheat.geometry import build_mesh
from femheat.physics.problem import Problem
from femheat.physics.system import System

RING = [[0.2, 0.1], [1.2, 0.1], [1.2, 0.7], [0.2, 0.7], [0.2, 0.1]]


def section(rectangles, coordinates="planar", **edges):
    regions = [fh.Region(name=name, rectangle=corners) for name, corners in rectangles]
    return fh.Section(coordinates=coordinates, regions=regions, edges=edges)


def block(top=0.8, coordinates="planar", rod=False, **enclosure):
    """A hollow block, or the part of it below `top`, perhaps with a loose bar in its cavity."""
    parts = [("clay", [0.1, 0, 1.4, top]), ("void", [0.2, 0.1, 1.2, min(top, 0.7)])]
    edges = {"hot": [[0.1, 0], [0.1, top]], "cold": [[1.4, 0], [1.4, top]], "cavity": RING}
    emissivity = {"cavity": 0.7}
    if rod:
        parts.append(("clay", [0.5, 0.3, 0.7, min(top, 0.5)]))
        edges["bar"] = [[0.5, 0.3], [0.7, 0.3], [0.7, 0.5], [0.5, 0.5], [0.5, 0.3]]
        emissivity["bar"] = 0.4
    return {
        "temperature_unit": "K",
        "geometry": section(parts, coordinates, **edges),
        "materials": {"clay": fh.Material(conductivity=6)},
        "enclosures": [{"emissivity": emissivity} | enclosure],
        "boundaries": [*held(hot=900), fh.Convection(on="cold", h=12, ambient=300)],
    }


def shells(coordinates, **keys):
    """A core of radius 0.05 in a shell from 0.08 to 0.1."""
    radii = {"skin": 0.1, "cold": 0.08, "hot": 0.05}
    regions = zip(("shell", "void", "core"), radii.values(), strict=True)
    geometry = fh.Section(
        coordinates=coordinates,
        regions=[fh.Region(name=name, circle=[0, 0, r]) for name, r in regions],
        edges={name: {"circle": [0, 0, r]} for name, r in radii.items()},
    )
    return {"temperature_unit": "K", "geometry": geometry, **keys}


@pytest.mark.parametrize("coordinates", ["planar", "axisymmetric"])
def test_a_closed_enclosure_conserves_energy_on_the_coarsest_mesh(coordinates):
    keys = block(coordinates=coordinates, rod=True)
    rates = fh.solve(fh.Model(**keys, solve={"fixed": {"order": 1}})).heat_rates
    assert abs(rates.cavity.value + rates.bar.value) < 1e-12 * rates.hot.value


@pytest.mark.parametrize("coordinates", ["planar", "axisymmetric"])
def test_no_heat_passes_at_one_temperature(coordinates):
    model = fh.Model(**block(0.4, coordinates, rod=False, ambient=900))
    problem = Problem(model, build_mesh(model, None))
    system = System(problem, problem.space(problem.mesh, 2))
    (_, rows), u = system.surfaces.exchanges[0], system.space.uniform(900 - problem.reference)
    assert abs(system.surfaces.flux(u, 0.0)[rows]).max() < 1e-13 * SIGMA * 900**4


def test_the_jacobian_is_the_residuals_derivative():
    grey = {"cavity": {"formula": "0.2 + T/2000 + x/10"}}
    model = fh.Model(**block(0.4, emissivity=grey, ambient=200))
    problem = Problem(model, build_mesh(model, None))
    system, rng = System(problem, problem.space(problem.mesh, 3)), np.random.default_rng(0)
    u, change = (system.space.conformed(rng.uniform(-40, 40, system.space.size)) for _ in range(2))
    above, below = (system.assembled(system.residual(u + s * change, 0.0)) for s in (1e-4, -1e-4))
    assert system.jacobian(u, 0.0).times(change) == pytest.approx((above - below) / 2e-4, abs=1e-5)


def test_half_a_block_with_a_mirror_passes_half_the_heat():
    whole = solved(1e-3, **block(rod=True))
    half = solved(1e-3, **block(0.4, rod=True, mirrors={"y": 0.4}))
    assert_holds(half.heat_rates.hot, whole.heat_rates.hot.value / 2, whole.heat_rates.hot.error)
    assert_holds(
        half.surfaces.bar.mean, whole.surfaces.bar.mean.value, whole.surfaces.bar.mean.error
    )


def test_an_open_spherical_cavity_has_its_apparent_emissivity():
    """Every part of a sphere is seen in proportion to its area, and so is the missing cap."""
    grey, rim = 0.3, 0.6
    cap = (1 - rim) / 2
    regions = [
        fh.Region(name="body", rectangle=[0, -1.2, 1.2, rim]),
        fh.Region(name="void", circle=[0, 0, 1]),
    ]
    edges = {"bowl": {"circle": [0, 0, 1]}, "under": [[0, -1.2], [1.2, -1.2]]}
    solution = solved(
        1e-5,
        temperature_unit="K",
        geometry=fh.Section(coordinates="axisymmetric", regions=regions, edges=edges),
        materials={"body": fh.Material(conductivity=1e8)},
        enclosures=[fh.Enclosure(emissivity={"bowl": grey}, ambient=300)],
        boundaries=held(under=500),
    )
    apparent = grey * cap / (1 - (1 - grey) * (1 - cap))
    exact = 4 * np.pi * (1 - cap) * apparent * SIGMA * (500**4 - 300**4)
    assert_holds(solution.heat_rates.bowl, -exact, doubt=2e-7 * exact)


def test_black_fins_on_a_tube_lose_what_they_catch_of_the_view_into_their_gaps():
    solution = solved(
        1e-4,
        temperature_unit="K",
        geometry=fh.FinnedTube(
            inner_radius=0.01,
            outer_radius=0.012,
            pitch=0.004,
            outside_fins={"length": 0.01, "thickness": 0.001},
        ),
        materials={name: fh.Material(conductivity=1e9) for name in ("tube", "outside_fins")},
        enclosures=[fh.Enclosure(emissivity={"Outer": 1}, ambient=300)],
        boundaries=held(inner=600),
    )
    # The mouth of a gap is the outer of two short cylinders, and sees a part of itself.
    ratio, length = 22 / 12, 3 / 12
    root, excess = np.hypot(2 * ratio, length) / length, 4 * (ratio**2 - 1)
    sine = (excess + length**2 * (1 - 2 / ratio**2)) / (length**2 + excess)
    angles = root * np.arcsin(sine) - np.arcsin(1 - 2 / ratio**2) + np.pi / 2 * (root - 1)
    itself = (
        1 - (1 - 2 / np.pi * np.arctan(excess**0.5 / length) + length * angles / 2 / np.pi) / ratio
    )
    exact = 2 * np.pi * 0.022 * (1 - 0.75 * itself) * SIGMA * (600**4 - 300**4)
    assert_holds(solution.heat_rates.outer, -exact, doubt=1e-7 * exact)
    assert_holds(solution.fin.efficiency, 1, doubt=1e-7)


def test_a_surface_may_be_held_and_its_emissivity_may_follow_the_temperature():
    hot, grey = 800.0, {"hot": {"table": [[300, 0.1], [1300, 0.6]]}, "cold": 0.5}
    heat = an.nested_cylinders(
        0.05, 0.08, inner_emissivity=0.35, outer_emissivity=0.5, inner_kelvin=hot, outer_kelvin=400
    )
    keys = shells(
        "planar",
        materials={
            "shell": fh.Material(conductivity=1),
            "core": {"conductivity": 9, "power": heat},
        },
        enclosures=[fh.Enclosure(emissivity=grey)],
        boundaries=held(cold=400),
    )
    assert_holds(solved(**keys).surfaces.hot.mean, hot, within=1e-3)


def test_the_sensitivity_to_an_emissivity():
    materials = {"shell": {"conductivity": 1}, "core": {"conductivity": 9, "power": 500}}
    enclosure = fh.Enclosure(emissivity={"hot": 0.35, "cold": 0.5})
    keys = shells("planar", materials=materials, enclosures=[enclosure], boundaries=held(cold=400))
    row = fh.sensitivities(fh.Model(**keys), "surfaces.hot.mean").loc["enclosures.0.emissivity.hot"]
    rise = 500 / (2 * np.pi * 0.05 * SIGMA)
    hot = (400**4 + rise * (1 / 0.35 + 5 / 8)) ** 0.25
    assert abs(row["derivative"] + rise / 0.35**2 / (4 * hot**3)) <= row["derivative.error"] < 0.1


def test_a_ball_cools_in_a_shell_as_two_lumps_do():
    stuff = fh.Material(conductivity=1e8, density=1000, specific_heat=500)
    times, volumes = [200, 1500], 4 / 3 * np.pi * np.array([0.05**3, 0.1**3 - 0.08**3])
    keys = shells(
        "axisymmetric",
        materials={"shell": stuff, "core": stuff},
        enclosures=[fh.Enclosure(emissivity={"hot": 0.8, "cold": 0.4})],
        transient=fh.Transient(
            initial=lambda r, z: 300 + 600 * (np.hypot(r, z) < 0.06), times=times
        ),
    )

    def rates(_, kelvin):
        ends = {"inner_emissivity": 0.8, "outer_emissivity": 0.4}
        heat = an.nested_spheres(0.05, 0.08, **ends, inner_kelvin=kelvin[0], outer_kelvin=kelvin[1])
        return np.array([-heat, heat]) / (5e5 * volumes)

    lumps = solve_ivp(rates, (0, 1500), [900, 300], t_eval=times, rtol=1e-11, atol=1e-9).y
    solution = solved(1e-3, **keys)
    assert_holds(solution.surfaces.hot.mean, lumps[0], doubt=1e-5)
    assert_holds(solution.surfaces.cold.mean, lumps[1], doubt=1e-5)


def test_cavities_under_one_name_are_solved_apart():
    parts = [
        ("clay", [0, 0, 2.6, 0.8]),
        ("void", [0.2, 0.1, 1.2, 0.7]),
        ("void", [1.4, 0.1, 2.4, 0.7]),
    ]
    edges = {"hot": [[0, 0], [0, 0.8]], "cold": [[2.6, 0], [2.6, 0.8]]}
    geometry = section(parts, cavity=[RING, np.add(RING, [1.2, 0]).tolist()], **edges)
    model = fh.Model(**block() | {"geometry": geometry})
    assert len(Problem(model, build_mesh(model, None)).enclosures) == 2


def test_too_many_facets_stop_refinement_or_are_refused(monkeypatch):
    limit = "femheat.physics.enclosures.radiosity.MOST_FACETS"
    model = fh.Model(
        temperature_unit="K",
        geometry=fh.Sphere(inner_radius=1, layers=[fh.Layer(name="shell", thickness=0.1)]),
        materials={"shell": fh.Material(conductivity=1)},
        enclosures=[fh.Enclosure(emissivity={"inner": 0.5})],
        boundaries=held(outer={"formula": "600 + 200*sin(6*z)"}),
    )
    monkeypatch.setattr(limit, 6)
    with pytest.warns(fh.FemheatWarning, match="at most 6 may see each other"):
        assert not fh.solve(model, 1e-7).converged
    with pytest.raises(fh.SolveError, match="at most 6 may see each other"):
        fh.solve(fh.Model(**block()))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (block(0.4), r"enclosures.0: is open: the surface at \(.*\) sees out.*ambient"),
        (block(rod=True, emissivity={"cavity": 0.5}), r"'bar', at \(0\.[5-7].*is not listed"),
        (block(emissivity={"cavty": 0.5}), "Did you mean 'cavity'"),
        (block(emissivity={"cavity": 1.5}), "emissivity.cavity.*at most 1"),
        (block(mirrors={"y": 0.4}), "mirrors.y: the whole body must lie on one side"),
        (block(mirrors={"z": 0}), "mirrors.z: is no mirror"),
        (block(rod=True, emissivity={"cavity": 0.5, "bar": 0}), "no steady state"),
        (block() | {"enclosures": block()["enclosures"] * 2}, "List each surface once"),
        ({k: v for k, v in block().items() if k != "temperature_unit"}, "temperature_unit"),
        (
            block()
            | {
                "geometry": {
                    "type": "solid",
                    "regions": [{"name": "clay", "box": [0, 0, 0, 1, 1, 1]}],
                    "faces": {
                        name: {"box": [0, 0, z, 1, 1, z]} for z, name in enumerate(("hot", "cold"))
                    }
                    | {"cavity": "rest"},
                }
            },
            "enclosures.0: .*not supported in a volume",
        ),
    ],
)
def test_refusals(keys, message):
    with pytest.raises(fh.InputError, match=message):
        fh.solve(fh.Model(**keys))


def test_a_surface_that_radiates_twice_is_warned_of():
    keys = block()
    keys["boundaries"].append(fh.Radiation(on="cavity", emissivity=0.7, ambient=300))
    with pytest.warns(fh.FemheatWarning, match="'cavity' radiates twice"):
        fh.solve(fh.Model(**keys, solve={"fixed": {"order": 1}}))


def test_a_saved_model_keeps_its_enclosure(tmp_path):
    model = fh.Model(**block(0.4, mirrors={"y": "400 mm"}, name="gap"))
    model.save(tmp_path / "case.toml")
    assert fh.load(tmp_path / "case.toml") == model
