"""Random transients that are taken in time steps, drawn as an engineer would pose them."""

import numpy as np

import femheat as fh
from studies.error_bars import lines
from studies.error_bars.draws import anywhere, spread

SIGMA = 5.670374419e-8
STEEL_HEAT = [
    *([20, 440], [200, 530], [400, 606], [600, 760], [700, 1008], [720, 1388], [735, 5000]),
    *([750, 1483], [800, 803], [900, 650], [1400, 650]),
]


def _stated(rows):
    return rows if np.ndim(rows) == 0 else {"table": rows}


def _posed(rng, size, material, initial, conditions, times, **surface):
    """A plate, a rod or a ball. `material` is its k, density and specific heat."""
    power, (k, density, heat) = int(rng.integers(3)), material
    solid = [fh.Layer(name="body", thickness=size)]
    geometry, area = [
        (fh.Wall(layers=solid), 1),
        (fh.Pipe(inner_radius=0, layers=solid), 2 * np.pi * size),
        (fh.Sphere(inner_radius=0, layers=solid), 4 * np.pi * size**2),
    ][power]
    times, places = np.unique(times), [size * anywhere(rng) for _ in range(2)]
    capacity = density * heat if np.ndim(heat) == 0 else np.multiply(heat, [1, density])
    body = lines.Body(power, size, k, capacity, initial, **surface)
    flux, *temperatures = lines.solve(body, times, places)
    exact = {f"probes.p{i}": found for i, found in enumerate(temperatures)}
    exact["heat_rates.outer"] = tuple(area * part for part in flux)
    properties = {"conductivity": _stated(k), "density": density, "specific_heat": _stated(heat)}
    keys = {
        "temperature_unit": "degC",
        "geometry": geometry,
        "materials": {"body": fh.Material(**properties)},
        "boundaries": conditions,
        "transient": fh.Transient(initial=initial, times=times),
        "probes": {f"p{i}": [place, 0] for i, place in enumerate(places)},
    }
    return keys, exact


def _radiated(emissivity, ambient, surface):
    return emissivity * SIGMA * ((ambient + 273.15) ** 4 - (surface + 273.15) ** 4)


def _solid(rng):
    """A size, a material, and the time that heat takes to cross."""
    size, k, density = spread(rng, 0.003, 0.1), spread(rng, 0.5, 100), spread(rng, 800, 8000)
    return size, (k, density, 600), size**2 * density * 600 / k


def _driven(rng, solid, formula, value, times, breaks):
    """Under a changing temperature: held, behind a film, or behind a film that radiates too.

    Without radiation k rises or falls with T, as a linear body would be summed from modes.
    """
    size, (k, *capacity), _ = solid
    stated, kind = {"formula": formula}, rng.integers(3)
    material = k if kind == 2 else [[-400, k], [1200, k * spread(rng, 0.5, 2)]], *capacity
    if kind == 0:
        held = [fh.Temperature(on="outer", value=stated)]
        surface = {"surface": value, "is_fixed": True, "breaks": breaks}
        return _posed(rng, size, material, 20, held, times, **surface)
    h, emissivity = spread(rng, 0.1, 20) * k / size, rng.uniform(0.3, 1) * (kind == 2)
    conditions = [fh.Convection(on="outer", h=h, ambient=stated)]
    if emissivity:
        conditions.append(fh.Radiation(on="outer", emissivity=emissivity, ambient=stated))

    def flux(t, surface):
        return h * (value(t) - surface) + _radiated(emissivity, value(t), surface)

    return _posed(rng, size, material, 20, conditions, times, surface=flux, breaks=breaks)


def ramps(rng):
    """A ramp that levels off, or turns back, with a report soon after the kink."""
    solid = _solid(rng)
    rise, corner = rng.uniform(30, 700), spread(rng, 0.1, 100) * solid[2]
    rate, back = rise / corner, float(rng.choice([0, rng.uniform(0.1, 1)]))
    formula = f"20 + min({rate}*t, {rise} - {back * rate}*(t - {corner}))"
    times = corner + np.array(
        [min(spread(rng, 0.01, 1) * solid[2], corner / 2), rng.random() * corner]
    )

    def value(t):
        return 20 + min(rate * t, rise - back * rate * (t - corner))

    return _driven(rng, solid, formula, value, times, [corner])


def pulses(rng):
    """A square, a triangular or a bell-shaped pulse."""
    solid = _solid(rng)
    height, width = rng.uniform(30, 700), spread(rng, 0.03, 3) * solid[2]
    middle = width * spread(rng, 1.5, 30)
    offset = f"abs(t - {middle})/{width}"
    shape, of_offset = [
        (f"({offset} < 1)", lambda s: s < 1),
        (f"max(0, 1 - {offset})", lambda s: max(0, 1 - s)),
        (f"exp(-4*({offset})^2)", lambda s: np.exp(-4 * s**2)),
    ][rng.integers(3)]
    times = middle + width * np.array([rng.uniform(0.2, 0.8), 1 + spread(rng, 0.2, 3)])

    def value(t):
        return 20 + height * of_offset(abs(t - middle) / width)

    breaks = middle + width * np.array([-1, 0, 1])
    return _driven(rng, solid, f"20 + {height}*{shape}", value, times, breaks)


