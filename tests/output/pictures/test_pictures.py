"""Pictures are checked by their pixels, against fields that are known."""

import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib import colormaps
from PIL import Image, ImageSequence

import femheat as fh
from femheat.geometry import build_mesh
from femheat.output.pictures import colours, rendering
from femheat.output.pictures.charts import finish, new_figure, plain_label
from femheat.output.pictures.history_chart import history_chart
from femheat.output.pictures.show import sketch_of
from femheat.solution import results_of

GEOMETRIES = Path(__file__).parents[3] / "geometries"


def slab(thickness=1.0, cold=0, **keys):
    return fh.solve(
        fh.Model(
            geometry=fh.Wall(layers=[fh.Layer(name="slab", thickness=thickness)]),
            materials={"slab": fh.Material(conductivity=2, density=1, specific_heat=50)},
            boundaries=[
                fh.Temperature(on="inner", value=100),
                fh.Temperature(on="outer", value=cold),
            ],
            **keys,
        )
    )


@pytest.fixture(scope="module")
def warming(warming):
    """With a probe whose name looks like mathematics."""
    return fh.solve(warming.model.with_values({"probes": {"_$\\mid$": [0.5, 0.5]}}))


def along_a_row(picture, row=300):
    """Where the coloured pixels of a row stand on the temperature scale."""
    pixels = np.asarray(picture.convert("RGB"), dtype=float)[row]
    palette = colormaps["RdYlBu_r"](np.linspace(0, 1, 256))[:, :3] * 255
    distances = np.linalg.norm(pixels[:, None] - palette, axis=-1)
    columns = np.flatnonzero(distances.min(axis=1) < 6)
    return columns, distances[columns].argmin(axis=1) / 255


@pytest.mark.parametrize("thickness", [1.0, 1e-6])
def test_a_linear_field_has_the_colours_of_its_bar(thickness, written, tmp_path, capfd):
    slab(thickness, title="a | $\\b$ Жар").plot(tmp_path / "slab.png", "temperature", levels=0)
    columns, positions = along_a_row(Image.open(tmp_path / "slab.png"))
    assert np.ptp(columns) > 200
    assert abs(positions - (columns[-1] - columns) / np.ptp(columns)).max() < 0.02
    assert {"temperature (°C)", "0", "100", "x (m)", "y (m)"} <= set(written)
    assert any("x is stretched 500,000 times" in text for text in written) == (thickness < 1)
    assert capfd.readouterr() == ("", "")


def test_a_uniform_field_says_so(written, tmp_path):
    solution = slab(cold=100)
    solution.plot(tmp_path / "t.png", "temperature")
    solution.plot(tmp_path / "q.jpg", kind="heat_flux")
    assert {"100 everywhere", "0 everywhere"} <= set(written)


@pytest.mark.parametrize(
    ("name", "kind"),
    [("layered_sphere", "revolved"), ("composite_wall", "revolved"), ("tapered_fin", "mesh")],
)
def test_the_body_is_drawn_whole(name, kind, tmp_path, capfd):
    fh.solve(fh.load(GEOMETRIES / f"{name}.toml")).plot(tmp_path / "body.png", kind)
    drawn = np.asarray(Image.open(tmp_path / "body.png")).min(axis=-1) < 250
    assert drawn.mean() > 0.1
    assert not drawn[[0, -1]].any() and not drawn[:, [0, -1]].any()
    assert capfd.readouterr() == ("", "")


def test_a_singular_corner_does_not_set_the_flux_scale():
    radii = np.geomspace(1e-12, 1, 4000)
    scale = colours.flux_scale(radii ** (-1 / 3), radii**2)
    assert scale.high == pytest.approx(0.005 ** (-1 / 6), rel=0.03)
    assert scale.marks()[1.0].startswith("≥")


def test_labels_tell_close_temperatures_apart():
    marks = colours.temperature_scale(1000.0001, 1000.0009, "K").marks()
    for place, label in marks.items():
        assert float(label) == pytest.approx(1000.0001 + 0.0008 * place, abs=1e-6)


def test_an_animation_has_one_scale_for_all_times(warming, tmp_path):
    warming.animate(tmp_path / "run.gif")
    frames = ImageSequence.Iterator(Image.open(tmp_path / "run.gif"))
    assert [np.median(along_a_row(f)[1]) for f in frames] == pytest.approx([0, 0.5, 1], abs=0.02)


def test_the_history_chart_follows_the_probes(warming, tmp_path):
    upper = history_chart(results_of(warming)).axes[0]
    course, reported = upper.lines[:2]
    assert list(reported.get_ydata()) == pytest.approx([12, 15, 18])
    assert course.get_xdata()[0] == 0 and len(course.get_xdata()) > 100
    assert len(upper.get_legend().texts) == 2
    warming.plot(tmp_path / "run.svg", kind="history")
    assert "<svg" in (tmp_path / "run.svg").read_text()


def test_a_notebook_gets_the_picture(monkeypatch):
    shown = []
    solution = slab()
    monkeypatch.setattr("femheat.output.pictures.plotting.in_notebook", lambda: True)
    monkeypatch.setitem(sys.modules, "IPython.display", SimpleNamespace(display=shown.append))
    solution.plot(kind="temperature")
    assert len(along_a_row(shown[0])[0]) > 400


@pytest.mark.parametrize(
    ("found", "path", "message"),
    [("", "slab.png", "apt-get install libosmesa6"), ("vtkEGLRenderWindow", None, "no screen")],
)
def test_where_nothing_can_draw(found, path, message, monkeypatch, tmp_path):
    monkeypatch.setattr(rendering, "window_class", lambda: found)
    with pytest.raises(fh.SetupError, match=message):
        slab().plot(path and tmp_path / path, "temperature")
    assert not list(tmp_path.iterdir())


