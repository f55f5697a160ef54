import numpy as np
import pytest
from scipy.optimize import minimize_scalar
from scipy.special import iv

import femheat as fh
from femheat import analytic

K, H = 200.0, 20.0
STRAIGHT = fh.Model(
    geometry=fh.StraightFin(length=0.1, base_thickness=0.001),
    materials={"fin": fh.Material(conductivity=K)},
    boundaries=[
        fh.Temperature(on="base", value=21),
        fh.Convection(on=["top", "bottom", "tip"], h=H, ambient=20),
    ],
)
ANNULAR = STRAIGHT.with_values(
    {
        "length_unit": "mm",
        "geometry": fh.AnnularFin(
            base_radius=25, tip_radius=60, base_thickness=1, tip_thickness=0.5
        ),
        "materials.fin.conductivity": [40, 4],
        "probes": {"root": [25, 0.5], "rim": [60, 0.25]},
    }
)


def volume(model):
    """By the finite elements, which share no code with the optimiser's rule."""
    return fh.solve(model.with_values({"materials.fin.generation": 1})).generation.value


@pytest.fixture(scope="module")
def annular():
    told = []
    with pytest.warns(fh.FemheatWarning, match="probes outside the new shape are left out: rim"):
        best = fh.optimize_fin(
            ANNULAR, tip_thickness=(0.2, "0.05 cm"), degree=3, progress=lambda *a: told.append(a)
        )
    assert any("best profile" in activity for activity, _ in told)
    return best


def test_the_best_fin_is_smooth_monotone_and_of_the_same_volume(annular):
    _, thickness = annular.outlines["best"]
    assert np.all(np.diff(thickness) <= 1e-12)
    assert thickness[0] == pytest.approx(1)
    assert abs(np.diff(thickness, 2)).max() < 1e-3
    for model in (annular.model, annular.taper):
        assert volume(model) == pytest.approx(volume(ANNULAR), rel=1e-8)
    assert annular.volume == pytest.approx(volume(ANNULAR), rel=1e-10)


def test_its_case_file_gives_the_stated_heat_and_gain(annular, tmp_path):
    annular.model.save(tmp_path / "best.toml")
    solution = fh.solve(fh.load(tmp_path / "best.toml"), tolerance=1e-7)
    best, taper = solution.heat_rates.base, fh.solve(annular.taper, 1e-7).heat_rates.base
    assert abs(best.value - annular.heat.best.value) <= annular.heat.best.error + best.error
    doubt = 1.1 * (best.error + taper.error) / taper.value
    assert abs(best.value / taper.value - 1 - annular.gain.value) <= annular.gain.error + doubt
    assert annular.converged
    assert annular.gain.value > annular.gain.error
    assert list(solution.probes) == ["root"]


def test_a_bound_that_is_reached_is_stated(annular):
    assert annular.model.geometry.tip_thickness == 0.2
    assert "The tip thickness sits on its lower bound, 0.2 mm." in str(annular)


def test_the_picture_has_the_three_fins(annular, tmp_path):
    figure = annular.plot(tmp_path / "best.png")
    assert len(figure.axes[0].lines) == 3
    assert (tmp_path / "best.png").read_bytes().startswith(b"\x89PNG")


def test_the_best_taper_is_the_classical_triangle():
    def triangle(length):
        reach = 2 * length * np.sqrt(2 * H / (K * 2e-4 / length))
        return 4 * H * length * iv(1, reach) / (reach * iv(0, reach))

    peak = minimize_scalar(lambda length: -triangle(length), bounds=(0.05, 0.3))
    best = fh.optimize_fin(STRAIGHT, base_thickness=(5e-4, 5e-3), tip_thickness=5e-6, degree=1)
    assert best.heat.taper.value == pytest.approx(-peak.fun, rel=1e-3)
    assert best.taper.geometry.length == pytest.approx(peak.x, rel=5e-3)
    assert abs(best.gain.value) <= best.gain.error + 1e-7


def test_a_cold_fin_takes_up_what_a_warm_one_sheds():
    warm, cold = (
        fh.optimize_fin(STRAIGHT.with_values({"boundaries.0.value": base}), degree=1)
        for base in (21, 19)
    )
    assert cold.heat.best.value == pytest.approx(-warm.heat.best.value, rel=1e-6)
    assert warm.heat.best.value - warm.heat.best.error > warm.heat.case.value + warm.heat.case.error


def test_a_stated_volume_that_leaves_one_fin_gives_that_fin():
    best = fh.optimize_fin(STRAIGHT, tip_thickness="fixed", volume="50 cm^3", degree=2)
    series = analytic.StraightFinSeries(length=0.05, thickness=0.001, conductivity=K, h=H)
    assert best.model.geometry.length == pytest.approx(0.05)
    assert abs(best.heat.best.value - series.heat_rates["base"].value) <= best.heat.best.error


def test_with_every_size_fixed_the_taper_takes_the_length_that_matches():
    best = fh.optimize_fin(STRAIGHT, tip_thickness=2e-4, length="fixed", volume=5e-5, degree=2)
    assert best.model.geometry.length == pytest.approx(0.1)
    assert volume(best.model) == pytest.approx(5e-5, rel=1e-8)
    assert best.taper.geometry.length == pytest.approx(5e-5 / 6e-4)


def test_stopping_early_is_said_and_still_keeps_the_volume():
    with pytest.warns(fh.FemheatWarning, match="stopped early: iteration limit"):
        best = fh.optimize_fin(STRAIGHT, tip_thickness=1e-4, degree=4, max_iterations=1)
    assert not best.converged
    assert "NOT converged" in str(best)
    assert volume(best.model) == pytest.approx(1e-4, rel=1e-8)


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"base_thickness": "free"}, "base_thickness: cannot be free"),
        ({}, {"tip_thickness": 0}, "tip_thickness: .*positive"),
        ({}, {"tip_thickness": "2 mm"}, "tip_thickness: must not be above"),
        ({}, {"length": (0.2, 0.1)}, "length: must give the lower limit first"),
        ({}, {"length": (0.1, 0.2, 0.3)}, "length: must be"),
        ({}, {"length": "3 kg"}, "length: "),
        ({}, {"length": "fixed", "volume": 1}, "volume: smooth fins within these limits hold"),
        ({}, {"degree": 2.5}, "degree: must be a whole number"),
        ({"boundaries.0.value": 20}, {}, "sheds no heat"),
        ({"boundaries.0": fh.Flux(on="base", value=1e3)}, {}, "needs a temperature or a film"),
        ({"boundaries.1.h": {"formula": "20 - 190*x"}}, {}, "a fin that the search tried"),
    ],
)
def test_what_has_no_answer_is_refused(changes, options, message):
    with pytest.raises(fh.InputError, match=message):
        fh.optimize_fin(STRAIGHT.with_values(changes), **options)
