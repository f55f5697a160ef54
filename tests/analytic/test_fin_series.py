import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import ive, kve

from femheat import analytic as an
from femheat.errors import InputError

GENERAL = {"thickness": 0.06, "conductivity": 20, "conductivity_across": 5, "h": 0}
GENERAL |= {"h_top": 300, "h_bottom": 40, "h_tip": 150, "generation": 2e5}
GENERAL |= {"base_temperature": 120, "base_amplitude": 25, "ambient": 20}


def test_reference_fins():
    thin = an.AnnularFinSeries(
        base_radius=0.025, tip_radius=0.04, thickness=0.004, conductivity=240, h=40
    )
    assert_allclose(180 * thin.heat_rates["base"].value, 50.81577150772065, rtol=2e-9)
    assert_allclose(20 + 180 * thin.temperature(0.04, 0.002).value, 197.46342949041747, rtol=2e-9)
    thick = an.AnnularFinSeries(
        base_radius=0.25,
        tip_radius=0.35,
        thickness=0.1,
        conductivity=20,
        conductivity_across=5,
        h=100,
    )
    assert_allclose(100 * thick.heat_rates["base"].value, 3044.403004672884, rtol=2e-9)
    probes = 20 + 100 * thick.temperature([0.35, 0.3], [0.05, 0]).value
    assert_allclose(probes, [55.3910516562722, 90.75909668842027], rtol=2e-9)


