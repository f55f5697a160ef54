"""Each study in its quick form, with its conclusion."""

import math
import runpy
from itertools import pairwise
from pathlib import Path

import pytest

STUDIES = Path(__file__).parents[2] / "studies"


@pytest.fixture
def study(monkeypatch, tmp_path, capsys):
    monkeypatch.syspath_prepend(STUDIES)

    def run(name):
        results = runpy.run_path(str(STUDIES / f"{name}.py"))["main"](quick=True, folder=tmp_path)
        assert (tmp_path / f"{name}.png").is_file()
        assert len(capsys.readouterr().out.splitlines()) > 5
        return results

    return run


def test_the_bars_decide_a_verdict():
    shared = runpy.run_path(str(STUDIES / "presenting.py"))
    verdict, exact = shared["verdict"], shared["exact"]
    assert verdict([exact(1, 0.5)], zero=[exact(0.1, 0.2)]) == "holds"
    assert verdict([exact(1, 0.5), exact(-1, 2)]) == "undecided"
    assert verdict([exact(1, 2), exact(-1, 0.5)], zero=[exact(0.3, 0.2)]) == "fails in 2 of 3"
    assert shared["difference"](exact(3, 0.25), exact(1, 0.5)) == exact(2, 0.75)


def test_insulation_first_raises_the_loss_of_a_small_body(study):
    rows = study("critical_radius")
    critical = [row["critical radius (mm)"] for row in rows.values()]
    assert critical == pytest.approx([16, 32, 32, 0], abs=0.01)
    for row in rows.values():
        assert row["break-even (mm)"] == pytest.approx(row["its closed form"], rel=1e-4)
    assert rows["sphere, r = 5 mm"]["break-even (mm)"] == math.inf


def test_the_rod_tends_to_one_dimension_and_the_plate_matches_its_series(study):
    rod, plate = study("rod_and_plate")
    errors = [row["1D heat error"].value for row in rod]
    assert all(0 < 5 * smaller < larger for smaller, larger in pairwise(errors))
    assert errors[0] < 0.1
    for row in plate:
        found, series = row["elements"], row["series"]
        assert abs(found.value - series.value) <= found.error + series.error


def test_fins_pay_on_the_air_side(study):
    worked, ways = study("finned_tube")
    assert ways["inside"]["over bare"].value < 1.01
    assert ways["outside"]["over bare"].value > 5
    for way in ways.values():
        assert way["heat"].value == pytest.approx(way["network (W)"], rel=2e-3)
    assert worked["efficiency"].value == pytest.approx(0.9897, abs=5e-5)
    assert worked["W a fin"].value == pytest.approx(50.816, abs=5e-4)
    assert worked["W/m"].value == pytest.approx(6917, abs=0.5)
    assert worked["effectiveness"].value == pytest.approx(11.23, abs=5e-3)


def test_thin_fin_theory_is_ruled_by_the_biot_number_across_the_fin(study):
    for (biot, ratio), error in study("thin_fin_error").items():
        # A parabola across the thickness adds w/(6 k2) to the film's resistance.
        assert error.error < error.value < 100 * biot * ratio / 3
        assert (error.value > 10) == (biot * ratio > 0.5)


def test_three_of_the_papers_claims_for_figures_3_to_9_fail(study):
    verdicts = study("paper_fins")
    assert {claim: outcome[:5] for claim, outcome in verdicts.items() if outcome != "holds"} == {
        "5, Bi_u fixed: for Bi < 1, notably only at K > 1": "fails",
        "6: A matters more at a larger Bi, relative to Q": "fails",
        "9: it does hardly anything at a large Bi": "fails",
    }


def test_the_papers_ranking_of_profiles_needs_equal_volume(study):
    verdicts = study("paper_profiles")
    assert len(verdicts) == 8
    for claim, outcome in verdicts.items():
        if "equal volume" in claim:
            assert outcome == "holds"
        elif "Bi = 0.1" in claim:
            assert outcome.startswith("fails")


def test_the_best_fin_is_the_classical_parabola_and_beats_the_papers(study):
    parabola, rows = study("best_fin")
    assert parabola["heat over the parabola's"].value == pytest.approx(1, abs=2e-4)
    assert parabola["largest gap over w0"] < 0.01
    gains = [gain for row in rows for name, gain in row.items() if name.startswith("gain")]
    assert len(gains) == 4
    assert all(gain.value > gain.error for gain in gains)


def test_each_wall_has_its_own_good_short_cuts(study):
    good = {
        wall: {model for model, error in errors.items() if error.value + error.error < 1}
        for wall, errors in study("jacketed_tank").items()
    }
    assert good["thick plastic"] == {"cylindrical"}
    assert good["glass-lined steel"] == good["thick plastic"] | {"conducting", "two_node"}
    assert good["thin steel"] == good["glass-lined steel"] | {"overall", "thick"}
    assert good["the same, viscous batch"] == good["thin steel"] | {"films", "lumped"}


def test_close_fins_shade_each_other(study):
    rows = study("radiating_fins")
    close, wide = (rows[0, 0.9, gap] for gap in (3, 24))
    assert close["too high"].value > 4 * wide["too high"].value > 0
    black_envelope = 2 * math.pi * 0.0275 * 5.670374e-8 * (573.15**4 - 293.15**4)
    assert close["enclosure"].value < black_envelope < close["surroundings alone"].value


def test_the_annular_fin_of_equal_area_suits_a_square_plate_but_not_a_long_one(study):
    errors = study("plate_fin")
    assert 0 < errors[1, 100].value < 2
    assert errors[3, 100].value > 10
