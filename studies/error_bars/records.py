"""Linear transients under tables and formulas: ramps, pulses, waves, logs and cycles."""

from functools import partial

import numpy as np
from scipy.ndimage import maximum_filter1d

import femheat as fh
from studies.error_bars.draws import anywhere, spread
from studies.error_bars.spectral import Input, Lag, Line

# Of the reference, whose difference is its doubt. The extremes of layers a moment after a jump need
# high orders. A block has the square of a line's modes, and no extremes are read from it.
_ORDERS_OF_LAYERS, _ORDERS_OF_BLOCK = (12, 20), (9, 12)
_MOST_TOPS = 25  # that are searched for a peak: more than any drive has waves
_UNRESOLVED = 0.01  # K, of a drive of 30 or 50
_BASE = 100.0  # the temperature that the inputs count from


def _table(rows):
    return Input.straight(rows), np.array(rows, dtype=float)


def _ramp(rng, end):
    start, top = np.sort(rng.uniform(0, end, 2)) * [rng.random() < 0.6, 1]
    return _table([[0, 0], [start, 0], [top, 1], [end, rng.choice([1, 1, rng.random()])]])


def _pulse(rng, end):
    start, width = rng.uniform(0, 0.6) * end, spread(rng, 2e-3, 0.3) * end
    stop, kind = start + width, rng.integers(4)
    if kind == 0:
        return _table(
            [[0, 0], [start, 0], [start + width * rng.uniform(0.1, 0.9), 1], [stop, 0], [end, 0]]
        )
    if kind == 1:  # a flash that dies away
        drive = Input(
            np.array([0, start, end]), np.zeros(2), np.zeros(2), np.array([0, 1]), -1 / width
        )
        return drive, f"where(t > {start!r}, exp(-max(t - {start!r}, 0)/{width!r}), 0)"
    drive, rows = _table([[0, 0], [start, 0], [start, 1], [stop, 1], [stop, 0], [end, 0]])
    return drive, rows if kind == 2 else f"where(t > {start!r}, 1, 0) - where(t > {stop!r}, 1, 0)"


def _sine(rng, end, cycles=None):
    omega, phase = 2 * np.pi * (cycles or spread(rng, 0.3, 20)) / end, rng.uniform(0, 2 * np.pi)
    drive = Input(np.array([0, end]), np.zeros(1), np.zeros(1), np.exp([1j * phase]), 1j * omega)
    return drive, f"cos({omega!r}*t + {phase!r})"


def _kink(rng, end, cycles=None):
    corner, kind = rng.uniform(0.1, 0.9) * end, 2 if cycles else rng.integers(3)
    if kind == 0:
        return _table([[0, 0], [corner, 1], [end, 1]])[0], f"min(t/{corner!r}, 1)"
    if kind == 1:
        rows = [[0, corner / end], [corner, 0], [end, 1 - corner / end]]
        return _table(rows)[0], f"abs(t - {corner!r})/{end!r}"
    half = end / 2 / (cycles or spread(rng, 0.6, 8))  # sunshine: the upper halves of a sine
    knots = np.append(np.arange(0, end * (1 - 1e-9), half), end)
    waves = -1j * (np.arange(len(knots) - 1) % 2 == 0)
    drive = Input(knots, 0 * knots[1:], 0 * knots[1:], waves, 1j * np.pi / half)
    return drive, f"max(0, sin(pi*t/{half!r}))"


def _log(rng, end, most=1000):
    """A noisy signal that wanders, at even or at uneven times."""
    count = int(spread(rng, most / 10, most))
    times = np.cumsum(rng.uniform(1 - 0.7 * rng.integers(2), 1, count))
    values = np.convolve(rng.normal(size=count + 8), 0.7 ** np.arange(8), "valid")
    return _table(np.column_stack([np.append(0, times / times[-1] * end), values / 5]))


