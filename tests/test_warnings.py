"""The one kind of warning, its codes, and models that do not mean what they say."""

import ast
import pickle
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_holds, held, slab

import femheat as fh
from femheat.geometry import build_mesh
from femheat.geometry.plane import slips
from femheat.physics.doubtful_setups import doubtful_setups
from femheat.physics.problem import Problem
from femheat.solution import solve_quietly, warnings_of

ROOT = Path(__file__).parent.parent
ROUGH = {"fixed": {"order": 1}}


def codes(model):
    return [warning.code for warning in warnings_of(solve_quietly(model))]


def doubts(model):
    return list(doubtful_setups(Problem(model, build_mesh(model))))


def section(*regions, coordinates="planar", **edges):
    listed = [{"name": name, shape: sizes} for name, shape, sizes in regions]
    return fh.Section(coordinates=coordinates, regions=listed, edges=edges)


def solid(*regions, **faces):
    listed = [{"name": name, shape: sizes} for name, shape, sizes in regions]
    return fh.Solid(regions=listed, faces=faces)


def thick_wall(metres):
    materials = {"slab": {"conductivity": 1}}
    return fh.Model(geometry=slab(metres), materials=materials, boundaries=held(inner=1, outer=0))


def test_the_manual_lists_every_code_once():
    source = "".join(path.read_text("utf-8") for path in (ROOT / "femheat").rglob("*.py"))
    used = {*re.findall(r'\bcode="([^"]+)"', source), *slips._CODES.values(), "other"}
    listed = re.findall(r"^\| `(.+?)` \|", (ROOT / "docs/warnings.md").read_text("utf-8"), re.M)
    assert sorted(listed) == sorted(used)
    assert slips._CODES.keys() == slips._WORDS.keys()


def test_every_warning_in_the_package_is_given_a_code():
    for path in (ROOT / "femheat").rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(call, ast.Call) and ast.unparse(call.func) == "FemheatWarning":
                assert [key.arg for key in call.keywords] == ["code"], (path, call.lineno)


def test_a_warning_needs_only_its_text_and_pickles_with_its_code():
    plain, coded = fh.FemheatWarning("text"), fh.FemheatWarning("text", code="sliver")
    assert (str(plain), plain.args, plain.code) == ("text", ("text",), "other")
    assert pickle.loads(pickle.dumps(coded)) == coded != plain


def test_a_solution_keeps_texts_and_the_caller_gets_codes():
    with pytest.warns(fh.FemheatWarning) as caught:
        filters = list(warnings.filters)
        solution = fh.solve(thick_wall(200))
        assert warnings.filters == filters
    (told,) = caught
    assert (told.message.code, told.filename) == ("unlikely-value", __file__)
    assert solution.warnings == solution.to_dict()["warnings"] == [str(told.message)]
    assert warnings_of(pickle.loads(pickle.dumps(solution))) == [told.message]


def test_solves_in_threads_keep_their_own_warnings():
    sizes = [200, 0.2, 300, 0.3]
    with pytest.warns(fh.FemheatWarning) as caught, ThreadPoolExecutor(4) as pool:
        solutions = list(pool.map(fh.solve, map(thick_wall, sizes)))
    assert len(caught) == 2
    for size, solution in zip(sizes, solutions, strict=True):
        assert [f"is {size} m" in text for text in solution.warnings] == [True] * (size > 1)


def test_every_group_of_results_is_there_even_if_it_does_not_apply():
    solution, manual = fh.solve(thick_wall(0.2)), (ROOT / "docs/python.md").read_text("utf-8")
    table = manual.split("only where they apply")[1].split("\n\n")[1]
    optional = re.findall(r"`(\w+)`", " ".join(re.findall(r"^\|(.*?)\|", table, re.M)))
    assert "materials" in optional
    for name in set(optional) - solution.to_dict().keys():
        assert not getattr(solution, name)


@pytest.mark.parametrize(
    "case", sorted((ROOT / "geometries").glob("*.toml")), ids=lambda path: path.stem
)
def test_no_ready_made_case_is_doubted(case):
    assert doubts(fh.load(case)) == []


MOULD, PAD = ("mould", "rectangle", [0, 0, 3, 1]), ("pad", "rectangle", [0, 0, 3, 0.2])
DIE = ("die", "rectangle", [0, 0.2, 2, 0.5])
SINK = {"sink": [[0, 0], [3, 0]]}


