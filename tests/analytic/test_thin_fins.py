import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_bvp

from femheat import analytic as an
from femheat.errors import InputError

ROD = {"length": 0.2, "diameter": 0.02, "conductivity": 15, "ambient": 20, "generation": 4e5}
ROD |= {"start_temperature": 100, "end_temperature": 40}


def integrate(curve, ends, length):
    x = np.linspace(0, length, 200)
    found = solve_bvp(lambda x, y: [y[1], curve(x, *y)], ends, x, np.zeros((2, 200)), tol=1e-7)
    assert found.success
    return found.sol


@pytest.mark.parametrize("h", [0, 60])
def test_rod(h):
    rod, x = an.Rod(h=h, **ROD), np.linspace(0, 0.2, 7)
    theta, slope = integrate(
        lambda x, theta, slope: (200 * h * theta - 4e5) / 15,
        lambda start, end: [start[0] - 80, end[0] - 20],
        0.2,
    )(x)
    assert_allclose(rod.temperature(x), 20 + theta, rtol=1e-8)
    ends = [rod.heat_rates["start"], rod.heat_rates["end"]]
    assert_allclose(ends, 15e-4 * np.pi * slope[[0, -1]] * [-1, 1], rtol=1e-7)
    assert_allclose(sum(rod.heat_rates.values()), -4e5 * 2e-5 * np.pi)


def test_long_rod_levels_off_without_overflow():
    assert_allclose(an.Rod(h=1e3, **ROD | {"length": 100}).temperature(50), 22)


@pytest.mark.parametrize("tip", ["convecting", "adiabatic", "corrected"])
@pytest.mark.parametrize(("base", "end"), [(0.02, 0.06), (0.06, 0.02), (5, 5.04), (5, 4.96)])
def test_annular_fin(base, end, tip):
    fin = an.thin_annular_fin(
        base_radius=base, tip_radius=end, thickness=0.002, conductivity=50, h=80, tip=tip
    )
    way, x = np.sign(end - base), np.linspace(0, 0.04, 5)
    theta, slope = integrate(
        lambda x, theta, slope: 1600 * theta - way * slope / (base + way * x),
        lambda start, stop: [start[0] - 1, stop[1] + 1.6 * stop[0] * (tip == "convecting")],
        0.041 if tip == "corrected" else 0.04,
    )(x)
    assert_allclose(fin.temperature(base + way * x), theta, rtol=1e-7)
    assert_allclose(fin.heat_rate, -0.2 * np.pi * base * slope[0], rtol=1e-7)


@pytest.mark.parametrize("tip", ["convecting", "adiabatic", "corrected"])
def test_efficiency_tends_to_one(tip):
    fin = an.thin_annular_fin(
        base_radius=2, tip_radius=[1, 3], thickness=0.1, conductivity=1e9, h=1, tip=tip
    )
    assert_allclose(fin.efficiency, 1, rtol=1e-7)


def test_straight_fin():
    h = np.array([1e-9, 40, 1e9])
    fin = an.thin_straight_fin(length=0.05, thickness=0.002, conductivity=100, h=h, depth=3)
    m = np.sqrt(10 * h)
    tanh, tip = np.tanh(0.05 * m), h / (100 * m)
    assert_allclose(fin.heat_rate, 0.6 * m * (tanh + tip) / (1 + tip * tanh), rtol=1e-13)
    assert_allclose(fin.effectiveness, fin.heat_rate / (0.006 * h))


TUBE = {"inner_radius": 0.022, "outer_radius": 0.025, "pitch": 0.008, "conductivity": 240}
TUBE |= {"inner": an.Film(5000, 200), "outer": an.Film(40, 20)}


def test_worked_finned_tube():
    tube = an.FinnedTube(**TUBE, outside_fins=an.Fins(0.015, 0.004))
    assert_allclose(180 / tube.resistances["outer"], 6917, rtol=2e-4)


def test_fins_pay_on_the_side_with_the_small_film():
    fins = an.Fins(0.01, 0.002)
    bare, inside, outside, both = (
        an.FinnedTube(**TUBE, inside_fins=inner, outside_fins=outer).heat_rates["inner"]
        for outer in (None, fins)
        for inner in (None, fins)
    )
    resistance = (1 / 110 + np.log(25 / 22) / 240 + 1) / (2 * np.pi)
    assert_allclose(bare, 180 / resistance)
    assert bare < inside < 1.01 * bare < 3 * bare < outside < both


@pytest.mark.parametrize(
    ("fins", "message"), [(an.Fins(0.03, 0.002), "closes the bore"), (an.Fins(0.01, 0.01), "gap")]
)
def test_fins_that_do_not_fit(fins, message):
    with pytest.raises(InputError, match=message):
        an.FinnedTube(**TUBE, inside_fins=fins)
