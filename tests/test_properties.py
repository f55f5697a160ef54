"""What holds for any input: a result or a clean refusal, and the invariants of the physics."""

import copy
import datetime
import json
import math
import tomllib
from functools import reduce
from operator import getitem
from pathlib import Path

import pytest
import tomli_w
from helpers import solved
from hypothesis import given, settings
from hypothesis import strategies as st

import femheat as fh
from femheat.solution import solve_quietly

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

GEOMETRIES = Path(__file__).parent.parent / "geometries"
TEXTS = {path.stem: path.read_text(encoding="utf-8") for path in sorted(GEOMETRIES.glob("*.toml"))}
QUICK = ["composite_wall", "insulated_pipe", "layered_sphere", "orthotropic_fin", "finned_tube"]
ODD = [
    *(0, -1, 2.5, True, math.nan, math.inf, 10**400, datetime.date(2020, 1, 1)),
    *("", "x", "inner", "void", "steady", "a.b", "5 mm", "20 C", "9**9**9 m", "\0"),
    *([], [1], [1, 2], [[1, 0], [0, 1]], [[1, 2], [3]], ["a", "b"], {}, {"a": 1}),
    *({"formula": text} for text in ("T", "1/0", "1/t", "log(T - 999)", "9**9**9", 3)),
    *({"table": rows} for rows in ([[0, 1], [1, 2]], [], {}, "none.csv", [["1 s", 1], [2, 3]])),
]
REMOVED = object()


def places(holder, path=()):
    """The path of each value and table below a case's top."""
    for key, value in holder.items() if isinstance(holder, dict) else enumerate(holder):
        yield (*path, key)
        if isinstance(value, dict | list):
            yield from places(value, (*path, key))


def changed(keys, path, value):
    keys = copy.deepcopy(keys)
    holder = reduce(getitem, path[:-1], keys)
    if value is REMOVED:
        del holder[path[-1]]
    else:
        holder[path[-1]] = value
    return keys


@st.composite
def mutated(draw, names):
    keys = tomllib.loads(TEXTS[draw(st.sampled_from(names))])
    for _ in range(draw(st.integers(1, 2))):
        path = draw(st.sampled_from(list(places(keys))))
        keys = changed(keys, path, draw(st.sampled_from([REMOVED, *ODD])))
    return tomli_w.dumps(keys).encode()


@st.composite
def mistyped(draw, names):
    data = TEXTS[draw(st.sampled_from(names))].encode()
    at, cut = draw(st.integers(0, len(data))), draw(st.integers(0, 4))
    typed = draw(st.binary(max_size=3) | st.text('[]{}"=,.-e09 \n', max_size=3).map(str.encode))
    return data[:at] + typed + data[at + cut :]


@pytest.fixture(scope="module")
def case(tmp_path_factory):
    return tmp_path_factory.mktemp("cases") / "case.toml"


def loaded(case, data):
    """The model, or None after a refusal that names the file in a few lines."""
    case.write_bytes(data)
    try:
        return fh.load(case)
    except fh.InputError as refusal:
        assert str(refusal).startswith(str(case))
        assert len(refusal.reason) < 600
        assert "pydantic" not in refusal.reason
        return None


def assert_result_or_refusal(model):
    try:
        solution = solve_quietly(model.with_values({"solve.max_unknowns": 3000}), 1e-2)
    except (fh.InputError, fh.SolveError) as refusal:
        assert str(refusal)
        return
    json.dumps(solution.to_dict(), allow_nan=False)
    assert "nan" not in str(solution).split()
    assert solution.converged or solution.warnings
    if any(estimate.value is None for estimate in solution.estimates.values()):
        assert any("unbounded" in warning for warning in solution.warnings)


@settings(max_examples=400)
@given(mutated(list(TEXTS)) | mistyped(list(TEXTS)))
def test_any_case_file_is_refused_or_read_and_saved_unchanged(case, data):
    if model := loaded(case, data):
        model.save(case)
        assert fh.load(case) == model


@settings(max_examples=300)
@given(mutated(QUICK) | mistyped(QUICK))
def test_any_case_file_ends_in_a_result_or_a_refusal(case, data):
    if model := loaded(case, data):
        assert_result_or_refusal(model)


@pytest.mark.parametrize("extreme", [1e-30, 1e30, -1e30])
@pytest.mark.parametrize("name", ["composite_wall", "layered_sphere", "orthotropic_fin"])
def test_an_extreme_magnitude_in_each_number(case, name, extreme):
    keys = tomllib.loads(TEXTS[name])
    keys.pop("probes", None)  # or most changes of size would only leave a probe outside
    for path in places(keys):
        if isinstance(reduce(getitem, path, keys), int | float):
            model = loaded(case, tomli_w.dumps(changed(keys, path, extreme)).encode())
            if model:
                assert_result_or_refusal(model)


