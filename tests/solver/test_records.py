"""Long records, settled cycles, and what happens between the reported times."""

import tracemalloc

import numpy as np
import pytest
from helpers import assert_holds, held, slab, solved
from scipy.integrate import solve_ivp
from scipy.optimize import brentq, minimize_scalar

import femheat as fh
from femheat import analytic as an
from femheat.solution import answer_of

PLAIN = fh.Material(conductivity=1, density=1000, specific_heat=1000)
DAY = 86400
OMEGA = 2 * np.pi / DAY
SINE = {"formula": "20 + 10*sin(2*pi*t/86400)"}


def wall(boundaries, transient, tolerance=1e-4, thickness=0.2, material=PLAIN, **keys):
    return solved(
        tolerance,
        geometry=slab(thickness),
        materials={"slab": material},
        boundaries=boundaries,
        transient=transient,
        **keys,
    )


def settled_wave(x, t):
    """In the wall, under the sine at x = 0.2 and insulated at x = 0."""
    wave = np.sqrt(1j * OMEGA * 1e6)
    return 20 + 10 * (np.cosh(wave * x) / np.cosh(wave * 0.2) * np.exp(1j * OMEGA * t)).imag


@pytest.mark.parametrize(
    ("times", "seconds"),
    [
        ({"every": "20 min", "until": "1 h"}, [1200, 2400, 3600]),
        ({"every": 0.1, "until": 0.3, "start": 0}, [0, 0.1, 0.2, 0.3]),
        ({"every": 10, "until": 35, "start": 12}, [12, 22, 32]),
    ],
)
def test_even_times_are_listed_and_saved(times, seconds, tmp_path):
    transient = fh.Transient(initial=20, times=times)
    assert transient.seconds == seconds
    model = fh.Model(geometry=slab(1), materials={"slab": PLAIN}, transient=transient)
    model.save(tmp_path / "case.toml")
    assert fh.load(tmp_path / "case.toml") == model


def test_a_noisy_log_on_a_half_space_is_followed_at_every_row():
    times, values = (
        np.arange(401.0),
        np.random.default_rng(0).normal(size=401) * (np.arange(401) > 0),
    )
    flux = fh.Flux(on="inner", value={"table": np.column_stack([times, 1e3 * values])})
    solution = wall([flux], {"initial": 20, "times": {"every": 1, "until": 400}})
    assert answer_of(solution).steps is None
    bends, ages = np.diff(np.diff(values), prepend=0), (times[1:, None] - times[:-1]).clip(0)
    exact = 20 + 4 / 3 / np.sqrt(np.pi) * ages**1.5 @ bends
    assert_holds(solution.surfaces.inner.mean, exact, 1e-10, within=1e-4 * np.ptp(exact))
    assert_holds(solution.energy.stored, 1e3 * np.trapezoid(values))
    assert solution.temperature_at([0, 0.5], time=123) == pytest.approx(exact[122], abs=1e-4)


def test_a_formula_of_place_and_time_is_followed_by_modes():
    source = {"formula": "1e3*cos(pi*x/0.2)*exp(-t/5000)"}
    material = fh.Material(conductivity=1, density=1000, specific_heat=1000, generation=source)
    solution = wall([], {"initial": 20, "times": [1e3, 1e4]}, material=material)
    rate, t = 1e-6 * (np.pi / 0.2) ** 2, solution.times
    assert answer_of(solution).steps is None
    exact = 20 + 1e-3 * (np.exp(-t / 5000) - np.exp(-rate * t)) / (rate - 1 / 5000)
    assert_holds(solution.temperature.max, exact)


def test_the_fields_of_a_long_record_are_not_kept():
    model = fh.Model(
        geometry=slab(0.2),
        materials={"slab": PLAIN},
        boundaries=held(outer=SINE),
        transient={"initial": "periodic", "period": DAY, "times": {"every": 120, "until": DAY}},
        solve={"fixed": {"order": 6, "refinements": 3}},
    )
    fh.solve(model.with_values({"transient.times": [1]}))  # so that imports are not counted
    tracemalloc.start()
    solution = fh.solve(model)
    kept = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert kept < 8 * len(solution.times) * solution.unknowns
    hottest = settled_wave(np.linspace(0, 0.2, 2001)[:, None], solution.times).max(axis=0)
    assert solution.temperature.max.value == pytest.approx(hottest, abs=1e-5)


@pytest.mark.parametrize("k", [1, {"formula": "1 + 0*T"}])  # by modes, and by shooting
def test_a_settled_cycle_repeats_and_has_its_peaks_between_the_reported_times(k):
    material = fh.Material(conductivity=k, density=1000, specific_heat=1000)
    cycle = {"initial": "periodic", "period": "1 d", "times": [0, "7 h", "31 h"]}
    solution = wall(held(outer=SINE), cycle, 1e-3, material=material)
    assert list(solution.times) == [0, 7 * 3600, 31 * 3600]
    assert_holds(solution.surfaces.inner.mean, settled_wave(0, solution.times), within=0.02)
    at = solution.temperature_at([0.1, 0.5], time="31 h")
    assert at == pytest.approx(settled_wave(0.1, 7 * 3600), abs=0.02)
    warmest = minimize_scalar(lambda t: -settled_wave(0, t), bounds=(DAY / 4, 0.75 * DAY))
    peak = solution.peaks.surfaces.inner.mean
    assert_holds(peak.highest, -warmest.fun, 1e-9, within=0.1)
    assert peak.highest_at == pytest.approx(warmest.x, abs=0.01 * DAY)