def _times(rng, drive, end, is_long):
    """As femheat states them. A few fall on a corner of the input, or soon after one."""
    if is_long:
        return {"every": end / int(spread(rng, 15, 300)), "until": end}
    corner = rng.choice(drive.knots[1:])
    near = [corner, min(corner + spread(rng, 1e-3, 0.03) * end, end)][: rng.integers(3)]
    return np.unique([*near, *rng.uniform(0.05, 1, rng.integers(1, 4)) * end, end])


def _stated(shape, scale, offset=0.0):
    if isinstance(shape, str):
        return {"formula": f"{offset!r} + {scale!r}*({shape})"}
    return {"table": shape * [1, scale] + [0, offset], "of": "t"}


def _surface(name, h, value):
    if h == np.inf:
        return fh.Temperature(on=name, value=value)
    return fh.Convection(on=name, h=h, ambient=value)


def _layers(rng, seconds):
    """A wall, pipe or shell that is driven on its inner face or by a layer's generation."""
    power, count = int(rng.integers(3)), rng.integers(1, 4)
    layers = [
        (spread(rng, 0.01, 0.2), spread(rng, 0.05, 50), spread(rng, 1e5, 4e6)) for _ in range(count)
    ]
    thickness, resistance = sum(d for d, *_ in layers), sum(d / k for d, k, _ in layers)
    start = thickness * spread(rng, 0.5, 5) * bool(power)
    end = seconds * sum(d * np.sqrt(c / k) for d, k, c in layers) ** 2
    kind = rng.choice(["film", "fixed", "flux", "generation"])
    inner = {"film": spread(rng, 0.3, 100) / resistance, "fixed": np.inf}.get(kind, 0.0)
    films = inner, np.inf if rng.random() < 0.2 else spread(rng, 0.3, 100) / resistance
    outside, heated = rng.uniform(-30, 30) * rng.integers(2), rng.integers(count)
    scale = {"flux": 30 / resistance, "generation": 30 / resistance / layers[heated][0]}.get(
        kind, 50.0
    )
    places = start + thickness * np.array([anywhere(rng), anywhere(rng)])

    def keys(shape):
        listed = [fh.Layer(name=f"layer{i}", thickness=d) for i, (d, *_) in enumerate(layers)]
        materials = {
            f"layer{i}": {"conductivity": k, "density": 1000, "specific_heat": c / 1000}
            for i, (_, k, c) in enumerate(layers)
        }
        boundaries = [_surface("outer", films[1], _BASE + outside)]
        if kind == "generation":
            materials[f"layer{heated}"]["generation"] = _stated(shape, scale)
        elif kind == "flux":
            boundaries.append(fh.Flux(on="inner", value=_stated(shape, scale)))
        else:
            boundaries.append(_surface("inner", inner, _stated(shape, scale, _BASE)))
        radius = {"inner_radius": start} if power else {}
        geometry = (fh.Wall, fh.Pipe, fh.Sphere)[power](layers=listed, **radius)
        probes = {f"p{i}": [x, 0.5 * (power < 2)] for i, x in enumerate(places)}
        return {
            "geometry": geometry,
            "materials": materials,
            "boundaries": boundaries,
            "probes": probes,
        }

    def parts(order):
        line = Line(layers, start, power, films, order)
        loads = scale * line.volumes[heated] * (kind == "generation")
        loads[0] += scale * line.areas[0] * (kind == "flux")
        driven = _readings(line, places, loads, (scale * bool(inner), 0), power)
        return line.rates, driven, _readings(line, places, 0 * loads, (0, outside), power), line

    return end, keys, parts


def _readings(line, places, loads, ambients, power):
    """By path, the weights of an input, its rate and the amplitudes that lag behind it."""
    steady = line.steady(loads, ambients)
    fields = np.column_stack([steady, 0 * steady, line.modes * (line.mass * steady @ line.modes)])
    found = {f"probes.p{i}": row for i, row in enumerate(line.at(places) @ fields)}
    found["surfaces.inner.mean"] = fields[0]
    for name, end, h, ambient in zip(
        ("inner", "outer"), (0, -1), line.films, ambients, strict=True
    ):
        if h == np.inf:
            heat = line.stiffness[end] @ (fields - fields[end])
            heat[:2] += -loads[end], line.mass[end] * ambient
        else:
            heat = -h * line.areas[end] * fields[end]
            heat[0] += h * line.areas[end] * ambient
        if h:
            found[f"heat_rates.{name}"] = heat * (1, 2 * np.pi, 4 * np.pi)[power]
    found["field"] = fields
    return found


