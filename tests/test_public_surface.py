"""What users' scripts rely on: the public names, the keys of the JSON, and a light import."""

import json
import subprocess
import sys
from importlib import resources
from pathlib import Path

import pytest

import femheat as fh

GEOMETRIES = Path(__file__).parent.parent / "geometries"
NAMES = """
    Air AnnularFin BestFin Cad Component Contact Convection Convergence Custom Drawing Enclosure
    Estimate
    FemheatError FemheatWarning FinnedTube Fit Fluid Flux Formula InputError Layer Material Melting
    Mesh
    Model Periodic Pipe Radiation Region RegionPoint
    Section SetupError Sizing Solid Solution SolveError Sphere
    StraightFin Table Temperature Term ThermalBridge Times Transient
    Uncertainty Vapour Verification Vessel Wall
    analytic convergence fin_from_groups fit load load_solution
    optimize_fin sensitivities show size solve sweep
    time_to_reach uncertainty verify
"""
KEYS = """
    format converged unknowns warnings heat_rates generation imbalance probes temperature surfaces
    interfaces fin fluids regions
"""
ESTIMATE = {"value", "error", "unit"}


def as_json(case, **values):
    solution = fh.solve(fh.load(GEOMETRIES / f"{case}.toml").with_values(values), 1e-2)
    results = json.loads(json.dumps(solution.to_dict(), allow_nan=False))
    assert all(hasattr(solution, key) for key in results)
    return results


def test_the_public_names_are_the_promised_ones():
    assert fh.__all__ == NAMES.split()


@pytest.mark.parametrize("name", fh.__all__)
def test_a_public_name_resolves_and_is_documented(name):
    assert getattr(fh, name).__doc__
    assert f"`{name}" in (GEOMETRIES.parent / "docs/python.md").read_text(encoding="utf-8")


def test_an_unknown_name_is_an_attribute_error():
    assert not hasattr(fh, "slove")


def test_the_keys_of_a_steady_result():
    fin, pipe = as_json("orthotropic_fin"), as_json("steam_line_in_wind")
    assert (set(fin), set(pipe)) == ({*KEYS.split()}, {*KEYS.split(), "air", "resistances"})
    assert fin["format"] == 1
    assert set(fin["heat_rates"]["base"]) == set(fin["generation"]) == ESTIMATE
    assert set(fin["temperature"]) == {"min", "max"}
    assert set(fin["surfaces"]["tip"]) == {"area", "mean", "min", "max"}
    assert set(fin["fin"]) == {"efficiency", "effectiveness"}
    assert set(pipe["interfaces"]["steel/wool"]) == {"heat_rate", "mean"}
    assert set(pipe["air"]["outer"]) == {"h", "h_radiation", "correlation"}
    assert set(as_json("wall_corner")["thermal_bridge"]) == {
        *("coupling", "u_value", "psi"),
        *("coldest", "coldest_point", "temperature_factor"),
    }


def test_the_keys_of_a_transient_result():
    tank = as_json("jacketed_tank")
    assert set(tank) == {*KEYS.split(), "times", "energy", "peaks"}
    assert set(tank["energy"]) == {"supplied", "generated", "stored", "imbalance"}
    fluid = tank["fluids"]["tank"]
    assert len(fluid["value"]) == len(fluid["error"]) == len(tank["times"]) == 4


def test_each_study_gives_its_public_class_and_json_with_a_format():
    fin = fh.fin_from_groups(aspect=10, biot=0.1).with_values({"solve.tolerance": 1e-2})
    outcomes = {
        fh.Verification: fh.verify("eccentric pipe"),
        fh.Convergence: fh.convergence(fin, orders=1, levels=3),
        fh.Sizing: fh.size(fin, "boundaries.0.value", (1, 3), {"temperature.max": 2.1}),
        fh.BestFin: fh.optimize_fin(fin, tip_thickness="fixed", degree=1),
    }
    for kind, outcome in outcomes.items():
        assert type(outcome) is kind
        assert outcome.to_dict()["format"] == 1
        assert repr(outcome) == str(outcome)


@pytest.mark.parametrize("name", ["py.typed", "case.schema.json"])
def test_the_package_holds_its_data(name):
    assert resources.files("femheat").joinpath(name).is_file()


def test_without_gmsh_the_closed_forms_import_and_meshing_names_what_to_install(tmp_path):
    # What gmsh's module does when it loads its library on a bare Linux.
    (tmp_path / "gmsh.py").write_text("raise OSError('libGLU.so.1: cannot open shared object')")
    script = (
        "import femheat.analytic, femheat.cli; print('imported'); "
        f"femheat.cli.main(['run', {str(GEOMETRIES / 'wall_corner.toml')!r}])"
    )
    run = subprocess.run(
        [sys.executable, "-c", script], cwd=tmp_path, capture_output=True, text=True
    )
    assert (run.returncode, run.stdout) == (2, "imported\n")
    assert "apt-get install libglu1-mesa" in run.stderr
    assert "Traceback" not in run.stderr
