"""Random transients whose exact answers are known."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import femheat as fh
from femheat import analytic as an
from studies.error_bars.draws import anywhere, spread


def transients(rng):
    """A slab, cylinder, sphere or short cylinder after a step, at Fourier numbers of 1e-5 to 3."""
    shape = rng.choice(["slab", "cylinder", "sphere", "can"], p=[0.3, 0.3, 0.3, 0.1])
    size, k = spread(rng, 0.005, 0.5), spread(rng, 0.1, 200)
    h = spread(rng, 0.05, 200) * k / size if rng.random() < 0.6 else None
    properties = {"conductivity": k, "density": 2000, "specific_heat": 900}
    earliest = 1e-2 if shape == "can" else 1e-5
    times = np.sort([spread(rng, earliest, 3) for _ in range(2)]) * size**2 * 2000 * 900 / k

    def series(kind):
        surface = an.Film(h, 0) if h else an.Fixed(0)
        return an.TransientSeries(kind, size=size, initial=1, surface=surface, **properties)

    radial = series("cylinder" if shape == "can" else shape)
    solid = [fh.Layer(name="body", thickness=size)]
    geometry, area = {
        "slab": (fh.Wall(layers=solid), 1),
        "cylinder": (fh.Pipe(inner_radius=0, layers=solid), 2 * np.pi * size),
        "sphere": (fh.Sphere(inner_radius=0, layers=solid), 4 * np.pi * size**2),
        "can": (fh.Pipe(inner_radius=0, layers=solid, length=size), None),
    }[shape]
    probes = {
        f"p{i}": [size * anywhere(rng), size * anywhere(rng) * (area is None)] for i in range(3)
    }
    exact = {}
    for name, (r, z) in probes.items():
        value, error = radial.temperature(r, times)
        axial, axial_error = (1, 0) if area else series("slab").temperature(z, times)
        exact[f"probes.{name}"] = 20 + 80 * value * axial, 80 * (error + axial_error)
    if area:
        exact["heat_rates.outer"] = tuple(
            80 * area * part for part in radial.surface_heat_flux(times)
        )
    on = ["outer"] if area else ["outer", "top"]
    keys = {
        "geometry": geometry,
        "materials": {"body": fh.Material(**properties)},
        "boundaries": [
            fh.Convection(on=on, h=h, ambient=20) if h else fh.Temperature(on=on, value=20)
        ],
        "transient": fh.Transient(initial=100, times=times),
        "probes": probes,
    }
    return keys, exact


def melting(rng):
    """A half-space stepped past a peak of specific heat: a function of x/sqrt(t) alone."""
    middle, half, latent = rng.uniform(30, 70), spread(rng, 2, 15), spread(rng, 20, 200)
    capacity = [
        [0, 1],
        [middle - half, 1],
        [middle, 1 + latent / half],
        [middle + half, 1],
        [100, 1],
    ]
    conductivity = [[0, 1], [100, spread(rng, 0.5, 2)]]

    def slopes(eta, state):
        c, k = (np.interp(state[0], *np.transpose(rows)) for rows in (capacity, conductivity))
        return -state[1] / k, -2 * eta * c * state[1] / k

    def shoot(flux):
        settings = {"rtol": 1e-11, "atol": 1e-10, "max_step": 0.02, "dense_output": True}
        with np.errstate(invalid="ignore"):  # its error estimate underflows once the flux has died
            return solve_ivp(slopes, (0, 7), [100, flux], "DOP853", **settings)

    flux = brentq(lambda f: shoot(f).y[0, -1], 30, 600, xtol=1e-8)
    depths = rng.uniform(0, 2.5, 3)
    exact = {f"probes.p{i}": (shoot(flux).sol(x / 2)[0], 1e-6) for i, x in enumerate(depths)}
    exact |= {"heat_rates.inner": (flux / 2, 1e-6), "energy.supplied.inner": (flux, 1e-6)}
    material = {"conductivity": {"table": conductivity}, "specific_heat": {"table": capacity}}
    keys = {
        "geometry": fh.Wall(layers=[fh.Layer(name="wall", thickness=15)]),
        "materials": {"wall": fh.Material(density=1, **material)},
        "boundaries": [fh.Temperature(on="inner", value=100)],
        "transient": fh.Transient(initial=0, times=[1]),
        "probes": {f"p{i}": [x, 0.5] for i, x in enumerate(depths)},
    }
    return keys, exact