def package(geometry, *more_contacts):
    known = {"mould": {"conductivity": 1}, "pad": {"conductivity": 260}}
    known["die"] = {"conductivity": 130, "power": 4}
    pairs = [("die", "pad"), *more_contacts]
    return fh.Model(
        length_unit="mm",
        geometry=geometry,
        materials={region.name: known[region.name] for region in geometry.regions},
        contacts=[fh.Contact(between=pair, resistance=2e-5) for pair in pairs],
        boundaries=held(sink=0),
    )


@pytest.mark.parametrize(
    "geometry",
    [
        section(MOULD, PAD, DIE, **SINK),
        section(MOULD, PAD, DIE, coordinates="axisymmetric", **SINK),
        solid(
            ("mould", "box", [0, 0, 0, 3, 3, 1]),
            ("pad", "box", [0, 0, 0, 3, 3, 0.2]),
            ("die", "box", [1, 1, 0.2, 2, 2, 0.5]),
            sink={"box": [0, 0, 0, 3, 3, 0]},
        ),
    ],
    ids=["planar", "axisymmetric", "volume"],
)
def test_a_contact_leaks_round_a_rim_in_a_third_material(geometry):
    (warning,) = doubts(package(geometry))
    assert warning.code == "contact-rim"
    assert "third material, 'mould'" in str(warning)
    assert doubts(package(geometry, ("die", "mould"))) == []


def test_a_contact_that_ends_on_the_outline_does_not_leak():
    assert doubts(package(section(PAD, DIE, **SINK))) == []
    lid = ("mould", "rectangle", [0, 0.5, 2, 1])
    assert doubts(package(section(PAD, DIE, lid, **SINK))) == []


def test_a_doubtful_setup_is_told_before_the_solve():
    def stop(activity, _):
        assert activity == "meshing", "solving began"

    model = package(section(MOULD, PAD, DIE, **SINK))
    raising = warnings.catch_warnings(action="error", category=fh.FemheatWarning)
    with raising, pytest.raises(fh.FemheatWarning, match="rim"):
        fh.solve(model, progress=stop)


def wound(geometry):
    conductivity = [1, 9, 9][: 3 if geometry.type == "solid" else 2]
    return fh.Model(
        geometry=geometry, materials={"a": {"conductivity": conductivity, "axes": "polar"}}
    )


def ring(x, y):
    return ("a", "circle", [x, y, 6]), ("void", "circle", [x, y, 4])


def sector(degrees, count):
    turns = np.exp(1j * np.radians(np.linspace(20, 20 + degrees, count)))
    outline = np.concatenate([21 * turns, 20 * turns[::-1]])
    return "a", "polygon", np.column_stack([outline.real, outline.imag]).tolist()


@pytest.mark.parametrize(
    ("geometry", "is_told"),
    [
        (section(*ring(20, 0)), True),
        (section(*ring(6, 6)), True),
        (section(*ring(-20, 0), *ring(20, 0)), True),
        (section(("a", "rectangle", [20, -1, 24, 1])), True),
        (section(("a", "circle", [0, 20, 6]), coordinates="axisymmetric"), True),
        (solid(("a", "cylinder", [20, 0, 0, 20, 0, 3, 6])), True),
        (section(*ring(0, 0)), False),
        (
            section(
                *ring(0, 0),
                ("void", "polygon", [[0, 0], [9, 9], [-9, 9], [-9, -9], [9, -9], [9, 0]]),
            ),
            False,
        ),
        (section(sector(30, 7)), False),
        (section(("a", "rectangle", [0, 0, 4, 2])), False),
        (section(*ring(0, 0), coordinates="axisymmetric"), False),
        (solid(("a", "cylinder", [0, 0, 20, 0, 0, 23, 6])), False),
    ],
)
def test_polar_axes_away_from_the_origin(geometry, is_told):
    assert [warning.code for warning in doubts(wound(geometry))] == ["polar-origin"] * is_told


def test_the_angle_that_the_warning_offers_gives_the_radial_conductivity():
    geometry = section(*ring(20, -3), bore={"circle": [20, -3, 4]}, skin={"circle": [20, -3, 6]})
    model = wound(geometry).with_values({"boundaries": held(bore=1, skin=0), "length_unit": "mm"})
    formula = re.search(r'formula = "(.*?)"', str(doubts(model)[0]))[1]
    material = {"conductivity": [1, 9], "angle": {"formula": formula, "unit": "rad"}}
    solution = fh.solve(model.with_values({"materials.a": material}))
    assert solution.warnings == []
    assert_holds(solution.heat_rates.bore, 2 * np.pi / np.log(1.5))


