import csv
import itertools
import tracemalloc

import numpy as np
import pandas as pd
import pint
import pytest
from PIL import Image

import femheat as fh
from femheat import analytic
from femheat.study.sweep import plot as sweep_plot

THICKNESS = "geometry.layers.wool.thickness"
CONDUCTIVITY = "materials.wool.conductivity"
FILM = "boundaries.1.h"
LOSS = "heat_rates.inner"


def pipe(conductivity=0.04, **keys):
    return fh.Model(
        length_unit="mm",
        geometry=fh.Pipe(inner_radius=50, layers=[fh.Layer(name="wool", thickness=30)]),
        materials={"wool": fh.Material(conductivity=conductivity, density=90, specific_heat=800)},
        boundaries=[
            fh.Temperature(on="inner", value=120),
            fh.Convection(on="outer", h=10, ambient=20),
        ],
        **keys,
    )


def cooling_wall():
    return fh.Model(
        geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=0.1)]),
        materials={"slab": fh.Material(conductivity=1, density=1000, specific_heat=1000)},
        boundaries=[fh.Convection(on="outer", h=10, ambient=0)],
        transient=fh.Transient(initial=100, times=[2000, 5000, 9000]),
        solve={"tolerance": 1e-2},
    )


def assert_exact(table, thickness=30, h=10):
    outer = 0.05 + np.asarray(thickness) / 1000
    exact = 100 * 2 * np.pi / (np.log(outer / 0.05) / 0.04 + 1 / (np.asarray(h) * outer))
    assert (abs(table[LOSS] - exact) <= table[f"{LOSS}.error"]).all()


def stop_at(fraction):
    def progress(_, done):
        if done >= fraction:
            raise KeyboardInterrupt

    return progress


def test_a_grid_is_solved_in_full_with_bars_that_hold():
    table = fh.sweep(pipe(), {THICKNESS: [10, 40], FILM: np.array([5, 10, 20])})
    assert type(table) is pd.DataFrame
    assert table[[THICKNESS, FILM]].to_numpy().tolist() == [
        [thickness, h] for thickness in (10, 40) for h in (5, 10, 20)
    ]
    assert_exact(table, table[THICKNESS], table[FILM])
    results = [name + end for name in fh.solve(pipe()).estimates for end in ("", ".error")]
    assert list(table) == [THICKNESS, FILM, *results, "converged", "warnings", "reason"]
    assert table["converged"].all()


def test_values_with_units_are_listed_in_bare_units():
    units = pint.UnitRegistry()
    table = fh.sweep(pipe(), {THICKNESS: ["1 in", 20, 3 * units.cm]})
    assert table[THICKNESS].tolist() == [25.4, 20, 30]
    assert_exact(table, [25.4, 20, 30])
    assert_exact(fh.sweep(pipe(), {THICKNESS: np.array([1, 2]) * units.cm}), [10, 20])


def test_a_row_keeps_the_models_value_where_it_has_none():
    table = fh.sweep(pipe(), [{THICKNESS: 10}, {FILM: 4}])
    assert table[[THICKNESS, FILM]].to_numpy().tolist() == [[10, 10], [30, 4]]
    assert_exact(table, [10, 30], [10, 4])
    pd.testing.assert_frame_equal(fh.sweep(pipe(), table[[THICKNESS, FILM]]), table)


def test_keys_that_the_model_leaves_out_can_be_varied():
    values = {"materials.wool.generation": ["1 kW/m^3"], "solve.fixed.order": [1, 3]}
    table = fh.sweep(pipe(), values)
    assert table["materials.wool.generation"].tolist() == [1000, 1000]
    assert table["generation"].to_numpy() == pytest.approx(1000 * np.pi * (0.08**2 - 0.05**2))
    assert table[f"{LOSS}.error"].isna().all()


def test_a_failed_point_is_a_row_and_the_rest_go_on():
    with pytest.warns(fh.FemheatWarning, match="2 of 3 points failed"):
        table = fh.sweep(pipe(), [{THICKNESS: -1}, {CONDUCTIVITY: lambda T: {}["key"]}, {}])
    assert "must not be negative" in table["reason"][0]
    assert "KeyError" in table["reason"][1]
    assert table["converged"].tolist() == [False, False, True]
    assert table[LOSS][:2].isna().all()
    assert_exact(table[2:])


