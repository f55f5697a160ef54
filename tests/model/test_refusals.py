"""Each way in which a model is refused, with the key and the cause that the message gives."""

import pytest
from helpers import held, slab

import femheat as fh

WALL = fh.Model(
    geometry=slab(),
    materials={"slab": fh.Material(conductivity=1, density=1, specific_heat=1000)},
    boundaries=[*held(inner=100), fh.Convection(on="outer", h=5, ambient=0)],
)
K = "materials.slab.conductivity"
TIME = {"transient": {"initial": 0, "times": [1]}}
WATER = {"fraction": 1, "molar_mass": 0.018, "molar_heat": 75}
SQUARE = {"name": "slab", "rectangle": [0, 0, 1, 1]}
CONTACT = {"between": ["slab", "foil"], "resistance": 1}
TWO_LAYERS = {
    "geometry.layers": [{"name": name, "thickness": 1} for name in ("slab", "foil")],
    "materials.foil": {"conductivity": 1},
}


def fin(**keys):
    return {"geometry": {"type": "straight_fin", "length": 1, "base_thickness": 0.1} | keys}


def tube(**keys):
    sizes = {"inner_radius": 1, "outer_radius": 2, "pitch": 1}
    return {"geometry": {"type": "finned_tube"} | sizes | keys}


def section(**keys):
    return {"geometry": {"type": "section", "coordinates": "planar", "regions": [SQUARE]} | keys}


def outer(kind, **keys):
    return {"boundaries.1": {"on": "outer", "type": kind} | keys}


