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


def _posed(rng, size, material, initial, conditions, times, earlier=0.0, **surface):
    """A plate, a rod or a ball. `material` is its k, density and specific heat.

    The reference starts so many seconds `earlier`.
    """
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
    flux, lowest, highest, *temperatures = lines.solve(body, earlier + times, places)
    exact = {f"probes.p{i}": found for i, found in enumerate(temperatures)}
    exact |= {"temperature.min": lowest, "temperature.max": highest}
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


def _posed_often(rng, size, material, initial, conditions, times, **surface):
    """The same at so many even times that most are not checked, and with a peak between them."""
    count = int(spread(rng, 120, 600))
    times = max(times) * np.arange(1, count + 1) / count
    keys, exact = _posed(rng, size, material, initial, conditions, times, **surface)
    (values, doubts), sign = exact["probes.p0"], rng.choice([-1, 1])
    heights = sign * np.append(initial, values)
    top = heights.argmax()
    bend = abs(np.diff(np.pad(heights, 1, "reflect", reflect_type="odd"), 2))[top]
    peak = sign * heights[top], bend + doubts[max(top - 1, 0)]
    exact[f"peaks.probes.p0.{'highest' if sign > 0 else 'lowest'}"] = peak
    return keys, exact


def _radiated(emissivity, ambient, surface):
    return emissivity * SIGMA * ((ambient + 273.15) ** 4 - (surface + 273.15) ** 4)


def _solid(rng):
    """A size, a material, and the time that heat takes to cross."""
    size, k, density = spread(rng, 0.003, 0.1), spread(rng, 0.5, 100), spread(rng, 800, 8000)
    return size, (k, density, 600), size**2 * density * 600 / k


def _driven(rng, pose, solid, formula, value, times, breaks):
    """Under a changing temperature: held, behind a film, or behind a film that radiates too.

    Without radiation k rises or falls with T, as a linear body would be summed from modes.
    """
    size, (k, *capacity), _ = solid
    stated = {"formula": formula} if isinstance(formula, str) else formula
    kind = rng.integers(3)
    material = k if kind == 2 else [[-400, k], [1200, k * spread(rng, 0.5, 2)]], *capacity
    if kind == 0:
        held = [fh.Temperature(on="outer", value=stated)]
        surface = {"surface": value, "is_fixed": True, "breaks": breaks}
        return pose(rng, size, material, 20, held, times, **surface)
    h, emissivity = spread(rng, 0.1, 20) * k / size, rng.uniform(0.3, 1) * (kind == 2)
    conditions = [fh.Convection(on="outer", h=h, ambient=stated)]
    if emissivity:
        conditions.append(fh.Radiation(on="outer", emissivity=emissivity, ambient=stated))

    def flux(t, surface):
        return h * (value(t) - surface) + _radiated(emissivity, value(t), surface)

    return pose(rng, size, material, 20, conditions, times, surface=flux, breaks=breaks)


def ramps(rng, pose=_posed):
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

    return _driven(rng, pose, solid, formula, value, times, [corner])


def pulses(rng, pose=_posed):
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
    return _driven(rng, pose, solid, f"20 + {height}*{shape}", value, times, breaks)


def kinks(rng, pose=_posed):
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
    return _driven(rng, pose, solid, f"20 + {height}*{shape}", value, times, breaks)


def radiation(rng, pose=_posed):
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
    return pose(rng, size, material, initial, conditions, times, surface=flux)


def fire(rng, pose=_posed):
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
    return pose(rng, size, material, 20, conditions, times, surface=flux)


def boiling(rng, pose=_posed):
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
    return pose(rng, size, material, initial, conditions, times, surface=flux)


def varying_k(rng, pose=_posed):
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

    return pose(rng, size, (rows, density, heat), initial, conditions, times, surface=flux)


def many_times(rng):
    """Any of those, reported some hundreds of times."""
    return rng.choice([ramps, pulses, kinks, radiation, fire, boiling, varying_k])(
        rng, _posed_often
    )


def logs(rng):
    """A table of a noisy temperature, reported at each row or at times of its own."""
    solid, count = _solid(rng), int(spread(rng, 20, 130))
    at = spread(rng, 0.03, 3) * solid[2] * np.arange(count + 1)
    noise = np.convolve(rng.normal(size=count + 12), 0.85 ** np.arange(12), "valid")
    rows = np.column_stack([at, 20 + spread(rng, 3, 60) * abs(noise - noise[0])])

    def value(t):
        return np.interp(t, *rows.T)

    pose, times = [(_posed, at[1:]), (_posed, at[-1] * rng.random(3)), (_posed_often, at)][
        rng.integers(3)
    ]
    return _driven(rng, pose, solid, {"table": rows.tolist(), "of": "t"}, value, times, at)


def cycles(rng):
    """The settled cycle of a radiating body in sunshine. The reference waits for it."""
    size, material, crossing = _solid(rng)
    h, emissivity = spread(rng, 0.3, 10) * material[0] / size, rng.uniform(0.3, 1)
    settling = crossing * (0.5 + material[0] / (h * size))
    period, height = spread(rng, 1, 30) * settling, rng.uniform(30, 600)
    omega, waited = 2 * np.pi / period, int(np.ceil(25 * settling / period))
    stated = {"formula": f"20 + {height}*max(0, sin({omega}*t))"}
    conditions = [
        fh.Convection(on="outer", h=h, ambient=stated),
        fh.Radiation(on="outer", emissivity=emissivity, ambient=stated),
    ]

    def flux(t, surface):
        ambient = 20 + height * max(0, np.sin(omega * t))
        return h * (ambient - surface) + _radiated(emissivity, ambient, surface)

    times, breaks = (
        np.sort(period * rng.uniform(0.02, 1, 3)),
        period / 2 * np.arange(2 * waited + 2),
    )
    keys, exact = _posed(
        rng, size, material, 20, conditions, times, waited * period, surface=flux, breaks=breaks
    )
    return keys | {"transient": fh.Transient(initial="periodic", period=period, times=times)}, exact