def term_by_term(r, z, count=20000):
    """GENERAL between radii of 0.05 and 0.15: the temperature and the base's heat rate."""
    bottom, top, n = 40 * 0.06 / 5, 300 * 0.06 / 5, np.arange(count)
    mu = n * np.pi + 1
    for _ in range(150):
        mu = n * np.pi + np.arctan(bottom / mu) + np.arctan(top / mu)
    phase = np.arctan(bottom / mu)
    norm = 0.5 + (np.sin(2 * (mu - phase)) + np.sin(2 * phase)) / (4 * mu)
    mean = (np.sin(mu - phase) + np.sin(phase)) / mu
    cosine = np.pi * (np.cos(phase) + np.cos(mu - phase)) / (np.pi**2 - mu**2)
    m = mu / 0.06 / 2
    level = 2e5 / (20 * m**2) * mean / norm

    def pair(order, radius):
        growing = ive(order, m * radius) * np.exp(m * (radius - 0.15))
        return np.stack(
            [growing, (-1) ** order * kve(order, m * radius) * np.exp(m * (0.05 - radius))]
        )

    matrix = np.stack([pair(0, 0.05), m * pair(1, 0.15) + 7.5 * pair(0, 0.15)]).transpose(2, 0, 1)
    sides = np.stack([(100 * mean + 25 * cosine) / norm - level, -7.5 * level], -1)
    factors = np.linalg.solve(matrix, sides[..., None])[..., 0].T
    modes = level + (factors * pair(0, r)).sum(0)
    heats = -20 * 0.1 * np.pi * 0.06 * mean * m * (factors * pair(1, 0.05)).sum(0)
    # The tail of the heat rate falls as 1/count².
    heat = heats.sum() + heats[count // 2 :].sum() / 3
    return 20 + modes @ np.cos(mu * (z / 0.06 + 0.5) - phase), heat


@pytest.mark.parametrize(("r", "z"), [(0.0501, 0.03), (0.08, -0.01), (0.15, -0.03)])
def test_every_feature_against_the_plain_series(r, z):
    fin = an.AnnularFinSeries(base_radius=0.05, tip_radius=0.15, **GENERAL)
    temperature, heat = term_by_term(r, z)
    assert_allclose(fin.temperature(r, z).value, temperature, rtol=1e-12)
    assert_allclose(fin.heat_rates["base"].value, heat, rtol=1e-11)


def test_each_face_sheds_the_integral_of_its_film():
    fin = an.AnnularFinSeries(base_radius=0.05, tip_radius=0.15, **GENERAL)
    points, weights = np.polynomial.legendre.leggauss(80)
    # Crowd the points towards the corners, where the field is not smooth.
    along, weights = np.sin(np.pi * points / 2), weights * np.pi / 2 * np.cos(np.pi * points / 2)
    r = 0.1 + 0.05 * along
    for name, h, radius, z, half in [
        ("top", 300, r, 0.03, 0.05),
        ("bottom", 40, r, -0.03, 0.05),
        ("tip", 150, 0.15, 0.03 * along, 0.03),
    ]:
        shed = h * 2 * np.pi * radius * (fin.temperature(radius, z).value - 20) @ weights * half
        assert_allclose(fin.heat_rates[name].value, -shed, rtol=1e-10)


@pytest.mark.parametrize("biot", [1e-6, 1e-3, 1, 1e3])
@pytest.mark.parametrize("radius", [0.1, 30, 1e6])
@pytest.mark.parametrize("length", [0.5, 100])
def test_bounds_are_tight_and_hold_on_the_base(biot, radius, length):
    fin = an.AnnularFinSeries(
        base_radius=radius,
        tip_radius=radius + length,
        thickness=1,
        conductivity=1,
        h=2 * biot,
        base_amplitude=0.23,
    )
    z = np.array([-0.5, -0.499999, 0.1, 0.5])
    value, error = fin.temperature(radius, z)
    assert np.all(abs(value - 1 - 0.23 * np.cos(np.pi * z)) <= error)
    assert np.all(error < 1e-10)
    assert all(
        rate.error < 1e-10 * fin.heat_rates["base"].value for rate in fin.heat_rates.values()
    )


def test_a_large_radius_is_a_straight_fin():
    radius = 0.06e6
    ring = an.AnnularFinSeries(base_radius=radius, tip_radius=radius + 0.1, **GENERAL)
    straight = an.StraightFinSeries(length=0.1, depth=2 * np.pi * radius, **GENERAL)
    for name, rate in straight.heat_rates.items():
        assert_allclose(ring.heat_rates[name].value, rate.value, rtol=1e-5)


def test_a_small_biot_number_is_a_thin_fin():
    fin = {"base_radius": 100, "tip_radius": 900, "thickness": 1, "conductivity": 1, "h": 2e-6}
    exact, thin = an.AnnularFinSeries(**fin), an.thin_annular_fin(**fin)
    assert_allclose(exact.heat_rates["base"].value, thin.heat_rate, rtol=1e-6)


def test_insulated_faces():
    insulated = GENERAL | {"h_top": 0, "h_bottom": 0}
    fin = an.AnnularFinSeries(
        base_radius=0.05, tip_radius=0.15, **insulated | {"base_amplitude": 0}
    )
    pipe = an.layered_cylinder(
        [an.Layer(0.1, 20, 2e5)],
        inner_radius=0.05,
        length=0.06,
        inner=an.Fixed(120),
        outer=an.Film(150, 20),
    )
    value, error = fin.temperature([0.05, 0.1, 0.15], 0.03)
    assert np.all(abs(value - pipe.temperature([0.05, 0.1, 0.15])) <= error)
    value, error = fin.heat_rates["base"]
    assert abs(value - pipe.heat_rates["inner"]) <= error < 1e-7
    far = an.StraightFinSeries(length=2, **insulated | {"h_tip": 0, "generation": 0})
    assert_allclose(far.temperature(2, 0).value, 120 + 50 / np.pi, rtol=1e-12)


def test_parameters_and_points_broadcast():
    def fin(h, depth):
        return an.StraightFinSeries(length=0.1, thickness=0.1, conductivity=5, h=h, depth=depth)

    many, one = fin([[10], [100]], [1, 2, 3]), fin(100, 3)
    assert_allclose(many.heat_rates["tip"].value[1, 2], one.heat_rates["tip"].value)
    x = np.linspace(0, 0.1, 150)
    assert_allclose(many.temperature(x, 0.05).value[1, -1], 0.12133395434568009, rtol=1e-9)


def test_refusals():
    with pytest.raises(InputError, match="tip_radius"):
        an.AnnularFinSeries(base_radius=2, tip_radius=1, **GENERAL)
    with pytest.raises(InputError, match="h_tip"):
        an.StraightFinSeries(length=1, **GENERAL | {"h_tip": -1})
    with pytest.raises(InputError, match=r"z: 0\.06 is outside"):
        an.StraightFinSeries(length=1, **GENERAL).temperature(0, 0.06)
