import json
import tomllib
from pathlib import Path

import pytest
from jsonschema import Draft202012Validator

from femheat.model.schema import SCHEMA_FILE, case_schema

ROOT = Path(__file__).parents[2]
SCHEMA = json.loads(SCHEMA_FILE.read_text(encoding="utf-8"))
VALIDATOR = Draft202012Validator(SCHEMA)
CASES = [
    path
    for folder in ("geometries", "tests/cases", "femheat/cli/templates")
    for path in sorted((ROOT / folder).rglob("*.toml"))
    if path.parent.name != "refused"
]
FIN = (ROOT / "geometries/orthotropic_fin.toml").read_text(encoding="utf-8")


def test_the_shipped_schema_is_current_and_sound():
    assert case_schema() == SCHEMA, "run: make schema"
    Draft202012Validator.check_schema(SCHEMA)


def test_every_case_validates():
    assert len(CASES) > 40
    for path in CASES:
        keys = tomllib.loads(path.read_text(encoding="utf-8"))
        assert [error.message for error in VALIDATOR.iter_errors(keys)] == [], path


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("conductivity", "conductivty"),
        ("[20, 5]", "[20, 5, 1, 1]"),
        ("[20, 5]", "[20, -5]"),
        ("[20, 5]", '{ formla = "T" }'),
        ('type = "annular_fin"', ""),
        ('type = "annular_fin"', 'type = "custom"'),
        ('type = "temperature"', 'type = "radiation"'),
        ("base_thickness = 0.1", ""),
        ("base_thickness = 0.1", "base_thickness = 0"),
        ("base_thickness = 0.1", 'base_thickness = { formula = "r" }'),
        ("h = 100", "h = true"),
        ("[0.3, 0]", "[0.3]"),
        ("1e-6", "2"),
        ("tolerance = 1e-6", "fixed = { order = 11 }"),
        ("[geometry]", "format = 2\n[geometry]"),
    ],
)
def test_a_bad_case_does_not(right, wrong):
    assert not VALIDATOR.is_valid(tomllib.loads(FIN.replace(right, wrong)))
