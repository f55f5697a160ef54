import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp

from femheat import analytic as an
from femheat.analytic import Film, Fixed, Flux, Layer
from femheat.errors import InputError


def test_composite_wall():
    layers = [Layer(0.015, 0.5), Layer(0.1, 0.035), Layer(0.2, 0.8)]
    wall = an.layered_wall(layers, inner=Film(7.7, 20), outer=Film(25, -10), area=10)
    assert_allclose(wall.heat_rates["inner"], 90.71630537229025, rtol=1e-12)
    assert_allclose(wall.temperature(0.115), -7.369227144203569, rtol=1e-12)
    assert_allclose(wall.u_value, 90.71630537229025 / 300, rtol=1e-12)


def test_contact_is_a_jump():
    layers = [Layer(0.01, 390), Layer(0.02, 16, contact_resistance=4e-4)]
    wall = an.layered_wall(layers, inner=Flux(2e4), outer=Film(3000, 25), area=0.1)
    assert_allclose(wall.temperature([0.005, 0.02]), [64.92307692307693, 44.166666666666664])
    assert_allclose(wall.face_temperatures[0][1] - wall.face_temperatures[1][0], 8)
    assert_allclose(wall.temperature(0.01), wall.face_temperatures[0][1])


def test_solid_bodies():
    wire = an.layered_cylinder([Layer(1e-3, 390, 2e6), Layer(2e-3, 0.16)], outer=Film(12, 25))
    assert_allclose(wire.temperature([0, 3e-3]), [59.645386633235766, 52.7777777777778], rtol=1e-12)
    assert_allclose(wire.heat_rates["outer"], -2 * np.pi)
    assert wire.u_value == 0
    ball = an.layered_sphere([Layer(0.025, 20, 5e6), Layer(0.005, 35)], outer=Film(900, 400))
    assert_allclose(ball.temperature([0, 0.03]), [463.1521898883015, 432.1502057613169], rtol=1e-12)


def test_resistances_add_in_series():
    sides = {"inner_radius": 0.1, "inner": Film(50, 1), "outer": Fixed(0)}
    layer = [Layer(0.2, 3)]
    pipe = an.layered_cylinder(layer, length=2, **sides)
    expected = an.cylinder_resistance(0.1, 0.3, 3, 2) + an.film_resistance(50, 0.4 * np.pi)
    assert_allclose([pipe.resistance, 1 / pipe.heat_rates["inner"], 0.5 / pipe.u_value], expected)
    expected = an.sphere_resistance(0.1, 0.3, 3) + an.film_resistance(50, 0.04 * np.pi)
    assert_allclose(an.layered_sphere(layer, **sides).u_value, 1 / expected)


def unmet(condition, temperature, inward_flux):
    if isinstance(condition, Fixed):
        return temperature - condition.temperature
    if isinstance(condition, Flux):
        return inward_flux - condition.value
    return inward_flux - condition.h * (condition.ambient - temperature)


@pytest.mark.parametrize("power", [0, 1, 2])
@pytest.mark.parametrize("inner", [Fixed(80), Flux(-300), Film(40, 90)])
@pytest.mark.parametrize("outer", [Fixed(10), Flux(200), Film(15, 5)])
def test_layers_against_integration(power, inner, outer):
    layers = [Layer(0.02, 2, 3e4), Layer(0.05, 0.4, -2e3, 0.01), Layer(0.01, 9, 1e4, 0.003)]
    build = [an.layered_wall, an.layered_cylinder, an.layered_sphere][power]
    radius, scale = (0.03 if power else 0.0), [1, 2 * np.pi, 4 * np.pi][power]
    arguments = {"inner": inner, "outer": outer} | ({"inner_radius": radius} if power else {})
    if isinstance(inner, Flux) and isinstance(outer, Flux):
        with pytest.raises(InputError, match="steady state"):
            build(layers, **arguments)
        return
    body = build(layers, **arguments)

    def area(r):
        return scale * r**power

    def slopes(r, state, layer):
        return [-state[1] / (layer.conductivity * area(r)), layer.generation * area(r)]

    temperature, flow = body.temperature(radius), body.heat_rates["inner"]
    assert abs(unmet(inner, temperature, flow / area(radius))) < 1e-8
    for layer in layers:
        temperature -= flow * layer.contact_resistance / area(radius)
        places = radius + layer.thickness * np.array([0.4, 1])
        span, start = (radius, places[1]), [temperature, flow]
        path = solve_ivp(
            slopes, span, start, "DOP853", places, args=[layer], rtol=1e-13, atol=1e-13
        )
        assert_allclose(body.temperature(places), path.y[0], atol=1e-9, rtol=0)
        radius, (temperature, flow) = places[1], path.y[:, 1]
    assert abs(unmet(outer, temperature, -flow / area(radius))) < 1e-8
    assert_allclose(body.heat_rates["outer"], -flow)


