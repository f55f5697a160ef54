"""A case that misses without a safety factor. With it, each holds: see test_reference_cases.py."""

import json
from pathlib import Path

import numpy as np
import pytest

import femheat as fh
from femheat import safety_factors
from femheat.solution import solve_quietly
from studies.error_bars.trial import trial

HARD = Path(__file__).parents[1] / "cases" / "hard"
CASES = {
    "CHANCE_AGREEMENT": "pulse_with_runs_that_agree",
    "UNCHECKED_DIFFERENCE": "air_layer",
    "ORDER_DIFFERENCE": "thick_fin",
    "SMOOTH_SURPLUS": "fin_with_a_probe",
    "QUADRATURE": "library_layer",
    "KINK_IN_CONDUCTIVITY": "kink_in_conductivity",
    "TRANSIENT_ORDER_DIFFERENCE": "wave_in_steps",
    "STEP_HALVING": "pulse_in_long_steps",
    "PROPAGATED_DEFECT": "boiling_curve",
    "KINKED_CUBIC": "kink_inside_a_step",
    "FRONT_SPACING": "front_between_points",
}
# These need a Python function or a study, which no case file can hold.
DRAWN = {"SINGULAR_CORNER": ("corners", 300010), "DERIVATIVE": ("sensitivities", 310005)}


@pytest.mark.parametrize("factor", CASES)
def test_a_case_misses_without(factor, monkeypatch):
    monkeypatch.setattr(safety_factors, factor, 0.0)
    solution = solve_quietly(fh.load(HARD / f"{CASES[factor]}.toml"))
    expected = json.loads((HARD / f"{CASES[factor]}.expected.json").read_text())["expect"]
    assert any(
        np.any(
            abs(solution[path].value - want["value"]) > solution[path].error + want["uncertainty"]
        )
        for path, want in expected.items()
    )


@pytest.mark.parametrize("factor", DRAWN)
def test_a_drawn_problem_misses_only_without(factor, monkeypatch):
    assert not any(row["outside"] for row in trial(*DRAWN[factor]))
    monkeypatch.setattr(safety_factors, factor, 0.0)
    assert any(row["outside"] for row in trial(*DRAWN[factor]))