def test_a_probe_outside_the_body_is_blank_and_the_other_results_stand():
    model = pipe(probes={"deep": [70, 500]})
    with pytest.warns(fh.FemheatWarning, match="probes.deep.*outside"):
        table = fh.sweep(model, {THICKNESS: [10, 40]})
    assert table["probes.deep"].isna().tolist() == [True, False]
    assert_exact(table, [10, 40])


def test_a_varied_probe_does_not_hide_its_result():
    table = fh.sweep(pipe(probes={"p": [60, 0]}), {"probes.p": [[50, 500]]})
    assert table["probes.p"][0] == pytest.approx(120)
    assert table["probes.p.stated"][0] == "[50, 500]"


def test_a_transient_has_a_row_for_each_time():
    table = fh.sweep(cooling_wall(), {"boundaries.0.h": [5, 20]})
    assert table["time"].tolist() == [2000, 5000, 9000] * 2
    for h, part in table.groupby("boundaries.0.h"):
        series = analytic.TransientSeries(
            "slab",
            size=0.1,
            conductivity=1,
            density=1000,
            specific_heat=1000,
            initial=100,
            surface=analytic.Film(h=h, ambient=0),
        )
        exact = series.temperature(0, part["time"].to_numpy()).value
        assert (abs(part["surfaces.inner.mean"] - exact) <= part["surfaces.inner.mean.error"]).all()


@pytest.mark.parametrize(
    ("values", "keys", "message"),
    [
        ({"geometry.layers.wol.thickness": [1]}, {}, "Did you mean 'wool'"),
        ([{FILM: 1}, {"boundaries.1.ambiant": 1}], {}, "Did you mean 'ambient'"),
        ({"solve.fixed.ordre": [1]}, {}, "Did you mean 'order'"),
        ({THICKNESS: [1], "geometry.layers.0.thickness": [2]}, {}, "same value"),
        ({FILM: 5}, {}, "must be a list"),
        ({FILM: "5"}, {}, "must be a list"),
        ({FILM: []}, {}, "is empty"),
        ({}, {}, "nothing is varied"),
        ([5], {}, "a row must be"),
        ({FILM: [1]}, {"workers": 0}, "whole number"),
        ({FILM: [1]}, {"workers": 2, "executor": "tcp://127.0.0.1:1"}, "exclude"),
        ({FILM: [1]}, {"executor": 3}, "must be an executor"),
        ({FILM: [1]}, {"out": "no/such/folder.csv"}, "does not exist"),
        ({FILM: [1]}, {"result": LOSS}, "Ask for a plot"),
        ({FILM: [1]}, {"plot": "a.png", "result": "heat_rates.iner"}, "Did you mean"),
        ({FILM: [1, 2], THICKNESS: [1, 2], CONDUCTIVITY: [1, 2]}, {"plot": "a.png"}, "one or two"),
    ],
)
def test_bad_input_is_refused_before_the_first_point(values, keys, message):
    with pytest.raises(fh.InputError, match=message):
        fh.sweep(pipe(), values, progress=lambda *_: pytest.fail("the sweep began"), **keys)


@pytest.mark.parametrize(
    "values",
    [
        {FILM: range(10**15)},
        {FILM: itertools.count(1)},
        {FILM: range(1000), THICKNESS: range(1000), CONDUCTIVITY: range(1000)},
        itertools.repeat({FILM: 1}),
    ],
)
def test_too_many_points_are_refused_in_bounded_memory(values):
    model, sweep = pipe(), fh.sweep
    tracemalloc.start()
    try:
        with pytest.raises(fh.InputError, match="limit of 100,000 points"):
            sweep(model, values)
        assert tracemalloc.get_traced_memory()[1] < 10e6
    finally:
        tracemalloc.stop()


def test_an_interrupted_sweep_resumes_past_a_torn_line(tmp_path):
    values, out = {THICKNESS: [10, 20, 30, 40]}, tmp_path / "loss.csv"
    with pytest.raises(KeyboardInterrupt):
        fh.sweep(pipe(), values, out=out, progress=stop_at(0.75))
    assert_exact(pd.read_csv(out), [10, 20, 30])
    out.write_bytes(out.read_bytes()[:-40])
    seen = []
    resumed = fh.sweep(pipe(), values, out=out, progress=lambda _, done: seen.append(done))
    assert seen == [0.5, 0.75, 1]
    fresh = fh.sweep(pipe(), values, out=tmp_path / "fresh.csv")
    pd.testing.assert_frame_equal(resumed, fresh, check_exact=True)
    assert out.read_bytes() == (tmp_path / "fresh.csv").read_bytes()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["fresh.csv", "loss.csv"]


