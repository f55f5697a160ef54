"""Random parts of problems."""

import numpy as np

import femheat as fh
from femheat import analytic as an


def spread(rng, low, high):
    """A number that is even in its logarithm."""
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))


def anywhere(rng):
    """A fraction from 0 to 1, often at an end or very near one."""
    near = spread(rng, 1e-4, 0.1)
    return float(rng.choice([rng.random(), 0, 1, near, 1 - near], p=[0.6, 0.1, 0.1, 0.1, 0.1]))


def face(rng, name, temperature, may_be_flux):
    """One condition, as femheat and as the closed forms state it."""
    kind = rng.integers(3 if may_be_flux else 2)
    if kind == 0:
        return fh.Temperature(on=name, value=temperature), an.Fixed(temperature)
    if kind == 1:
        h = spread(rng, 1, 1e5)
        return fh.Convection(on=name, h=h, ambient=temperature), an.Film(h, temperature)
    flux = spread(rng, 1, 1e3)
    return fh.Flux(on=name, value=flux), an.Flux(flux)


def layered(rng, shape, radius, thicknesses):
    """A geometry of layers, its closed form, and a function from a radius to a point there."""
    layers = [fh.Layer(name=f"layer{i}", thickness=t) for i, t in enumerate(thicknesses)]
    length, latitude = spread(rng, 0.1, 100), (anywhere(rng) - 0.5) * np.pi
    along = anywhere(rng) * length
    if shape == "wall":
        geometry = fh.Wall(layers=layers, height=length)
        return geometry, lambda *a, **k: an.layered_wall(*a, area=length, **k), lambda x: [x, along]
    if shape == "pipe":
        return (
            fh.Pipe(inner_radius=radius, layers=layers, length=length),
            lambda *a, **k: an.layered_cylinder(*a, inner_radius=radius, length=length, **k),
            lambda r: [r, along],
        )
    return (
        fh.Sphere(inner_radius=radius, layers=layers),
        lambda *a, **k: an.layered_sphere(*a, inner_radius=radius, **k),
        lambda r: [r * np.cos(latitude), r * np.sin(latitude)],
    )
