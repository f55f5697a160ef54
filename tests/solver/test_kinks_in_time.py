"""Kinks and peaks that a time step may cross between its stages."""

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy.integrate import quad

import femheat as fh
from studies.error_bars.fronts import narrow_peaks

STEEL = {"conductivity": 45, "density": 7850, "specific_heat": 470}


@pytest.mark.parametrize("rounding", [1e-9, 0.3])
def test_a_heat_rate_feels_a_ramp_that_ended_a_moment_ago(rounding):
    """A sharp corner is found by the scan. A rounded one is left to the steps' misfits."""

    def ramp(t):
        return 200 - np.logaddexp(0, (3600 - t) / rounding) * rounding / 20

    # A table of one value is no different, but makes the model take steps.
    stepped = STEEL | {"conductivity": {"table": [[0, 45], [500, 45]]}}
    solution = solved(
        1e-2,
        geometry=slab(0.02),
        materials={"slab": stepped},
        boundaries=held(inner=ramp),
        transient={"initial": 20, "times": [3605]},
    )
    odd = np.arange(1, 40, 2) * np.pi / 2
    rates = odd**2 * 45 / (7850 * 470 * 0.02**2)

    def response(ago):
        slope = (1 + np.tanh((ago - 5) / (2 * rounding))) / 40
        return slope * 2 * 45 / 0.02 * np.exp(-rates * ago).sum()

    assert_holds(solution.heat_rates.inner, quad(response, 0.1, 3605, points=[5, 10, 100])[0], 1e-3)


@pytest.mark.parametrize("corner", np.linspace(300, 700, 5))
def test_a_lump_cools_through_a_corner_of_h_wherever_that_falls_in_a_step(corner):
    rows = [[0, 400 + 20 * corner], [corner, 400], [1000, 400]]
    cooling = [fh.Convection(on="outer", h={"table": rows, "of": "T"}, ambient=0)]
    end = corner - 100
    seconds = quad(lambda T: 1 / (np.interp(T, *np.transpose(rows)) * T), end, 900, points=[corner])
    solution = solved(
        1e-3,
        geometry=slab(0.005),
        materials={"slab": STEEL | {"conductivity": 1e8}},
        boundaries=cooling,
        transient={"initial": 900, "times": [seconds[0] * 7850 * 470 * 0.005]},
    )
    assert_holds(solution.temperature.max, end, doubt=1e-3)


def test_a_narrow_peak_of_conductivity_is_not_stepped_over():
    keys, exact = narrow_peaks(np.random.default_rng(3))
    solution = solved(1e-2, **keys)
    assert not solution.warnings
    for path, (value, doubt) in exact.items():
        assert_holds(solution[path], value, doubt)