REFUSALS = [
    # Single values
    ({K: 0}, f"{K}: must be positive"),
    ({K: 1e-40}, f"{K}: must be at least 1e-30"),
    ({K: {"formula": "1e-40"}}, f"{K}: must be at least 1e-30"),
    ({K: float("nan")}, f"{K}: must be a finite number"),
    ({K: 10**400}, f"{K}: must be a finite number"),
    ({K: "IFB 23.csv"}, f'{K}: .*Write {{ table = "IFB 23.csv" }}'),
    ({K: "0.11 + 1.5e-4*T"}, f'{K}: .*Write {{ formula = "0.11 '),
    ({K: fh.Estimate(1.0, 0.1, "m")}, f"{K}: .*a unit of length"),
    ({K: fh.Estimate(None, None, "W/(m K)")}, f"{K}: the estimate must hold one value"),
    ({"slab.thickness": 1}, "Did you mean 'geometry.layers.slab.thickness'"),
    ({"materials.conductivity": None}, f"Did you mean '{K}'"),
    (outer("insulated"), "boundaries.1.type: .*Leave this one out"),
    (outer("Adiabatic"), "boundaries.1.type: .*Leave this one out"),
    ({K: True}, f"{K}: must be a number"),
    ({K: 1j}, f"{K}: must be a number"),
    ({K: "5 mm"}, f"{K}: .*mm"),
    ({K: [1, 2, 3]}, f"{K}: must be one value, a list of two"),
    ({K: [1, -2]}, f"{K}.1: must be positive"),
    ({K: [[1, 0, 0], [0, 1, 0]]}, f"{K}: a tensor must have two rows"),
    ({K: [[1, 0.5], [0.2, 1]]}, f"{K}: must be symmetric"),
    ({K: [[1, 2], [2, 1]]}, f"{K}: must be positive definite"),
    ({K: {"formula": "1 + r"}}, f"{K}: cannot depend on r.*x, y"),
    ({K: {"formula": "1 - 2"}}, f"{K}: is -1: it must be positive"),
    ({K: {"formula": "9**9**9"}}, f"{K}: "),
    ({K: {"formula": "1 + t"}}, f"{K}: varies with time"),
    ({K: {"formla": "T"}}, "Did you mean 'formula'"),
    ({K: {"table": ["12", "34"]}}, f"{K}.table: must be a file's name, or rows"),
    ({K: {"table": [[0, True], [1, 2]]}}, f"{K}.table: a row must hold finite numbers"),
    ({K: {"table": [[0, 1], [9, -1]]}}, f"{K}: is -1 at T = 9"),
    ({K: {"table": [["1 s", 1], ["2 s", 1]]}}, f"{K}: the table's column 1.*of ="),
    ({K: {"table": [["1 C", 1], ["9 C", 1], ["9 F", 1]]}}, f"{K}: row 3 .*out of order"),
    ({K: {"table": [[0, 1], [1, 2]], "of": "u"}}, f"{K}.of: must be 'x'"),
    ({K: lambda temperature: 1}, f"{K}: a function's parameters must be named"),
    ({"geometry.height": {"formula": "x"}}, "geometry.height: cannot vary"),
    ({"boundaries.0.value": -300}, "boundaries.0.value: .*below absolute zero"),
    ({"boundaries.1.h": {"table": [[0, 1], [1, 2]]}}, 'boundaries.1.h: .*of = "T"'),
    ({"length_unit": "kg"}, "length_unit: "),
    ({"length_unit": "Gm"}, "length_unit: .*far from any usual"),
    ({"length_unit": 1}, "length_unit: must be a unit"),
    ({"temperature_unit": "celcius"}, "temperature_unit: .*degC, degF, K"),
    ({"title": 5}, "title: must be text"),
    ({"probes.a": [1]}, "probes.a: must be a point .* not a list of 1"),
    ({"probes.a": [1, 2, 3]}, "probes.a: must be a point .* not a list of 3"),
    ({"probes": {"a\n": [0, 0]}}, "control character"),
    ({"probes": {" ": [0, 0]}}, "a name must be text"),
    ({"solve.tolerance": 0}, "solve.tolerance: must be a number from"),
    ({"solve.fixed.order": 1.5}, "solve.fixed.order: must be a whole number"),
    ({"solve.fixed.order": True}, "solve.fixed.order: must be a whole number"),
    # Shapes
    ({"geometry": "wall"}, "geometry: must be a table with a type"),
    ({"geometry.layers": []}, "geometry.layers: must be a list of 1 or more"),
    ({"geometry.layers": [0.1]}, "geometry.layers.0: must be a table"),
    (fin(profile="power"), "geometry.profile.exponent: is missing"),
    (fin(profile={"exponent": 2}), "geometry.profile.exponent: does not belong"),
    (
        {"geometry": fh.AnnularFin(base_radius="2 cm", tip_radius=0.01, base_thickness=1)},
        "geometry.tip_radius: must be larger",
    ),
    (tube(outer_radius=1), "geometry.outer_radius: must be larger"),
    (tube(outside_fins={"length": 1, "thickness": 1}), "outside_fins.thickness: must be less"),
    (tube(inside_fins={"length": 1, "thickness": 0.1}), "inside_fins.length: must be less"),
    (section(coordinates="axisymmetric", depth=1), "geometry.depth: has no meaning"),
    (section(regions=[SQUARE | {"name": "VOID"}]), "geometry.regions: holds nothing but void"),
    (section(regions=[{"name": "slab"}]), "geometry.regions.0: needs rectangle or polygon"),
    (section(edges={"inner": [[0, 0]]}), "geometry.edges.inner: must be a list of 2 or more"),
    # Parts that do not fit together
    ({"geometry.layers.0.name": "Slab"}, "'Slab' has no material.*match no region: slab"),
    (
        {"geometry": fh.Pipe(inner_radius=0, layers=slab().layers)},
        "boundaries.0.on: .*the axis is no boundary",
    ),
    ({"boundaries.1.on": ["outer", "OUTER"]}, "boundaries.1.on: names a boundary twice"),
    ({"boundaries.1.on": "inner"}, "boundaries.1.on: .*must stand alone"),
    ({"boundaries.1.on": []}, "boundaries.1.on: must be a list of 1 or more"),
    ({"boundaries.1.resistance": 1}, "boundaries.1: h and resistance exclude each other"),
    (outer("flux"), "boundaries.1: needs value or power"),
    (outer("convection", h=1, fluid="tank"), "boundaries.1.fluid: there is no fluid 'tank'"),
    (outer("radiation", emissivity=1.1, ambient=0), "emissivity: must be at most 1"),
    (outer("air", ambient="20 C"), "temperature_unit: must be stated.*boundaries.0.value"),
    ({"materials.slab.axes": "polar", "materials.slab.angle": 1}, "exclude each other"),
    ({"materials.slab.power": 1, "materials.slab.generation": 1}, "exclude each other"),
    ({"contacts": [CONTACT]}, "contacts.0.between: there is no region 'foil'"),
    ({"contacts": [CONTACT | {"between": ["a", "a"]}]}, "two different regions"),
    (TWO_LAYERS | {"contacts": [CONTACT] * 2}, "contacts.1: these regions already have"),
    ({"thermal_bridge": {"inside": "inner", "outside": "inner"}}, "'inner' twice"),
    ({"thermal_bridge": {"inside": "iner", "outside": "outer"}}, "Did you mean 'inner'"),
    # Time and fluids
    (TIME | {"transient.times": [2, "1 s"]}, "transient.times.1: must be later"),
    (TIME | {"transient.times": 0}, "transient.times: needs a time after 0"),
    (TIME | {"materials.slab.density": None}, "materials.slab.density: is missing"),
    (TIME | {"fluids.tank": {"density": 1}}, "fluids.tank.volume: is missing"),
    (
        TIME | {"transient.initial": "Steady", "fluids.tank": {"initial": 5}},
        "fluids.tank.initial: follows from the steady state",
    ),
    ({"fluids.tank": {"flow": 1, "specific_heat": 1}}, "fluids.tank.inlet: is missing"),
    ({"fluids.tank": {"components": [WATER] * 2}}, "fluids.tank.components: .*add up to 2"),
    (
        {"fluids.tank": {"vapour": {"mass_flow": 1, "temperature": 1, "components": [WATER]}}},
        "fluids.tank.vapour.components.0.latent_heat: is missing",
    ),
    # Limits
    ({"geometry.layers": slab().layers * 201}, "geometry.layers: must be a list of at most 200"),
    ({"probes": dict.fromkeys(range(1001), ())}, "probes: has 1001 entries; the limit is 1000"),
    ({"fluids": {str(n): {} for n in range(101)}}, "fluids: has 101 entries"),
    (section(regions=[SQUARE] * 501), "geometry.regions: must be a list of at most 500"),
    (section(regions=[{"name": "slab", "polygon": [[0, 0]] * 2501}] * 2), "5002 vertices"),
    (TIME | {"transient.times": range(1, 100_002)}, "transient.times: .*at most 100000"),
    (TIME | {"transient.times": {"every": 1, "until": "30 h"}}, "times.every: gives 108,000"),
    (TIME | {"transient.times": {"every": 9, "until": 5}}, "times.until: must not be before"),
    (TIME | {"transient.times": {"every": 0, "until": 5}}, "times.every: must be"),
    (TIME | {"transient.initial": "periodic"}, "transient.period: is missing"),
    (TIME | {"transient.period": "1 d"}, "transient.period: is only for"),
    ({"solve.max_unknowns": 10**7}, "solve.max_unknowns: must be at most 5000000"),
]


@pytest.mark.parametrize(("values", "message"), REFUSALS, ids=[text for _, text in REFUSALS])
def test_a_refusal_names_the_key_and_the_cause(values, message):
    with pytest.raises(fh.InputError, match=message):
        WALL.with_values(values)


def test_a_function_that_fails_or_leaves_its_range_is_refused_when_solved():
    for function, message in ((lambda x: 1 / 0, "ZeroDivisionError"), (lambda x: -x, "positive")):
        with pytest.raises(fh.InputError, match=f"{K}: .*{message}"):
            fh.solve(WALL.with_values({K: function}))


def test_values_without_keywords_are_told_the_keywords():
    with pytest.raises(fh.InputError, match="Layer takes its values by keyword: name=, thickness="):
        fh.Layer("a", 1)


def test_a_model_does_not_solve_itself():
    with pytest.raises(TypeError, match=r"femheat\.solve\(model\)"):
        WALL.solve()