@pytest.mark.parametrize(
    ("temperatures", "is_told"),
    [
        ({"floor": 500, "roof": 300, "sides": 300}, True),
        ({"floor": 500, "roof": 300}, True),
        ({"floor": 500, "skin": 300}, False),
    ],
)
def test_radiation_between_fixed_surfaces(temperatures, is_told):
    geometry = section(
        ("a", "rectangle", [0, 0, 3, 3]),
        ("void", "rectangle", [1, 1, 2, 2]),
        floor=[[1, 1], [2, 1]],
        roof=[[1, 2], [2, 2]],
        skin=[[0, 0], [3, 0], [3, 3], [0, 3], [0, 0]],
        sides="rest",
    )
    model = fh.Model(
        temperature_unit="K",
        geometry=geometry,
        materials={"a": {"conductivity": 1}},
        boundaries=held(**temperatures),
        enclosures=[fh.Enclosure(emissivity=dict.fromkeys(["floor", "roof", "sides"], 0.8))],
    )
    assert [warning.code for warning in doubts(model)] == ["fixed-enclosure"] * is_told


def duct(length):
    bore = [0, 0.01, 0.01, length, 0.02, 0.02]
    body = ("a", "box", [0, 0, 0, length, 0.03, 0.03])
    return solid(body, ("void", "box", bore), wet={"box": bore})


def hole(depth):
    shapes = ("a", "rectangle", [0, 0, 0.03, 0.03]), ("void", "circle", [0.015, 0.015, 0.005])
    geometry = section(*shapes, wet={"circle": [0.015, 0.015, 0.005]})
    return geometry.model_copy(update={"depth": depth})


def tube(length):
    wall = ("a", "rectangle", [0.005, 0, 0.01, length])
    return section(wall, coordinates="axisymmetric", wet=[[0.005, 0], [0.005, length]])


@pytest.mark.parametrize(
    ("geometry", "is_told"),
    [
        *((shape(length), length > 0.1) for shape in (duct, hole, tube) for length in (0.05, 0.5)),
        (solid(("a", "box", [0, 0, 0, 0.5, 0.01, 0.01]), wet="rest"), False),
        (section(("a", "rectangle", [0, 0, 0.5, 0.01]), wet=[[0, 0], [0.5, 0]]), False),
    ],
)
def test_a_stirred_fluid_along_a_long_channel(geometry, is_told):
    model = fh.Model(
        geometry=geometry,
        materials={"a": {"conductivity": 200, "power": 100}},
        fluids={"water": fh.Fluid(mass_flow=0.005, specific_heat=4200, inlet=20)},
        boundaries=[fh.Convection(on="wet", h=3000, fluid="water")],
        solve=ROUGH,
    )
    assert codes(model) == ["stirred-channel"] * is_told
    assert codes(model.with_values({"fluids.water.mixing": "stirred"})) == []


def oil_cooler(flow):
    return fh.Model(
        geometry=slab(0.01),
        materials={"slab": {"conductivity": 1}},
        fluids={"oil": {"flow": flow, "density": 850, "specific_heat": 2000, "inlet": 100}},
        boundaries=[fh.Convection(on="inner", h=1000, fluid="oil"), *held(outer=0)],
    )


@pytest.mark.parametrize(
    "flow",
    [
        "2 bbl/h",
        {"formula": "2", "unit": "bbl/h"},
        {"table": [[0, "2 bbl/h"], [1, "2 bbl/h"]]},
    ],
)
def test_barrels_are_those_of_oil_and_the_solution_says_so_once(flow):
    capacity_rate, conductance = 850 * 2000 * 84 * 231 * 0.0254**3 / 3600, 1 / (1e-3 + 1e-2)
    run = {"initial": "steady", "times": [1]}
    stores = {"materials.slab.density": 1, "materials.slab.specific_heat": 1000}
    model = oil_cooler(1).with_values(
        stores | {"fluids.oil.volume": 1, "transient": run, "fluids.oil.flow": flow}
    )
    solution = solve_quietly(model)
    (warning,) = warnings_of(solution)
    assert warning.code == "trade-unit"
    assert re.search("fluids.oil.flow: 'bbl'.*42 US gallons.*in oil_barrel", str(warning))
    exact = 100 * capacity_rate / (capacity_rate + conductance)
    assert solution.fluids.oil.value[-1] == pytest.approx(exact, rel=1e-6)


def test_a_study_warns_of_barrels_in_its_limits():
    with pytest.warns(fh.FemheatWarning, match="42 US gallons"):
        fh.size(oil_cooler(1e-4), "fluids.oil.flow", ("1 bbl/h", "3 bbl/h"), {"fluids.oil": 60})