def test_a_radiating_plate_that_would_take_a_hundred_orbits_settles():
    period, sunlit, held_heat = 600, 350, 2e5  # J/(m² K)

    def orbit(start):
        found = [start]
        for span, sun in (((0, sunlit), 900), ((sunlit, period), 0)):
            rate = lambda _, kelvin: (sun - 0.8 * 5.670374419e-8 * (kelvin**4 - 3**4)) / held_heat  # noqa: B023, E731
            found.append(solve_ivp(rate, span, found[-1:], rtol=1e-12, atol=1e-12).y[0, -1])
        return found

    exact = orbit(brentq(lambda start: orbit(start)[-1] - start, 200, 400, xtol=1e-10))
    sun = {"table": [[0, 900], [sunlit, 900], [sunlit, 0], [period, 0]]}
    solution = wall(
        [fh.Flux(on="outer", value=sun), fh.Radiation(on="outer", emissivity=0.8, ambient=3)],
        {"initial": "periodic", "period": period, "times": [sunlit, period]},
        1e-5,
        0.01,
        fh.Material(conductivity="1e5 W/(m K)", density=1e4, specific_heat=2e3),
        temperature_unit="K",
    )
    assert_holds(solution.surfaces.inner.mean, exact[1:], 1e-4, within=0.01)


def test_a_cycle_needs_something_to_fix_its_level():
    with pytest.raises(fh.InputError, match="nothing fixes the temperature"):
        wall([fh.Flux(on="inner", value=5)], {"initial": "periodic", "period": 10, "times": [10]})


def test_the_figures_of_iso_13786():
    layers = {"concrete": (0.2, 1.8, 2400, 1000), "wool": (0.1, 0.04, 30, 1400)}
    exact = an.periodic_wall([an.MassiveLayer(*layers["concrete"])])
    tabulated = 3.55731, 1.82707, 0.51361, 5.676 * 3600, 5.70431, 11.59188, 86168, 170875
    assert exact == pytest.approx(tabulated, rel=1e-4)

    found = solved(
        geometry=fh.Wall(
            layers=[{"name": n, "thickness": v[0]} for n, v in layers.items()], height=3
        ),
        materials={
            n: {"conductivity": k, "density": d, "specific_heat": c}
            for n, (_, k, d, c) in layers.items()
        },
        contacts=[fh.Contact(between=list(layers), resistance=0.17)],
        boundaries=[
            fh.Convection(on="inner", resistance=0.13, ambient=20),
            fh.Convection(on="outer", resistance=0.04, ambient=5),
        ],
        transient={"initial": "periodic", "period": "12 h", "times": [0]},
    ).periodic
    pair = an.MassiveLayer(*layers["concrete"]), an.MassiveLayer(*layers["wool"], 0.17)
    figures = [found[name] for name in ("u_value", "transmittance", "decrement", "time_shift")]
    figures += [*found.admittance.values(), *found.capacity.values()]
    for figure, true in zip(figures, an.periodic_wall(pair, period=DAY / 2), strict=True):
        assert_holds(figure, true, within=1e-4 * true)


def sandwich(*ends, **core):
    """Concrete, a core and wool, under a daily sine of 1 K outside."""
    layers = {"concrete": 0.2, "core": core.pop("thickness"), "wool": 0.05}
    return solved(
        1e-4,
        geometry=fh.Wall(layers=[{"name": n, "thickness": d} for n, d in layers.items()]),
        materials={
            "concrete": {"conductivity": 1.8, "density": 2400, "specific_heat": 1000},
            "core": {"density": 2700, "specific_heat": 900, **core},
            "wool": {"conductivity": 0.04, "density": 30, "specific_heat": 1400},
        },
        boundaries=[
            fh.Convection(on="inner", resistance=0.13, ambient=0),
            fh.Convection(on="outer", resistance=0.04, ambient={"formula": "sin(2*pi*t/86400)"}),
            *ends,
        ],
        transient={"initial": "periodic", "period": DAY, "times": [0, DAY / 4]},
    )


def test_the_figures_of_iso_13786_describe_the_solved_cycle():
    day = sandwich(thickness=0.03, conductivity=[5, 0.2], angle=90)
    lag = 2 * np.pi * day.periodic.time_shift.value / DAY
    passed = day.periodic.transmittance.value * np.sin(np.array([0, np.pi / 2]) - lag)
    assert_holds(day.heat_rates.inner, -passed, within=1e-3)