def test_a_crash_of_the_trial_is_survived(monkeypatch):
    monkeypatch.setattr(rendering, "_TRIAL", "import os; print('vtkRenderWindow'); os._exit(139)")
    assert rendering.window_class.__wrapped__() == ""


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["heat_flux"], 'Write kind="heat_flux"'),
        (["a.png", "flux"], "Did you mean 'heat_flux'"),
        (["a.bmp"], "must end in"),
        (["a.gif"], "no animation"),
        (["a.png", "history"], "no history"),
        (["a.png", "mesh", 3], "no times"),
        (["nowhere/a.png"], "does not exist"),
    ],
)
def test_refusals(arguments, message, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(fh.InputError, match=message):
        slab().plot(*arguments)


def test_a_chart_takes_any_name(tmp_path, recwarn):
    figure, axes = new_figure()
    axes.set_title(plain_label("$\\nonsense{$ 管"))
    finish(figure, tmp_path / "chart.pdf")
    assert (tmp_path / "chart.pdf").read_bytes().startswith(b"%PDF")
    assert not recwarn


def test_show_needs_only_a_geometry(tmp_path, capsys):
    pipe = fh.Pipe(inner_radius="2 cm", layers=[fh.Layer(name="wool", thickness=30)])
    fh.show(fh.Model(geometry=pipe, length_unit="mm"), tmp_path / "pipe.svg")
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["wool", "0", "20", "to", "50", "0", "to", "1000", "30000", "MISSING"] in lines
    assert ["outer", "50", "0", "to", "1000", "insulated"] in lines
    assert "outer: insulated" in (tmp_path / "pipe.svg").read_text()


def test_show_gives_areas_and_the_size_and_marks_slips(tmp_path, capsys):
    regions = [
        fh.Region(name="a", rectangle=[0, 0, 50, 80]),
        fh.Region(name="b", rectangle=[51, 0, 100, 80]),
        fh.Region(name="c", circle=[25, 40, 10]),
    ]
    model = fh.Model(geometry=fh.Section(coordinates="planar", regions=regions), length_unit="mm")
    with pytest.warns(UserWarning, match="narrow gap"):
        fh.show(model, tmp_path / "gap.svg")
    printed = " ".join(capsys.readouterr().out.split())
    assert "314.159 MISSING" in printed and "measures 100 by 80 mm" in printed
    assert "1 gap (50.5, 40)" in printed
    assert "1 gap" in (tmp_path / "gap.svg").read_text()


@pytest.mark.parametrize(("right", "coldest"), [("43 cm", "57"), (0.20001, "79.999")])
def test_a_window_shows_its_part_with_its_own_colours(right, coldest, written, tmp_path):
    slab().plot(tmp_path / "part.png", window=(0.2, 0.2, right, right), levels=0)
    columns, positions = along_a_row(Image.open(tmp_path / "part.png"))
    assert np.ptp(columns) == pytest.approx(560, abs=4)
    assert abs(positions - (columns[-1] - columns) / np.ptp(columns)).max() < 0.02
    assert {coldest, "80"} <= set(written)


@pytest.mark.parametrize(
    ("kind", "window", "cause"),
    [
        ("temperature", (0, 0, 1), "four lengths"),
        ("temperature", (0, 0, 0, 1), "no width"),
        ("mesh", (5, 5, 6, 6), "no part of the body"),
        ("revolved", (0, 0, 1, 1), "only for the flat views"),
    ],
)
def test_a_window_that_cannot_be_drawn_is_refused(kind, window, cause, tmp_path):
    with pytest.raises(fh.InputError, match=f"window: .*{cause}"):
        slab().plot(tmp_path / "part.png", kind, window=window)


@pytest.mark.parametrize("width", [1500, 2900, 6000])
def test_a_sketch_keeps_its_labels_and_follows_a_window(width, tmp_path):
    region = fh.Region(name="CONCRETE", rectangle=[0, -1300, width, 1300])
    edges = {"a boundary outside": [[0, -1300], [0, 1300]]}
    section = fh.Section(coordinates="planar", regions=[region], edges=edges)
    model = fh.Model(length_unit="mm", geometry=section)
    fh.show(model, tmp_path / "names.png")
    assert np.asarray(Image.open(tmp_path / "names.png"))[:, :2].min() == 255
    (axes,) = sketch_of(model, build_mesh(model)).chart(np.array([[1, 2], [3, 4]])).axes
    assert axes.axis() == (1, 3, 2, 4)


def test_a_history_leaves_out_the_means_of_insulated_surfaces():
    run = slab(transient=fh.Transient(initial="steady", times=[1, 2]))
    labels = history_chart(results_of(run)).axes[0].get_legend_handles_labels()[1]
    assert labels == ["the body", "mean of inner", "mean of outer"]


def test_a_history_has_no_gaps_after_a_jump_and_no_overshoot():
    run = fh.solve(
        fh.Model(
            geometry={"type": "wall", "layers": [{"name": "brick", "thickness": 0.2}]},
            materials={"brick": {"conductivity": 1, "density": 2000, "specific_heat": 900}},
            boundaries=[{"on": "inner", "type": "temperature", "value": 100}],
            transient={"initial": 20, "times": [3600]},
        ),
        1e-2,
    )
    upper, lower = history_chart(results_of(run)).axes
    solid, dotted = lower.lines[0], lower.lines[-1]
    assert dotted.get_linestyle() == ":"
    assert np.isnan(solid.get_ydata()[1:]).any()
    assert np.isfinite(np.fmax(solid.get_ydata(), dotted.get_ydata())[1:]).all()
    (band,) = upper.collections[0].get_paths()
    assert (band.vertices[:, 1].min(), band.vertices[:, 1].max()) == pytest.approx((20, 100))
