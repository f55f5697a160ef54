"""The two promises, against files that the releases wrote. Mend the code, never these files."""

import csv
import json
import shutil
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from released import jobs, surface

import femheat as fh
from femheat.cli import main
from femheat.solution import solve_quietly
from femheat.study.sweep import run
from femheat.study.sweep.fingerprint import fingerprint

HERE = Path(__file__).parent
CASES = sorted(path.stem for path in (HERE / "cases").glob("*.toml"))
SAVED = sorted(path.stem for path in (HERE / "saved").glob("*.femheat"))


def stored(name):
    return json.loads((HERE / name).read_text(encoding="utf-8"))


def load(case):
    return fh.load(HERE / "cases" / f"{case}.toml")


def broken_promises(then, now):
    """What a program that is written against one description cannot do with another."""
    for name, parameters in then.items():
        if name not in now:
            yield f"{name} is gone"
            continue
        for parameter, facts in parameters.items():
            if parameter not in now[name] or not facts.items() <= now[name][parameter].items():
                yield f"{name}: {parameter} was {facts}, and is {now[name].get(parameter)}"
        for parameter, facts in now[name].items():
            is_needed = "default" not in facts and parameter != "self"
            if is_needed and "default" in parameters.get(parameter, {"default": None}):
                yield f"{name}: {parameter} has no default"


def assert_covers(then, now, path=""):
    """Every key is still there with its kind of value, and estimates agree within their bars."""
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), path
        for key in then:
            assert_covers(then[key], now[key], f"{path}.{key}")
        if then.keys() == {"value", "error", "unit"}:
            assert now["unit"] == then["unit"], path
            if then["error"] is not None:
                bars = np.add(then["error"], now["error"])
                assert np.all(abs(np.subtract(then["value"], now["value"])) <= bars), path
    elif isinstance(then, list):
        assert isinstance(now, list), path
        for old, new in zip(then, now, strict=False):
            assert_covers(old, new, path)
    elif then is not None:
        assert isinstance(now, int | float if type(then) is float else type(then)), path


@pytest.mark.parametrize("description", ["surface.json", "saved/surface.json"])
def test_every_name_argument_key_and_option_is_still_offered(description):
    assert list(broken_promises(stored(description), surface.describe())) == []


@pytest.mark.parametrize(
    "now",
    [
        {},
        {"f": {}},
        {"f": {"a": {"position": 1, "default": "1"}}},
        {"f": {"a": {"position": 0, "default": "2"}}},
        {"f": {"a": {"position": 0, "default": "1"}, "b": {}}},
    ],
)
def test_a_broken_promise_is_noticed(now):
    assert list(broken_promises({"f": {"a": {"position": 0, "default": "1"}}}, now))


@pytest.mark.parametrize("case", CASES)
def test_a_case_file_opens_and_gives_the_same_results(case, tmp_path):
    fh.solve(load(case)).save(tmp_path / "results.json")
    now = json.loads((tmp_path / "results.json").read_text(encoding="utf-8"))
    assert_covers(stored(f"results/{case}.json"), now)


@pytest.mark.parametrize("name", jobs.COMMANDS)
def test_a_command_prints_the_same_json(name, monkeypatch, capsys):
    monkeypatch.chdir(HERE / "cases")
    with pytest.raises(SystemExit) as ended:
        main([*jobs.COMMANDS[name].split(), "--json"])
    assert ended.value.code in (0, 3)  # the short study of convergence does not settle
    assert_covers(stored(f"results/{name}.json"), json.loads(capsys.readouterr().out))


def test_each_case_keeps_its_fingerprint():
    assert {case: fingerprint(load(case)) for case in CASES} == stored("fingerprints.json")["cases"]


def test_a_model_with_functions_keeps_its_fingerprint():
    digest = stored("fingerprints.json")["functions"].get(sys.implementation.cache_tag)
    if digest is None:
        pytest.skip("another Python compiles a function to other code")
    assert fingerprint(jobs.model_with_functions()) == digest


@pytest.mark.parametrize("name", jobs.SWEEPS)
def test_a_half_done_sweep_resumes(name, tmp_path, monkeypatch):
    case, values = jobs.SWEEPS[name]
    out = Path(shutil.copy(HERE / "sweeps" / f"{name}.csv", tmp_path))
    before = list(csv.DictReader(out.read_text(encoding="utf-8").splitlines()))
    finished = {int(row["sweep_id"].split(":")[1]) for row in before}
    added, add = [], run.SweepFile.add

    def recorded(file, index, outcome):
        added.append(index)
        add(file, index, outcome)

    monkeypatch.setattr(run.SweepFile, "add", recorded)
    table = fh.sweep(load(case), values, out=out)

    assert sorted(finished | set(added)) == list(range(2 * len(finished)))
    assert finished.isdisjoint(added)
    assert table.converged.all()
    assert len(table) == len(pd.read_csv(out)) == 2 * len(before)
    after = list(csv.DictReader(out.read_text(encoding="utf-8").splitlines()))
    for old in before:
        assert any(old.items() <= new.items() for new in after)


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_solution_opens_whole_and_can_be_saved_again(name, tmp_path):
    then, opened = stored(f"saved/{name}.json"), fh.load_solution(HERE / f"saved/{name}.femheat")
    opened.save(tmp_path / "again.femheat")
    for solution in (opened, fh.load_solution(tmp_path / "again.femheat")):
        assert then["results"].items() <= solution.to_dict().items()
        assert fingerprint(solution.model) == then["fingerprint"]
        assert_allclose(solution.temperature_at(then["points"]), then["temperature"], rtol=1e-10)
        noise = 1e-9 * np.abs(then["heat_flux"]).max()
        assert_allclose(solution.heat_flux_at(then["points"]), then["heat_flux"], atol=noise)
        if solution.model.transient:
            course = solution.history(continuous=True)["probes.middle"]
            assert {row: course[int(row)] for row in then["course"]} == then["course"]


@pytest.mark.parametrize("name", SAVED)
def test_a_saved_model_gives_the_same_results(name):
    now = solve_quietly(fh.load_solution(HERE / f"saved/{name}.femheat").model).to_dict()
    then = stored(f"saved/{name}.json")["results"]
    assert_covers(then, now)
