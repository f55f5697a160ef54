import numpy as np
import pytest
from scipy.integrate import quad

from femheat import InputError, analytic

KEYS = {"conductivity": 2, "specific_heat": 2000, "density": 900, "latent_heat": 3e5}


@pytest.mark.parametrize(("initial", "surface"), [(10, -20), (-10, 20), (0, 20)])
def test_the_heat_that_has_entered_is_the_heat_that_is_held(initial, surface):
    liquid = {"liquid_conductivity": 0.5, "liquid_specific_heat": 4000}
    exact = analytic.Neumann(**KEYS, **liquid, melting_point=0, initial=initial, surface=surface)

    def content(temperature):
        return 900 * (3e5 + 4000 * temperature if temperature > 0 else 2000 * temperature)

    def gain(depth):
        return content(exact.temperature(depth, 100)) - content(initial)

    held = quad(gain, 0, 0.2, points=[float(exact.front(100))])[0]
    assert held == pytest.approx(200 * exact.surface_heat_flux(100), rel=1e-8)


def test_arguments_broadcast_and_a_large_latent_heat_gives_the_quasi_steady_front():
    drives = np.array([1e-4, 1e-3])
    exact = analytic.Neumann(**KEYS, melting_point=0, initial=0, surface=drives)
    assert exact.front(1) == pytest.approx(np.sqrt(2 * 2 * drives / (900 * 3e5)), rel=1e-5)


def test_a_face_that_melts_nothing_is_refused():
    with pytest.raises(InputError, match="other side"):
        analytic.Neumann(**KEYS, melting_point=0, initial=-5, surface=-1)