def test_a_transient_point_that_was_half_written_is_solved_again(tmp_path):
    values, out = {"boundaries.0.h": [5, 20]}, tmp_path / "cooling.csv"
    whole = fh.sweep(cooling_wall(), values, out=out)
    out.write_text("".join(out.read_text().splitlines(keepends=True)[:-1]))
    pd.testing.assert_frame_equal(fh.sweep(cooling_wall(), values, out=out), whole)


def test_a_file_that_begins_with_a_failure_gains_its_columns(tmp_path):
    out = tmp_path / "loss.csv"
    with pytest.raises(KeyboardInterrupt):
        fh.sweep(pipe(), {THICKNESS: [-1, 30, 40]}, out=out, progress=stop_at(0.6))
    saved = pd.read_csv(out)
    assert "negative" in saved["reason"][0]
    assert_exact(saved[1:])


@pytest.mark.parametrize("change", ["model", "values", "tolerance", "table", "varied table"])
def test_a_changed_case_is_refused(tmp_path, change):
    own, other, out = tmp_path / "own.csv", tmp_path / "other.csv", tmp_path / "loss.csv"
    for table in (own, other):
        table.write_text("0,0.04\n200,0.05\n")

    def run():
        rows = [{FILM: 6 if changed == "values" else 5}, {CONDUCTIVITY: {"table": str(other)}}]
        model = pipe({"table": own}, probes={"p": [60, 0]} if changed == "model" else {})
        fh.sweep(model, rows, 1e-3 if changed == "tolerance" else None, out=out)

    changed = None
    run()
    run()
    before, changed = out.read_bytes(), change
    if "table" in change:
        (own if change == "table" else other).write_text("0,0.04\n200,0.06\n")
    with pytest.raises(fh.InputError, match="different case"):
        run()
    assert out.read_bytes() == before


@pytest.mark.parametrize("content", [b"my,own\n1,2\n", b"no line end", b"\xff\xfe\x00"])
def test_someone_elses_file_is_left_alone(tmp_path, content):
    out = tmp_path / "precious.csv"
    out.write_bytes(content)
    with pytest.raises(fh.InputError, match="not a sweep's file"):
        fh.sweep(pipe(), {FILM: [5]}, out=out)
    assert out.read_bytes() == content


def test_text_stays_text_in_the_file(tmp_path):
    out = tmp_path / "titles.csv"
    fh.sweep(pipe(), {"title": ["=1+1", 'a,"b"\nc'], "boundaries.1.ambient": [-5]}, out=out)
    with out.open(newline="") as file:
        cells = [row[:2] for row in csv.reader(file)]
    assert cells[1:] == [["'=1+1", "-5"], ['a,"b" c', "-5"]]


@pytest.fixture
def figures(monkeypatch):
    drawn = []
    monkeypatch.setattr(sweep_plot, "finish", lambda figure, _: drawn.append(figure))
    return drawn


def test_two_values_are_drawn_as_a_family_of_lines(tmp_path, figures):
    table = fh.sweep(pipe(), {FILM: [5, 20], THICKNESS: [10, 20, 30]}, plot=tmp_path / "a.png")
    (axes,) = figures[0].axes
    assert (axes.get_xlabel(), axes.get_ylabel()) == (
        "thickness of wool (mm)",
        "heat in through inner (W)",
    )
    assert [y for line in axes.lines for y in line.get_ydata()] == table[LOSS].tolist()


def test_many_pairs_are_drawn_as_a_map(tmp_path, figures):
    rows = [{FILM: 5 + i, THICKNESS: 40 - i} for i in range(11)]
    table = fh.sweep(pipe(), rows, plot=tmp_path / "a.png", result="surfaces.outer.max")
    axes, bar = figures[0].axes
    assert bar.get_ylabel() == "highest temperature of outer (°C)"
    assert axes.collections[0].get_array().tolist() == table["surfaces.outer.max"].tolist()


def test_a_transient_is_drawn_over_time(tmp_path, figures):
    fh.sweep(cooling_wall(), {"boundaries.0.h": [5]}, plot=tmp_path / "a.png")
    assert list(figures[0].axes[0].lines[0].get_xdata()) == [2000, 5000, 9000]


def test_text_values_are_drawn_as_they_stand(tmp_path):
    fh.sweep(pipe(), {"title": [r"$\nonsense$", "plain"]}, plot=tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as picture:
        assert picture.convert("L").getextrema()[0] < 50