@pytest.mark.parametrize(
    ("shape", "build", "biot"),
    [
        ("cylinder", an.layered_cylinder, [0.1, 0.5, 0.999]),
        ("sphere", an.layered_sphere, [1.01, 1.5, 1.99]),
    ],
)
def test_loss_peaks_at_the_critical_radius_and_then_breaks_even(shape, build, biot):
    radius = np.array(biot) * 0.02

    def loss(thickness):
        body = build(
            [Layer(thickness, 0.2)], inner_radius=radius, inner=Fixed(1), outer=Film(10, 0)
        )
        return body.heat_rates["inner"]

    peak = an.critical_radius(0.2, 10, shape) - radius
    assert np.all(loss(peak) > loss(peak * [[0.99], [1.01]]))
    even = an.break_even_thickness(radius, 0.2, 10, shape)
    assert np.all(even > peak)
    assert_allclose(loss(even), loss(0), rtol=1e-12)


def test_break_even_limits():
    assert_allclose(an.break_even_thickness([1e-5, 1, 2], 1, 1), [np.inf, 0, 0])
    assert_allclose(an.break_even_thickness([0.5, 1, 2], 1, 1, "sphere"), [np.inf, np.inf, 0])
    assert_allclose(an.break_even_thickness(1 - 1e-8, 1, 1), 2e-8, rtol=1e-6)
    assert an.break_even_thickness(1e-3, 1, 1, "wall") == an.critical_radius(1, 1, "wall") == 0


def test_eccentric_pipe():
    factor = an.eccentric_pipe_shape_factor(0.06, 0.2, [0.08, 0])
    assert_allclose(factor, [37.47928850619244 / 6, 2 * np.pi / np.log(0.2 / 0.06)], rtol=1e-13)


ENDS = {"inner": Fixed(1), "outer": Fixed(0)}


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: an.wall_resistance("80 mm", 1), "thickness: must be a number"),
        (lambda: an.film_resistance([1, np.nan]), "h: must be a finite"),
        (lambda: an.sphere_resistance(2, 1, 1), "outer_radius"),
        (lambda: an.eccentric_pipe_shape_factor(1, 2, 1), "offset"),
        (lambda: an.critical_radius(1, 1, "sphear"), "Did you mean 'sphere'"),
        (lambda: an.layered_wall([], **ENDS), "layers: is empty"),
        (lambda: an.layered_wall([Layer(1, -1)], **ENDS), "layers.0.conductivity"),
        (lambda: an.layered_wall([Layer(1, 1, 0, 1)], **ENDS), "layers.0.contact_resistance"),
        (lambda: an.layered_wall([Layer(1, 1)], inner=20, outer=Fixed(0)), "inner: must be"),
        (lambda: an.layered_wall([Layer(1, 1)], **ENDS).temperature(2), "from 0 to 1 m"),
        (lambda: an.layered_sphere([Layer(1, 1)], **ENDS), "solid body"),
        (lambda: an.layered_sphere([Layer(1, 1)], inner_radius=1, outer=Fixed(0)), "is missing"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(InputError, match=message):
        call()
