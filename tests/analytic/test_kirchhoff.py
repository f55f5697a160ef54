import numpy as np
import pytest
from numpy.testing import assert_allclose

from femheat.analytic import Kirchhoff
from femheat.errors import InputError

WOOL = np.array([[0, 0.034], [100, 0.046], [300, 0.085], [600, 0.19]])


def test_formula():
    kirchhoff, t = Kirchhoff(lambda t: 400 / t, reference=300), np.array([[3, 299], [300, 5e3]])
    assert_allclose(kirchhoff.transform(t), 400 * np.log(t / 300), rtol=1e-13)
    assert_allclose(kirchhoff.inverse(400 * np.log(t / 300)), t, rtol=1e-12)


def test_table_in_any_order_and_past_its_ends():
    table, t = Kirchhoff(WOOL[::-1], reference=50), np.array([-40, 0, 50, 100, 222, 600, 900])
    formula = Kirchhoff(lambda t: np.interp(t, *WOOL.T), reference=50)
    assert_allclose(table.transform(100), 50 * 0.043)
    assert_allclose(table.transform(t), formula.transform(t), rtol=1e-11)
    for kirchhoff in (table, formula):
        assert_allclose(kirchhoff.inverse(table.transform(t)), t, atol=1e-8)


def test_hot_pipe():
    steel, wool = Kirchhoff(lambda t: 54 - 0.0333 * t), Kirchhoff(WOOL)
    per_radian = 292.05277852607213 / (2 * np.pi)
    joint = steel.inverse(steel.transform(518.8379589163463) - per_radian * np.log(1.1))
    found = wool.inverse(wool.transform(joint) - per_radian * np.log(np.array([90, 135]) / 55))
    assert_allclose(found, [343.9260716084662, 61.66330114810599], atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Kirchhoff(lambda t: 1 - t).transform(2), "above zero"),
        (lambda: Kirchhoff(lambda t: 1 - t).transform(1.001), "above zero"),
        (lambda: Kirchhoff(lambda t: 1 - t).inverse(0.6), "no temperature"),
        (lambda: Kirchhoff([1, 2, 3]), "rows of"),
        (lambda: Kirchhoff([[0, 1], [0, 2]]), "two rows"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