def _block(rng, seconds):
    """An orthotropic block that generates heat, and is cooled on two sides: a product of modes."""
    sizes, ks = (
        np.array([spread(rng, *ends), spread(rng, *ends)]) for ends in ((0.01, 0.1), (0.5, 30))
    )
    films, capacity = [spread(rng, 0.3, 30) * k / d for k, d in zip(ks, sizes, strict=True)], 2e6
    end, scale = seconds * capacity / (ks / sizes**2).sum(), float(50 * (ks / sizes**2).sum())
    places = sizes * [[anywhere(rng), anywhere(rng)] for _ in range(2)]

    def keys(shape):
        material = {"conductivity": list(ks), "density": 2000, "specific_heat": 1000}
        return {
            "geometry": fh.Wall(
                layers=[fh.Layer(name="block", thickness=sizes[0])], height=sizes[1]
            ),
            "materials": {"block": material | {"generation": _stated(shape, scale)}},
            "boundaries": [
                _surface(*side, _BASE) for side in zip(("outer", "top"), films, strict=True)
            ],
            "probes": {f"p{i}": list(place) for i, place in enumerate(places)},
        }

    def parts(order):
        x, y = (
            Line([(d, k, capacity)], 0, 0, (0, h), order)
            for d, k, h in zip(sizes, ks, films, strict=True)
        )
        rates = np.add.outer(x.rates, y.rates).ravel()
        shares = np.outer(x.mass @ x.modes, y.mass @ y.modes).ravel() * scale / capacity / rates

        def reading(along_x, along_y):
            modes = np.outer(along_x @ x.modes, along_y @ y.modes).ravel() * shares
            return np.concatenate([[modes.sum(), 0], modes])

        rows = zip(x.at(places[:, 0]), y.at(places[:, 1]), strict=True)
        found = {f"probes.p{i}": reading(*pair) for i, pair in enumerate(rows)}
        found["heat_rates.outer"] = -films[0] * reading(x.at(sizes[:1])[0], y.volumes[0])
        found["heat_rates.top"] = -films[1] * reading(x.volumes[0], y.at(sizes[1:])[0])
        return rates, found, {path: 0 * row for path, row in found.items()}, None

    return float(end), keys, parts


def _peak(read, knots):
    """The highest of a function of time, by ever closer samples round the best few."""
    parts = np.append(np.geomspace(1e-9, 0.05, 12), np.linspace(0.1, 1, 10))[
        :: 1 + 4 * (len(knots) > 40)
    ]
    times = np.union1d(knots[:-1, None] + np.diff(knots)[:, None] * parts, knots[1:])
    times = np.union1d(times, np.linspace(0, knots[-1], 400)[1:])
    values = read(times)
    for _ in range(5):
        is_top = (values >= np.append(values[1:], -np.inf)) & (
            values >= np.append(-np.inf, values[:-1])
        )
        tops = np.flatnonzero(is_top)[np.argsort(-values[is_top])[:_MOST_TOPS]]
        added = np.linspace(
            times[(tops - 1).clip(0)], times[(tops + 1).clip(0, len(times) - 1)], 13
        )
        times, order = np.unique(np.append(times, added), return_index=True)
        values = np.append(values, read(added.ravel()))[order]
    return values.max()