def test_a_very_conductive_foil_leaves_the_figures_exact():
    found = sandwich(thickness=1e-9, conductivity=1e4).periodic
    rows = (0.2, 1.8, 2400, 1000), (1e-9, 1e4, 2700, 900), (0.05, 0.04, 30, 1400)
    exact = an.periodic_wall([an.MassiveLayer(*row) for row in rows])
    assert_holds(found.transmittance, exact.transmittance, within=1e-10)


@pytest.mark.parametrize(
    "end", [fh.Flux(on=["top", "bottom"], value=0), fh.Convection(on="top", h=0, ambient=0)]
)
def test_an_end_that_is_stated_to_be_insulated_keeps_the_figures(end):
    found = sandwich(end, thickness=0.1, conductivity=1).periodic
    rows = (0.2, 1.8, 2400, 1000), (0.1, 1, 2700, 900), (0.05, 0.04, 30, 1400)
    exact = an.periodic_wall([an.MassiveLayer(*row) for row in rows])
    assert_holds(found.transmittance, exact.transmittance, within=1e-10)


def test_a_wall_with_a_cooled_end_has_no_such_figures():
    day = sandwich(fh.Convection(on="top", h=0.01, ambient=0), thickness=0.1, conductivity=1)
    assert "periodic" not in day.to_dict()
    assert any("ISO 13786" in warning for warning in day.warnings)


def test_a_wall_with_a_tilted_layer_has_no_such_figures():
    day = sandwich(thickness=0.1, conductivity=[0.4, 0.3], angle=45)
    assert "periodic" not in day.to_dict()
    assert any("ISO 13786" in warning for warning in day.warnings)


@pytest.mark.parametrize("k", [1, {"formula": "1 + 0*T"}])
def test_the_peak_of_a_pulse_long_before_the_report_is_found(k):
    material = fh.Material(conductivity=k, density=1000, specific_heat=1000)
    pulse = fh.Flux(on="inner", value={"table": [[0, 1e4], [10, 1e4], [10, 0], [1e4, 0]]})
    solution = wall([pulse], {"initial": 20, "times": [1e4]}, 1e-3, material=material)
    assert_holds(solution["peaks.temperature.max.highest"], 20 + 20 * np.sqrt(10 / np.pi), within=2)
    assert solution.peaks.temperature.max.highest_at == pytest.approx(10)
    course = solution.history(continuous=True)
    assert (course.time[0], course["temperature.max"][0]) == (0, 20)


def test_a_step_in_a_fixed_temperature_has_no_highest_heat_rate():
    steps = {"table": [[0, 20], [50, 20], [50, 70], [100, 70]]}
    peak = wall(held(inner=steps), {"initial": 20, "times": [100]}).peaks.heat_rates.inner
    assert (peak.highest.value, peak.highest_at) == (None, 50)
    assert_holds(peak.lowest, 0)


def test_a_pulse_that_is_too_short_for_its_peak_to_be_followed_is_pointed_out():
    pulse = fh.Flux(on="inner", value={"table": [[0, 1e6], [1e-3, 1e6], [1e-3, 0], [1e5, 0]]})
    solution = wall([pulse], {"initial": 20, "times": [1e5]})
    assert "pulse of about 0.001 s" in solution.warnings[0]
    assert solution.peaks.temperature.max.highest.error is None


def test_progress_only_moves_forward():
    model = fh.Model(
        geometry=slab(0.1),
        materials={"slab": PLAIN},
        boundaries=[fh.Radiation(on="outer", emissivity=0.8, ambient="500 degC")],
        transient={"initial": "20 degC", "times": [100]},
    )
    told = []
    fh.solve(model, 1e-2, progress=lambda _, done: told.append(done or 0))
    assert told == sorted(told) and told[-1] == 1 and len(set(told)) > 10


def test_times_are_shown_in_hours_or_as_dates(tmp_path):
    hourly = {"initial": 20, "times": {"every": "1 h", "until": "4 h"}}
    assert "time (h)" in str(wall(held(outer=SINE), hourly, 1e-2))
    (tmp_path / "log.csv").write_text("time,air\n2026-03-01 22:00,20\n2026-03-02 02:00,30\n")
    logged = wall(held(outer={"table": str(tmp_path / "log.csv")}), hourly, 1e-2)
    assert "2026-03-02 01:00:00" in str(logged)
    assert str(logged.history().date[3]) == "2026-03-02 02:00:00"


@pytest.mark.parametrize("end", [1e4, 1e5, 1e6])
def test_round_off_is_counted_when_a_body_has_evened_out_at_a_new_level(end):
    copper = fh.Material(conductivity=400, density=1000, specific_heat=1000)
    pulse = fh.Flux(on="inner", value={"table": [[0, 0], [50, 1e3], [100, 0], [end, 0]]})
    solution = wall([pulse], {"initial": 20, "times": [end]}, 1e-4, 0.001, copper)
    assert_holds(solution.surfaces.outer.mean, 70)
