import runpy
from pathlib import Path

import pytest
from scipy.optimize import minimize_scalar

from femheat import analytic

STUDY = Path(__file__).parents[2] / "studies" / "economic_thickness.py"


def exact(thickness):
    return analytic.layered_cylinder(
        [analytic.Layer(0.006, 45), analytic.Layer(thickness / 1000, 0.045)],
        inner_radius=0.05,
        inner=analytic.Film(h=500, ambient=180),
        outer=analytic.Film(h=10, ambient=20),
    )


def test_it_pays_to_lag_more_than_safety_asks_and_more_as_heat_gets_dearer(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(STUDY.parent)
    study = runpy.run_path(str(STUDY))
    safe, cheapest = study["main"](quick=True, folder=tmp_path)
    assert exact(safe).temperature(0.056 + safe / 1000) == pytest.approx(50, abs=0.01)

    def cost(thickness, price):
        return study["yearly_cost"](thickness, exact(thickness).heat_rates["inner"], price)

    for price, thickness in cheapest.items():
        best = minimize_scalar(cost, bounds=(8, 250), args=(price,))
        assert thickness == pytest.approx(best.x, abs=0.2)
    assert 2 * safe < cheapest[0.02] < cheapest[0.05] < cheapest[0.12]
    assert (tmp_path / "economic_thickness.png").stat().st_size < 120_000