def kinks(rng):
    """A sine that is rectified or cut off, as sunshine is, for a few cycles."""
    solid = _solid(rng)
    height, period = rng.uniform(10, 400), spread(rng, 0.3, 30) * solid[2]
    level, omega = rng.uniform(-0.7, 0.7), 2 * np.pi / period
    wave = f"sin({omega}*t) - {level}" if level > 0 else f"sin({omega}*t) + {-level}"
    shape, cut = [(f"abs({wave})", abs), (f"max(0, {wave})", lambda s: max(0, s))][rng.integers(2)]
    first = np.arcsin(level) / omega
    breaks = np.add.outer(period * np.arange(4), [first, period / 2 - first]).ravel()

    def value(t):
        return 20 + height * cut(np.sin(omega * t) - level)

    times = period * rng.uniform(0.3, 2.5, 2)
    return _driven(rng, solid, f"20 + {height}*{shape}", value, times, breaks)


def radiation(rng):
    """A hot body that cools, or a cold one in a furnace. Its emissivity may be a table."""
    size, material, _ = _solid(rng)
    initial, ambient = rng.permutation([rng.uniform(-50, 100), rng.uniform(300, 1300)]).tolist()
    rows = np.column_stack([[-60, rng.uniform(150, 900), 1400], rng.uniform(0.2, 1, 3)])
    rows[:, 1] = rows[:, 1] if rng.random() < 0.5 else rows[0, 1]
    emissivity = {"table": rows.tolist(), "of": "T"}
    conditions = [fh.Radiation(on="outer", emissivity=emissivity, ambient=ambient)]

    def flux(t, surface):
        return _radiated(np.interp(surface, *rows.T), ambient, surface)

    cooling = size * material[1] * material[2] * (ambient - initial) / flux(0, initial)
    times = [cooling * spread(rng, 0.05, 2) for _ in range(2)]
    return _posed(rng, size, material, initial, conditions, times, surface=flux)


def fire(rng):
    """Steel, with its peak of specific heat, or concrete, in the standard or a hydrocarbon fire."""
    if rng.random() < 0.5:
        size, material = (
            spread(rng, 0.004, 0.04),
            ([[20, 53], [800, 27], [1400, 27]], 7850, STEEL_HEAT),
        )
    else:
        size, material = spread(rng, 0.02, 0.08), ([[20, 1.6], [600, 0.8], [1400, 0.6]], 2300, 1000)
    formula, gas = [
        ("20 + 345*log10(8*t/60 + 1)", lambda t: 20 + 345 * np.log10(8 * t / 60 + 1)),
        (
            "20 + 1080*(1 - 0.325*exp(-0.167*t/60) - 0.675*exp(-2.5*t/60))",
            lambda t: 20 + 1080 * (1 - 0.325 * np.exp(-0.167 * t / 60) - 0.675 * np.exp(-t / 24)),
        ),
    ][rng.integers(2)]
    h, emissivity, stated = rng.uniform(20, 50), rng.uniform(0.5, 0.9), {"formula": formula}
    conditions = [
        fh.Convection(on="outer", h=h, ambient=stated),
        fh.Radiation(on="outer", emissivity=emissivity, ambient=stated),
    ]

    def flux(t, surface):
        return h * (gas(t) - surface) + _radiated(emissivity, gas(t), surface)

    times = [spread(rng, 300, 3600) for _ in range(2)]
    return _posed(rng, size, material, 20, conditions, times, surface=flux)


def boiling(rng):
    """A quench through film, transition and nucleate boiling, reported as the film collapses."""
    size, material = spread(rng, 0.002, 0.015), (spread(rng, 20, 200), 7850, 470)
    film, peak, collapse = spread(rng, 200, 800), spread(rng, 3000, 15_000), rng.uniform(500, 700)
    at = [20, 100, rng.uniform(150, 220), rng.uniform(250, 330), collapse - 120, collapse, 1200]
    rows = np.column_stack([at, [500, 1500, 0.7 * peak, peak, 0.3 * peak, film, film]])
    conditions = [fh.Convection(on="outer", h={"table": rows.tolist(), "of": "T"}, ambient=20)]
    initial = collapse + rng.uniform(50, 300)

    def flux(t, surface):
        return np.interp(surface, *rows.T) * (20 - surface)

    in_film = size * 7850 * 470 / film * np.log((initial - 20) / (collapse - 20))
    times = in_film * rng.uniform(0.3, 1.3) * np.array([1, rng.uniform(1.02, 1.3)])
    return _posed(rng, size, material, initial, conditions, times, surface=flux)


def varying_k(rng):
    """A conductivity that is a table with kinks, behind a film."""
    size, (k, density, heat), crossing = _solid(rng)
    at = [0, *np.sort(rng.uniform(50, 450, 2)), 500]
    rows = [[float(t), k * spread(rng, 0.6, 1.7)] for t in at]
    initial, ambient = rng.permutation([20, 480]).tolist()
    h = spread(rng, 0.3, 20) * k / size
    conditions = [fh.Convection(on="outer", h=h, ambient=ambient)]
    times = [crossing * spread(rng, 0.03, 1) for _ in range(2)]

    def flux(t, surface):
        return h * (ambient - surface)

    return _posed(rng, size, (rows, density, heat), initial, conditions, times, surface=flux)
