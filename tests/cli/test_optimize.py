import json
from pathlib import Path

import pytest

import femheat as fh
from femheat.cli import main

GEOMETRIES = Path(__file__).parents[2] / "geometries"
FIN = [str(GEOMETRIES / "orthotropic_fin.toml"), "--set", "solve.tolerance=1e-4"]


@pytest.fixture
def optimize(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        with pytest.raises(SystemExit) as stop:
            main(["optimize", *arguments])
        return stop.value.code, *capsys.readouterr()

    return run


def test_it_prints_the_gain_and_writes_nothing_unasked(optimize, tmp_path):
    status, out, err = optimize(*FIN, "--degree", "2")
    assert status == 0
    assert "Gain over the straight taper of equal volume" in out
    assert "warning: probes outside the new shape are left out: corner." in err
    assert not list(tmp_path.iterdir())


def test_the_json_describes_the_case_file_that_is_written(optimize, tmp_path):
    limits = ["--base-thickness", "60mm:0.08", "--tip-thickness", "1 cm", "--volume", "10 L"]
    files = ["--out", "best.toml", "--plot", "best.png"]
    status, out, _ = optimize(*FIN, *limits, *files, "--degree", "2", "--json")
    best = json.loads(out)["best"]
    assert status == 0
    assert 0.06 <= best["base_thickness"] <= 0.08
    assert (best["tip_thickness"], best["volume"]) == pytest.approx((0.01, 0.01))
    heat = fh.solve(fh.load("best.toml"), tolerance=1e-7).heat_rates.base
    assert abs(heat.value - best["heat"]["value"]) <= best["heat"]["error"] + heat.error
    assert (tmp_path / "best.png").is_file()


def test_stopping_early_exits_with_3(optimize):
    status, out, err = optimize(*FIN, "--tip-thickness=1cm", "--degree=2", "--max-iterations=1")
    assert status == 3
    assert "NOT converged" in out
    assert "stopped early" in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([str(GEOMETRIES / "insulated_pipe.toml")], "insulated_pipe.toml: geometry.type: must be"),
        ([*FIN, "--length", "long"], "length: "),
        ([*FIN, "--plot", "best.doc"], "must end in"),
        ([*FIN, "--out", "nowhere/best.toml"], "does not exist"),
    ],
)
def test_bad_input_exits_with_2(optimize, arguments, message):
    status, out, err = optimize(*arguments)
    assert (status, out) == (2, "")
    assert message in err
