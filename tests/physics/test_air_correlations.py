"""Each correlation for air against a second source. docs/surfaces.md names them."""

import numpy as np
import pytest
from pytest import approx

from femheat.physics.conditions.air_correlations import AirFilm

# Air at 300 K: conductivity, kinematic viscosity, Prandtl number.
K, NU, PR = 0.0263, 15.75e-6, 0.707
WARM, COOL = 310.0, 290.0
FILMS = [
    AirFilm("cylinder", "horizontal", 0.1, 0.1),
    AirFilm("cylinder", "vertical", 0.05, 1.0),
    AirFilm("plate", "vertical", 0.5, 0.5),
    AirFilm("plate", "up", 0.3, 0.075),
    AirFilm("plate", "down", 0.3, 0.075),
    AirFilm("sphere", "horizontal", 0.01, 0.01),
]


def rayleigh(length):
    return 9.807 * 20 / 300 * length**3 / NU**2 * PR


def churchill(ra, constant):
    return ra / (1 + (constant / PR) ** (9 / 16)) ** (16 / 9)


def upright_plate(ra):
    return (0.825 + 0.387 * churchill(ra, 0.492) ** (1 / 6)) ** 2


def rising(ra):
    ra /= (1 + (0.322 / PR) ** (11 / 20)) ** (20 / 11)
    return 0.766 * ra ** (1 / 5) if ra < 7e4 else 0.15 * ra ** (1 / 3)


@pytest.mark.parametrize(
    ("shape", "orientation", "lengths", "nusselt"),
    [
        (
            "cylinder",
            "horizontal",
            [1e-3, 1],
            lambda ra: (0.6 + 0.387 * churchill(ra, 0.559) ** (1 / 6)) ** 2,
        ),
        ("plate", "vertical", [0.01, 3], upright_plate),
        ("plate", "up", [0.02, 0.25, 2], rising),
        ("plate", "down", [0.02, 2], lambda ra: 0.6 * churchill(ra, 0.492) ** (1 / 5)),
        (
            "sphere",
            "horizontal",
            [1e-3, 0.05],
            lambda ra: 2 + 0.589 * churchill(ra, 0.469) ** (1 / 4),
        ),
    ],
)
def test_still_air(shape, orientation, lengths, nusselt):
    for length in lengths:
        h = AirFilm(shape, orientation, length, length).film(WARM, COOL, 0)
        assert h == approx(nusselt(rayleigh(length)) * K / length, rel=0.01)


def test_a_cold_plate_facing_down_is_a_warm_one_facing_up():
    assert FILMS[4].film(COOL, WARM, 0) == approx(FILMS[3].film(WARM, COOL, 0))


@pytest.mark.parametrize("diameter", [0.02, 0.1, 1])
def test_an_upright_cylinder_agrees_with_sparrow_and_gregg(diameter):
    plate = upright_plate(rayleigh(0.5))
    curvature = 1.8 * 0.5 / diameter / plate
    h = AirFilm("cylinder", "vertical", diameter, 0.5).film(WARM, COOL, 0)
    assert h == approx(plate * curvature / np.log1p(curvature) * K / 0.5, rel=0.1)


@pytest.mark.parametrize("re", [1e3, 5e4])
def test_wind(re):
    cylinder = 0.62 * re**0.5 * PR ** (1 / 3) / (1 + (0.4 / PR) ** (2 / 3)) ** 0.25
    turbulent = 0.037 * re**0.8 * PR / (1 + 2.443 * re**-0.1 * (PR ** (2 / 3) - 1))
    expected = {
        ("cylinder", "horizontal"): 0.3 + cylinder * (1 + (re / 282e3) ** (5 / 8)) ** 0.8,
        ("sphere", "horizontal"): 2 + (0.4 * re**0.5 + 0.06 * re ** (2 / 3)) * PR**0.4,
        ("plate", "vertical"): np.hypot(0.664 * re**0.5 * PR ** (1 / 3), turbulent),
    }
    for kind, nusselt in expected.items():
        h = AirFilm(*kind, 0.1, 0.1).film(300.0, 300.0, re * NU / 0.1)
        assert h == approx(nusselt * K / 0.1, rel=0.01)


@pytest.mark.parametrize("air", FILMS)
def test_no_correlation_jumps(air):
    # No h grows faster than the temperature difference or the wind, and these grow by 2 % a step.
    differences = np.geomspace(1e-9, 250, 1400)
    surfaces = 300 + np.concatenate([-differences[:-40][::-1], differences])
    assert abs(np.diff(np.log(air.film(surfaces, 300.0, 0)))).max() < 0.02
    for surface in (300.0, 301.0):
        winds = [0, *np.geomspace(1e-13, 50, 1800)]
        h = [air.film(surface, 300.0, wind) for wind in winds]
        assert abs(np.diff(np.log(h))).max() < 0.02
