"""Case files against references from closed forms, series, benchmarks and another program."""

import json
from pathlib import Path

import numpy as np
import pytest
from helpers import assert_holds

import femheat as fh
from femheat.cli import main
from femheat.solution import solve_quietly

CASES = Path(__file__).parent / "cases"


def names(paths):
    return pytest.mark.parametrize("case", sorted(paths), ids=lambda path: path.name.split(".")[0])


@names(CASES.glob("*/*.expected.json"))
def test_the_bar_holds_the_reference_and_meets_the_tolerance(case):
    solution = solve_quietly(fh.load(str(case).replace(".expected.json", ".toml")))
    assert solution.converged
    assert solution.imbalance < 1e-11
    for path, want in json.loads(case.read_text())["expect"].items():
        if want["value"] is None:
            assert solution[path].value is None
        else:
            assert_holds(
                solution[path], np.array(want["value"]), want["uncertainty"], want["allowed"]
            )


@names(CASES.glob("refused/*.toml"))
def test_bad_input_is_refused_by_name(case, tmp_path, capsys):
    plain = tmp_path / "case.toml"
    plain.write_text(case.read_text())
    with pytest.raises(SystemExit) as stop:
        main(["run", str(plain), "--json"])
    printed = capsys.readouterr()
    assert (stop.value.code, printed.out) == (2, "")
    assert "case.toml" in printed.err
    for word in case.read_text().splitlines()[0].split(": ")[1].split(", "):
        assert word in printed.err.replace(str(tmp_path), "")