def decades(low, high):
    return st.floats(low, high).map(lambda power: 10**power)


temperatures = st.integers(-40, 500)
bodies = st.fixed_dictionaries(
    {
        "type": st.sampled_from(["wall", "pipe", "sphere", "vessel"]),
        "radius": decades(-2, 0),
        "thicknesses": st.lists(decades(-3, -1), min_size=2, max_size=2),
        "conductivities": st.lists(decades(-1.5, 2), min_size=2, max_size=2),
        "anisotropy": decades(-0.5, 0.5),
        "contact": decades(-5, -2),
        "h": decades(0, 3),
    }
)
loads = st.tuples(temperatures, temperatures, st.integers(0, 10_000))


def keys_of(body, load, length=float, temperature=float):
    """Two layers in contact, held inside and cooled outside and at one end."""
    inside, ambient, generation = load
    kind, (first, second) = body["type"], body["conductivities"]
    sizes = {
        "wall": ["height"],
        "pipe": ["inner_radius", "length"],
        "sphere": ["inner_radius"],
        "vessel": ["inner_radius", "height"],
    }[kind]
    layers = [
        {"name": name, "thickness": length(thickness)}
        for name, thickness in zip("ab", body["thicknesses"], strict=True)
    ]
    cooled = {"sphere": "outer", "vessel": ["outer", "rim"]}.get(kind, ["outer", "top"])
    return {
        "geometry": {"type": kind, "layers": layers} | dict.fromkeys(sizes, length(body["radius"])),
        "materials": {
            "a": {"conductivity": first, "generation": generation},
            "b": {"conductivity": [second, second * body["anisotropy"]]},
        },
        "contacts": [{"between": ["a", "b"], "resistance": body["contact"]}],
        "boundaries": [
            fh.Temperature(on="inner", value=temperature(inside)),
            fh.Convection(on=cooled, h=body["h"], ambient=temperature(ambient)),
        ],
    }


@settings(max_examples=12)
@given(bodies, loads, st.booleans())
def test_energy_balances(body, load, radiating):
    keys = keys_of(body, load)
    keys["boundaries"] += [fh.Radiation(on="outer", emissivity=0.8, ambient=-100)] * radiating
    solution = solved(1e-2, temperature_unit="degC", **keys)
    flows = [estimate.value for estimate in (*solution.heat_rates.values(), solution.generation)]
    assert abs(math.fsum(flows)) <= 1e-9 * max(map(abs, flows)) + 1e-9


@settings(max_examples=12)
@given(bodies, temperatures, temperatures)
def test_with_no_source_the_stated_temperatures_bound_all_others(body, inside, ambient):
    solution = solved(1e-3, **keys_of(body, (inside, ambient, 0)))
    for estimate in solution.estimates.values():
        if estimate.unit == "degC":
            slack = estimate.error + 1e-12
            assert min(inside, ambient) - slack <= estimate.value <= max(inside, ambient) + slack
    assert solution.heat_rates.inner.value * (inside - ambient) >= 0


@settings(max_examples=8)
@given(bodies, loads, loads)
def test_loads_superpose(body, first, second):
    both = tuple(map(sum, zip(first, second, strict=True)))
    solutions = [solved(1e-3, **keys_of(body, load)) for load in (first, second, both)]
    for path in solutions[0].estimates:
        if not path.endswith(("min", "max")):
            a, b, whole = (solution[path] for solution in solutions)
            assert abs(a.value + b.value - whole.value) <= a.error + b.error + whole.error + 1e-12


@settings(max_examples=8)
@given(bodies, loads)
def test_the_answer_is_the_same_in_any_units(body, load):
    def radiating(unit, surroundings, length_unit, *conversions):
        keys = keys_of(body, load, *conversions)
        keys["boundaries"].append(fh.Radiation(on="outer", emissivity=0.5, ambient=surroundings))
        return solved(1e-3, length_unit=length_unit, temperature_unit=unit, **keys)

    metric = radiating("degC", -50, "m")
    imperial = radiating("degF", -58, "in", lambda m: m / 0.0254, lambda c: 1.8 * c + 32)
    spelt = radiating("K", 223.15, "km", lambda m: f"{1000 * m!r} mm", lambda c: f"{c} °C")
    conversions = {"W": (1, 0), "degF": (1.8, 32), "K": (1, 273.15)}
    for other in (imperial, spelt):
        for path, estimate in other.estimates.items():
            (scale, offset), same = conversions[estimate.unit], metric[path]
            miss = abs(estimate.value - offset - scale * same.value)
            assert miss <= estimate.error + scale * same.error + 1e-12, path