def _problem(rng, draw, start="stated", is_long=None, blocks=0.2):
    body = _block if rng.random() < blocks else _layers
    end, keys, parts = body(rng, spread(rng, 0.03, 30))
    drive, shape = draw(rng, float(end))
    is_long = rng.random() < 0.3 if is_long is None else is_long
    period = {"period": end} if start == "periodic" else {}
    transient = fh.Transient(
        initial=_BASE if start == "stated" else start,
        times=_times(rng, drive, end, is_long),
        **period,
    )
    times, first = np.array(transient.seconds), float(drive.within(0, 0)[0])
    level = Input.straight([[0, 1], [end, 1]])
    peaked, sign = f"probes.p{rng.integers(2)}", rng.choice([-1, 1])

    def solved(order):
        rates, driven, outside, line = parts(order)
        befores = {"stated": (0, 0), "steady": (first, 1), "periodic": (None, 1)}[start]
        lags = Lag(rates, drive, befores[0]), Lag(rates, level, befores[1])

        def read(path, when):
            value = lags[0].at(when) @ driven[path].T + _BASE * ("heat" not in path)
            return value + lags[1].at(when) @ outside[path].T if outside[path].any() else value

        found = {path: read(path, times) for path in driven}
        if line:
            fields = found.pop("field")
            found["temperature.min"] = -line.highest(-fields)
            found["temperature.max"] = line.highest(fields)
        return found, 3e-11 + (line.leak if line else 0), lambda when: sign * read(peaked, when)

    def resolved(own, other, when):
        """Just after a jump the elements overshoot, and their two orders then disagree."""
        values, order = own(when), np.argsort(when)
        apart = abs(values - other(when))
        apart[order] = maximum_filter1d(apart[order], 3)  # it passes through 0
        return np.where(apart < _UNRESOLVED, values, -np.inf)

    orders = _ORDERS_OF_BLOCK if body is _block else _ORDERS_OF_LAYERS
    (rough, _, roughly), (fine, round_off, finely) = map(solved, orders)
    for found, pair in ((rough, (roughly, finely)), (fine, (finely, roughly))):
        peak = _peak(partial(resolved, *pair), drive.knots)
        peak = sign * (max(peak, sign * _BASE) if start == "stated" else peak)
        found[f"peaks.{peaked}.{'highest' if sign > 0 else 'lowest'}"] = peak
    exact = {}
    for path, value in fine.items():
        apart = abs(value - rough[path])
        exact[path] = value, apart + 0.1 * apart.max() + round_off * abs(value).max()
    return keys(shape) | {"transient": transient}, exact


def ramps(rng):
    """A table that rises, and then holds or falls."""
    return _problem(rng, _ramp)


def pulses(rng):
    """Square, peaked or dying away, as tables and as formulas."""
    return _problem(rng, _pulse)


def sines(rng):
    """Up to twenty waves, from a uniform start."""
    return _problem(rng, _sine)


def kinks(rng):
    """Formulas with `min`, `max` and `abs`."""
    return _problem(rng, _kink)


def logs(rng):
    """A table of up to a thousand rows, reported at many even times."""
    return _problem(rng, _log, rng.choice(["stated", "steady"]), is_long=True)


def steady_starts(rng):
    """Any of the inputs, from the steady state."""
    return _problem(rng, rng.choice([_ramp, _pulse, _sine, _kink]), "steady")


def cycles(rng):
    """The settled cycle of a sine, of sunshine, of a pulse, of a sawtooth or of a day's log."""
    draws = [
        lambda rng, end: _sine(rng, end, cycles=1),
        lambda rng, end: _kink(rng, end, cycles=1),
        lambda rng, end: _log(rng, end, most=100),
        _pulse,
        _ramp,
    ]
    return _problem(rng, rng.choice(draws), "periodic")


def stepped_waves(rng):
    """A sine or its settled cycle, by time steps: k is stated as a table, though a level one."""
    start = rng.choice(["periodic", "stated"])
    keys, exact = _problem(rng, lambda rng, end: _sine(rng, end, cycles=1), start, False, 0)
    for material in keys["materials"].values():
        rows = [[end, material["conductivity"]] for end in (-250, 2000)]
        material["conductivity"] = {"table": rows}
    return keys, exact
