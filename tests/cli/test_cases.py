"""femheat run, new and show."""

import json
import math
import re
import sys
import tomllib
from pathlib import Path

import ezdxf
import pytest

from femheat.cli import common, main
from femheat.output.pictures import rendering

GEOMETRIES = Path(__file__).parents[2] / "geometries"
FIN = GEOMETRIES / "orthotropic_fin.toml"
BUILT_IN = ["wall", "pipe", "sphere", "annular_fin", "straight_fin", "finned_tube", "vessel"]
SQUARE_MESH = """$MeshFormat\n2.2 0 8\n$EndMeshFormat
$PhysicalNames\n3\n1 1 "hot"\n1 2 "cold"\n2 3 "body"\n$EndPhysicalNames
$Nodes\n4\n1 0 0 0\n2 1 0 0\n3 1 1 0\n4 0 1 0\n$EndNodes
$Elements\n3\n1 1 2 1 1 4 1\n2 1 2 2 2 2 3\n3 3 2 3 3 1 2 3 4\n$EndElements
"""


@pytest.fixture
def femheat(capsys, tmp_path, monkeypatch):
    """Runs a command in an empty folder, and gives its status, output and errors."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(map(str, arguments)))
        return stop.value.code, *capsys.readouterr()

    return command


def files():
    return sorted(path.name for path in Path().iterdir())


def results(femheat, case, *options):
    status, output, errors = femheat("run", case, "--json", *options)
    assert (status, errors) == (0, "")
    return json.loads(output)


@pytest.mark.parametrize("kind", [*BUILT_IN, "section"])
def test_a_new_case_runs_as_it_is_printed(femheat, kind):
    text = femheat("new", kind)[1]
    assert not files()
    assert tomllib.loads(text)["geometry"]["type"] == kind
    Path("case.toml").write_text(text, encoding="utf-8")
    assert results(femheat, "case.toml")["converged"]


@pytest.mark.parametrize("kind", ["wall", "annular_fin", "straight_fin", "finned_tube", "vessel"])
def test_the_suggestions_in_a_new_case_are_valid(femheat, kind):
    text = re.sub(r"(?m)^# (\[|(?!inside_fins)\w+ = )", r"\1", femheat("new", kind)[1])
    Path("case.toml").write_text(text, encoding="utf-8")
    assert femheat("show", "case.toml")[0] == 0


@pytest.mark.parametrize("kind", ["mesh", "drawing"])
def test_a_new_case_runs_with_the_users_file(femheat, kind):
    Path("case.toml").write_text(femheat("new", kind)[1], encoding="utf-8")
    status, _, errors = femheat("run", "case.toml")
    assert status == 2 and "geometry.file" in errors
    Path("part.msh").write_text(SQUARE_MESH)
    drawing = ezdxf.new(units=ezdxf.units.MM)
    space = drawing.modelspace()
    square = [(0, 0), (1000, 0), (1000, 1000), (0, 1000)]
    space.add_lwpolyline(square, close=True, dxfattribs={"layer": "body"})
    for x, layer in enumerate(["hot", "cold"]):
        space.add_line((1000 * x, 0), (1000 * x, 1000), dxfattribs={"layer": layer})
    drawing.saveas("part.dxf")
    heat = results(femheat, "case.toml")["heat_rates"]["hot"]["value"]
    assert heat == pytest.approx(80 / (1 / 45 + 1 / 25))


def test_a_new_solid_is_meshed_with_all_its_suggestions(femheat):
    text = femheat("new", "solid")[1]
    Path("case.toml").write_text(text, encoding="utf-8")
    rates = results(femheat, "case.toml", "--set", "solve.fixed.order=2")["heat_rates"]
    assert rates["underside"]["value"] + rates["air"]["value"] == pytest.approx(-20)
    Path("case.toml").write_text(text.replace("  # {", "  {"), encoding="utf-8")
    assert femheat("mesh", "case.toml", "--out", "a.msh")[0] == 0


def test_a_misspelt_type_is_refused(femheat):
    status, output, errors = femheat("new", "pype")
    assert (status, output) == (2, "")
    assert "Did you mean 'pipe'" in errors


def test_only_what_is_asked_for_is_written(femheat):
    printed = results(femheat, FIN)
    assert not files()
    results(femheat, FIN, "--save", "a.json", "--save", "a.vtu", "--plot", "a.png")
    assert files() == ["a.json", "a.png", "a.vtu"]
    assert json.loads(Path("a.json").read_text())["heat_rates"] == printed["heat_rates"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--save", "a.txt"], "a.txt: the name must end in"),
        (["--report", "nowhere/a.html"], "the folder nowhere does not exist"),
        (["--plot", "a.gif"], "has no animation"),
        (["--plot", "a.png", "--view", "revolve"], "Did you mean 'revolved'"),
        (["--view", "mesh"], "Add --plot"),
    ],
)
def test_outputs_are_checked_before_the_solve(femheat, options, message, monkeypatch):
    monkeypatch.setattr("femheat.solution.solve", None)
    status, output, errors = femheat("run", FIN, *options)
    assert (status, output) == (2, "")
    assert message in errors


def test_files_are_written_when_the_tolerance_is_missed(femheat):
    short = "--set", "solve.max_unknowns=50", "--set", "solve.tolerance=1e-10"
    status, output, _ = femheat("run", FIN, *short, "--save", "a.csv", "--plot", "a.png")
    assert status == 3 and "NOT converged" in output
    assert files() == ["a.csv", "a.png"]


def test_a_picture_takes_its_options(femheat):
    look = ["--range", "40,130", "--levels", "70,90.5", "--mark", "100degC,hottest"]
    look += ["--colormap", "inferno", "--size", "20cm,6in"]
    assert femheat("run", FIN, "--plot", "a.svg", *look)[0] == 0
    drawn = Path("a.svg").read_text(encoding="utf-8")
    assert all(words in drawn for words in ("<!-- 130 -->", "90.5", "100 °C in green", "hottest"))
    assert 'height="432pt"' in drawn
    assert "--mark: needs a file" in femheat("run", FIN, "--mark", "5")[2]


def test_without_opengl_only_the_picture_is_lost(femheat, monkeypatch):
    monkeypatch.setattr(rendering, "window_class", lambda: "")
    status, output, errors = femheat("run", FIN, "--plot", "a.png", "--report", "a.html")
    assert status == 2 and "Converged" in output and "libosmesa6" in errors
    assert files() == ["a.html"]


def test_show_lists_and_draws_a_bare_geometry(femheat):
    text = (GEOMETRIES / "pipe_support.toml").read_text().partition("[materials")[0]
    Path("bare.toml").write_text(text)
    status, output, errors = femheat("show", "bare.toml", "--plot", "bare.svg")
    assert (status, errors) == (0, "")
    assert re.search(r"bore +-51 to 51 +-51 to 51 +insulated", output)
    assert all(name in Path("bare.svg").read_text() for name in ("wool", "support", "foot"))


def test_the_steam_line_loses_what_its_wool_conducts(femheat):
    found = results(femheat, GEOMETRIES / "steam_line_in_wind.toml")
    hot, cold = (found["interfaces"][n]["mean"]["value"] for n in ("steel/wool", "wool/cladding"))
    at_cold, at_hot = 0.032 + 0.014 * (cold + 20) / 120, 0.062 + 0.00022 * (hot - 200)
    integral = (at_cold + 0.046) / 2 * (100 - cold) + 5.4 + (0.062 + at_hot) / 2 * (hot - 200)
    expected = 2 * math.pi * 30 * integral / math.log(117 / 57)
    assert found["heat_rates"]["inner"]["value"] == pytest.approx(expected, rel=1e-4)


def test_the_support_bridges_the_insulation(femheat):
    plain = 2 * math.pi * 0.3 * 160 / (math.log(117 / 57) / 0.045 + 1 / (12 * 0.117))
    found = results(femheat, GEOMETRIES / "pipe_support.toml")
    assert found["heat_rates"]["bore"]["value"] > 3 * plain


def test_the_corner_lies_between_its_inner_and_outer_dimensions(femheat):
    plain = 1 / (0.13 + 0.24 / 0.8 + 0.12 / 0.035 + 0.04)
    bridge = results(femheat, GEOMETRIES / "wall_corner.toml")["thermal_bridge"]
    assert -0.72 * plain < bridge["psi"]["value"] < 0
    assert bridge["coldest_point"] == pytest.approx([360, 360], abs=0.1)


def test_the_vessels_contents_carry_off_what_its_wall_gives(femheat):
    found = results(femheat, GEOMETRIES / "vessel.toml")
    carried = 4180 / 60 * (found["fluids"]["contents"]["value"] - 15)
    assert found["heat_rates"]["inner"]["value"] == pytest.approx(-carried, rel=1e-6)


@pytest.mark.parametrize(("name", "kind"), [("part.DXF", "drawing"), ("part.msh", "mesh")])
def test_a_geometry_file_is_no_case(femheat, name, kind):
    Path(name).write_text(SQUARE_MESH)
    status, _, errors = femheat("run", name)
    assert status == 2 and f"femheat new {kind}" in errors


def test_slips_are_told_once_and_before_the_solve(femheat, monkeypatch):
    Path("case.toml").write_text(
        femheat("new", "mesh")[1].replace('length_unit = "m"', ""), "utf-8"
    )
    Path("part.msh").write_text(SQUARE_MESH.replace("2 1 0 0\n3 1 1 0", "2 900 0 0\n3 900 1 0"))
    command = "run", "case.toml", "--set", "materials.body.density=7.85"
    status, _, errors = femheat(*command)
    assert (status, errors.count("900 m across"), errors.count("g/cm3")) == (0, 1, 1)
    assert "across" not in femheat(*command, "--set", "length_unit=m")[2]

    def interrupted(*_, **__):
        raise KeyboardInterrupt

    monkeypatch.setattr("femheat.adaptivity.run.adapt", interrupted)
    status, _, early = femheat(*command)
    assert (status, early.strip()) == (130, errors.strip())
    monkeypatch.setattr("femheat.study.sweep.run.sweep", interrupted)
    sweep = "--vary", "materials.body.conductivity=1:2:2", "--out", "a.csv"
    status, _, early = femheat("sweep", *command[1:], *sweep)
    assert (status, early.count("900 m across"), early.count("g/cm3")) == (130, 1, 1)


@pytest.mark.parametrize("command", ["run", "show"])
def test_a_window_zooms_the_picture(femheat, command):
    assert femheat(command, FIN, "--plot", "whole.png")[0] == 0
    assert femheat(command, FIN, "--plot", "part.png", "--window", "0.24,-2cm,28 cm,6cm")[0] == 0
    assert Path("part.png").read_bytes() != Path("whole.png").read_bytes()
    status, output, errors = femheat(command, FIN, "--plot", "bad.png", "--window", "1,2,3")
    assert (status, output) == (2, "") and "four lengths" in errors


def test_the_progress_clock_starts_with_the_work(capsys, monkeypatch, progress_clock):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    with common.progress_bar() as progress:
        progress_clock.now += 42
        progress("solving", None)
    assert "0:00:42" in capsys.readouterr().err


def test_a_log_is_told_of_long_work_now_and_then(capsys, progress_clock):
    with common.progress_bar() as progress:
        for second in range(1, 15):
            progress_clock.now += 1
            progress(f"second {second}", None if second < 10 else second / 20)
    assert capsys.readouterr() == ("", "second 6\nsecond 12 (60%)\n")
