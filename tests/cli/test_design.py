import json
import math
from pathlib import Path

import pandas as pd
import pytest

from femheat.cli import main

THICKNESS = "geometry.layers.brick.thickness"
CASE = """
geometry = { type = "wall", layers = [{ name = "brick", thickness = 0.2 }] }
materials.brick.conductivity = 0.5
boundaries = [
  { on = "inner", type = "temperature", value = 120 },
  { on = "outer", type = "convection", h = 10, ambient = 20 },
]
"""


def loss(thickness, h=10):
    return 100 / (thickness / 0.5 + 1 / h)


@pytest.fixture
def femheat(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("wall.toml").write_text(CASE)

    def run(command, *options):
        with pytest.raises(SystemExit) as stop:
            main([command, "wall.toml", *options])
        return stop.value.code, *capsys.readouterr()

    return run


def assert_losses(h=10):
    table = pd.read_csv("out.csv")
    expected = loss(table[THICKNESS], table.get("boundaries.1.h", h))
    assert table["heat_rates.inner"].tolist() == pytest.approx(expected.tolist())
    return table


def test_sweep_over_a_grid_with_units(femheat):
    options = ["--vary", f"{THICKNESS}=10 mm:30 mm:3", "--vary", "boundaries.1.h=1:100:3:log"]
    status, _, errors = femheat("sweep", *options, "--out", "out.csv", "--plot", "out.png")
    assert (status, errors) == (0, "")
    table = assert_losses()
    assert table[THICKNESS].unique().tolist() == [0.01, 0.02, 0.03]
    assert table["boundaries.1.h"].unique().tolist() == [1, 10, 100]
    assert sorted(path.name for path in Path().iterdir()) == ["out.csv", "out.png", "wall.toml"]


def test_sweep_over_a_list_then_refuses_a_changed_case(femheat):
    options = ["--vary", f'{THICKNESS}=[0.1, "3 cm"]', "--out", "out.csv"]
    assert femheat("sweep", *options, "--set", "boundaries.1.h=4")[0] == 0
    status, _, errors = femheat("sweep", *options)
    assert status == 2
    assert "out.csv: holds a sweep of a different case" in errors
    assert assert_losses(h=4)[THICKNESS].tolist() == [0.1, 0.03]


def test_sweep_over_rows_as_a_spreadsheet_saves_them(femheat):
    rows = f"{THICKNESS};boundaries.1.h\r\n2,5 cm;4\r\n\r\n0,125;\r\n"
    Path("rows.csv").write_text(rows, encoding="utf-16", newline="")
    assert femheat("sweep", "--rows", "rows.csv", "--out", "out.csv")[0] == 0
    assert assert_losses().iloc[:, :2].to_numpy().tolist() == [[0.025, 4], [0.125, 10]]


@pytest.mark.parametrize(("values", "expected"), [("0:0.1:2", 3), ("-1:0:2", 2)])
def test_failed_points_show_in_the_status(femheat, values, expected):
    status, _, errors = femheat("sweep", "--vary", f"{THICKNESS}={values}", "--out", "out.csv")
    assert status == expected
    assert "points failed" in errors
    assert len(pd.read_csv("out.csv")) == 2


def test_a_unit_on_one_end_only_is_queried(femheat):
    errors = femheat("sweep", "--vary", f"{THICKNESS}=1:50mm:2", "--out", "out.csv")[2]
    assert "1 has no unit, so it is 1 m" in errors


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ([], "either --vary"),
        (["--vary", f"{THICKNESS}=1:2"], "must look like"),
        (["--vary", f"{THICKNESS}=1:2:2.5"], "whole number"),
        (["--vary", f"{THICKNESS}=1:2:nan"], "whole number"),
        (["--vary", f"{THICKNESS}=1:2:1e12"], "limit of 100,000"),
        (["--vary", f"{THICKNESS}=1:2:{'9' * 400}"], "limit of 100,000"),
        (["--vary", f"{THICKNESS}=0:2:3:log"], "cannot reach or cross 0"),
        (["--vary", f"{THICKNESS}=1 W:2 W:3"], "not of length"),
        (["--vary", f"{THICKNESS}=1:2:3"] * 2, "given twice"),
        (["--vary", "boundaries.1.hh=1:2:3"], "Did you mean 'h'"),
        (["--rows", "wall.toml"], "wall.toml: line"),
    ],
)
def test_sweep_refusals_write_nothing(femheat, options, message):
    status, printed, errors = femheat("sweep", *options, "--out", "out.csv")
    assert (status, printed) == (2, "")
    assert message in errors
    assert not Path("out.csv").exists()


def test_size_prints_the_solution_and_what_was_found(femheat):
    options = ["--vary", f"{THICKNESS}=1cm:1m", "--target", "heat_rates.inner=0.25 kW"]
    status, printed, _ = femheat("size", *options, "--json")
    result = json.loads(printed)
    found = result["found"][THICKNESS]
    assert (status, found["unit"], result["crossings"]) == (0, "m", [found])
    assert abs(found["value"] - 0.15) <= found["error"] <= 1.5e-5
    assert result["heat_rates"]["inner"]["value"] == pytest.approx(250, rel=1e-4)
    assert f"{THICKNESS} = 0.1500" in femheat("size", *options)[1]


def test_size_for_a_dew_point(femheat):
    options = ["--vary", f"{THICKNESS}=1cm:1m", "--target", "surfaces.outer.min=dewpoint"]
    options += ["--humidity", "80%", "--set", "boundaries.0.value=0", "--json"]
    found = json.loads(femheat("size", *options)[1])["found"][THICKNESS]
    # Air at 20 °C and 80 % has its dew point at 16.44 °C.
    assert math.isclose(found["value"], 0.05 * 16.44 / (20 - 16.44), rel_tol=3e-3)


@pytest.mark.parametrize(
    ("limits", "message"), [("0.05:0.2", "out of reach"), ("0.05:0.2:3", "must look like")]
)
def test_size_refusals(femheat, limits, message):
    options = ["--vary", f"{THICKNESS}={limits}", "--target", "heat_rates.inner=5"]
    status, printed, errors = femheat("size", *options)
    assert (status, printed) == (2, "")
    assert message in errors
