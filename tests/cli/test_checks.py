"""`femheat verify` and `femheat converge`."""

import json
from pathlib import Path

import pytest

from femheat import analytic
from femheat.cli import main
from femheat.fem import basis

FIN = str(Path(__file__).parents[2] / "geometries" / "orthotropic_fin.toml")


@pytest.fixture
def command(capsys):
    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(list(arguments))
        return stop.value.code, *capsys.readouterr()

    return run


def test_verify_prints_a_table(command):
    status, out, _ = command("verify", "--only", "layered pipe", "--only", "nafems t2")
    assert status == 0
    assert all(word in out for word in ("reference", "result", "true error", "bar", "verdict"))
    assert out.endswith("All 5 checks pass.\n")


def test_verify_prints_json_or_markdown(command):
    status, out, _ = command("verify", "--only", "NAFEMS T2", "--json")
    check = json.loads(out)["checks"][0]
    assert (status, check["reference"], check["allowance"]) == (0, 927, pytest.approx(0.5))
    assert check["error"] == abs(check["result"] - 927)
    assert command("verify", "--only", "NAFEMS T2", "--markdown")[1].startswith("### Benchmarks")


def test_a_failure_exits_with_1(command, monkeypatch):
    monkeypatch.setattr(basis, "body_weight", lambda mesh, x: 1.0)
    status, out, _ = command("verify", "--only", "layered pipe")
    assert status == 1
    assert "- layered pipe: heat_rates.outer is off by" in out


def test_converge_follows_a_changed_case(command, tmp_path):
    status, out, _ = command(
        *("converge", FIN, "--result", "heat_rates.base", "--order", "2", "--size", "25mm"),
        *("--levels", "4", "--set", "boundaries.1.h=50", "--json"),
        *("--plot", str(tmp_path / "chart.png")),
    )
    exact = analytic.AnnularFinSeries(
        base_radius=0.25,
        tip_radius=0.35,
        thickness=0.1,
        conductivity=20,
        conductivity_across=5,
        h=50,
        base_temperature=120,
        ambient=20,
    ).heat_rates["base"]
    (series,) = json.loads(out)["orders"]
    assert (status, series["order"], series["state"]) == (0, 2, "asymptotic")
    assert [level["cells"] for level in series["levels"]] == [16, 64, 256, 1024]
    assert abs(series["estimate"]["value"] - exact.value) <= series["estimate"]["error"]
    assert (tmp_path / "chart.png").read_bytes().startswith(b"\x89PNG")


def test_converge_says_when_it_cannot_tell(command):
    status, out, _ = command("converge", FIN, "--order", "1", "--levels", "3")
    assert status == 0
    assert all(word in out for word in ("observed order", "extrapolated", "GCI", "Not asymptotic"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["verify", "--json", "--markdown"], "exclude each other"),
        (["verify", "--only", "nothing"], "no case is named like 'nothing'"),
        (["converge", FIN, "--result", "heat_rates.bse"], "Did you mean 'heat_rates.base'"),
        (["converge", FIN, "--plot", "chart.doc"], "must end in one of"),
        (["converge", FIN, "--order", "0"], "orthotropic_fin.toml: orders: "),
    ],
)
def test_bad_input_exits_with_2(command, arguments, message):
    status, out, err = command(*arguments)
    assert (status, out) == (2, "")
    assert message in err
